"""A process that runs some of the roles. It waits out a lost broker, and ends on any error that it does not know."""

import asyncio
import logging
import tempfile
import time
from collections.abc import Sequence
from contextlib import AsyncExitStack

from aiokafka.errors import KafkaError

from fleet.region.model import Region
from storage.database import Database
from streams.folding.warm_up import warm_up
from streams.kafka.broker import Broker, BrokerUnreachable, refusal_in
from streams.kafka.cluster import Cluster
from streams.kafka.lag import CHECK_SECONDS, Progress
from streams.metrics import Metrics
from streams.options import Options
from streams.roles.fleet import Fleet
from streams.roles.health import serve_health
from streams.roles.intake import Intake
from streams.roles.optimizer import Optimizer
from streams.roles.recorder import RecorderRole
from streams.roles.role import Role, RoleStuck
from streams.roles.tail_watch import TailWatch
from streams.runtime import setups_of

log = logging.getLogger(__name__)

_STUCK_SECONDS = 60
_STOP_SECONDS = 20
_AGAIN_SECONDS = 1
_ROLES: dict[str, type[Role]] = {role.name: role for role in (Intake, Fleet, Optimizer, RecorderRole)}


class Worker:
    def __init__(
        self, regions: Sequence[Region], roles: Sequence[str], broker: Broker, database: str | None, options: Options
    ) -> None:
        self._own = setups_of(regions, options.policy)
        self._names = list(dict.fromkeys(roles))
        self._broker = broker
        self._database = Database(database) if database and "recorder" in roles else None
        self._options = options
        self._metrics = Metrics()
        self._problems: dict[str, str | None] = {name: f"The {name} role is starting." for name in self._names}

    def problems(self) -> list[str]:
        return list(dict.fromkeys(filter(None, self._problems.values())))

    async def run(self, host: str, port: int | None) -> None:
        """Until it is cancelled, or a role fails."""
        async with AsyncExitStack() as stack:
            url = await stack.enter_async_context(serve_health(host, port, self._metrics.exposition, self.problems))
            log.info("Starting %s. Metrics and health are at %s", ", ".join(self._names), url)
            cluster = await stack.enter_async_context(Cluster.connect(self._broker, self._own, self._options))
            datadir = stack.enter_context(tempfile.TemporaryDirectory(prefix="moveup-"))  # Faust insists on one
            if "fleet" in self._names:
                await cluster.configure()
            searching = not {"fleet", "optimizer"}.isdisjoint(self._names)
            await asyncio.to_thread(warm_up, self._own.values() if searching else ())
            try:
                async with asyncio.TaskGroup() as group:
                    for name in self._names:
                        self._metrics.restarts.labels(name)
                        group.create_task(self._keep_running(name, cluster, datadir))
            except ExceptionGroup as errors:
                raise errors.exceptions[0] from errors.exceptions[0].__cause__

    async def _keep_running(self, name: str, cluster: Cluster, datadir: str) -> None:
        watch = TailWatch(cluster, name, _ROLES[name].results(cluster.topics))
        while True:
            try:
                await watch.begin()
                await self._run_role(self._build(name, cluster, datadir, watch))
            except (KafkaError, BrokerUnreachable, RoleStuck, TimeoutError) as error:
                refusal = refusal_in(error.__cause__ or error, self._broker.group(name))
                log.warning("The %s role begins again, after %s", name, refusal or repr(error))
                self._report(name, refusal or f"The {name} role is starting.")
                self._metrics.restarts.labels(name).inc()
                await asyncio.sleep(_AGAIN_SECONDS)

    def _build(self, name: str, cluster: Cluster, datadir: str, watch: TailWatch) -> Role:
        if name == "recorder" and self._database:
            return RecorderRole(cluster, self._metrics, datadir, watch, self._database)
        return _ROLES[name](cluster, self._metrics, datadir, watch)

    async def _run_role(self, role: Role) -> None:
        async with Progress.of(self._broker, role.name) as progress:
            role.background(role.start())
            try:
                await self._watch(role, progress)
            finally:
                stopping = asyncio.ensure_future(role.stop())
                await asyncio.wait([stopping], timeout=_STOP_SECONDS)
                if not stopping.done():
                    log.warning("The %s role did not stop in %d s, and is left behind.", role.name, _STOP_SECONDS)

    async def _watch(self, role: Role, progress: Progress) -> None:
        settled_at = time.monotonic()
        while True:
            await asyncio.wait([role.failed], timeout=CHECK_SECONDS if role.settled else 0.25)
            if role.failed.done():
                role.failed.result()
            if role.app.crashed:
                raise RoleStuck(f"its Faust app crashed with {role.app.crash_reason!r}") from role.app.crash_reason
            await progress.measure(role.assigned)
            if progress.refusal and progress.refusal != self._problems[role.name]:
                log.error("%s", progress.refusal)
            if role.settled or not progress.reachable:
                settled_at = time.monotonic()
            # A role that is busy is waiting for the database or the broker, which beginning again would not cure.
            if not role.busy and max(progress.stalled_seconds, time.monotonic() - settled_at) > _STUCK_SECONDS:
                raise RoleStuck(f"it consumed nothing for {_STUCK_SECONDS} s")
            self._metrics.lag.labels(role.name).set(progress.lag)
            if role.name == "recorder":
                self._metrics.backlog.set(progress.lag)
            self._report(role.name, progress.problem if not progress.reachable else role.problem or progress.problem)

    def _report(self, name: str, problem: str | None) -> None:
        before, self._problems[name] = self._problems[name], problem
        self._metrics.ready.labels(name).set(problem is None)
        if before and not problem:
            log.info("The %s role is ready.", name)
        elif problem and not before:
            log.warning("%s", problem)
