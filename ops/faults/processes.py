"""One moveup process, started as a user would start it, and waiting for things to happen."""

import asyncio
import inspect
import subprocess
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from signal import Signals

import httpx
from prometheus_client.parser import text_string_to_metric_families

from ops.stack import free_port

PATIENCE_SECONDS = 180
_CLONE = Path(__file__).parents[2]


class Broken(Exception):
    """A service did not do what it promises, and the run cannot go on."""


async def until(what: str, look: Callable[[], object], every_seconds: float = 0.1) -> None:
    """`look` may be a coroutine function."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (await found if inspect.isawaitable(found := look()) else found):
        if time.monotonic() > deadline:
            raise Broken(f"waited {PATIENCE_SECONDS} s in vain until {what}")
        await asyncio.sleep(every_seconds)


class Process:
    """It keeps its port and its log across restarts."""

    def __init__(self, log: Path, command: Sequence[str], settings: Mapping[str, str], client: httpx.AsyncClient):
        port = str(free_port())
        self.name = log.stem
        self.url = f"http://127.0.0.1:{port}"
        self._log = log
        self._command = command
        self._environment = {**settings, "MOVEUP_PORT": port, "MOVEUP_METRICS_PORT": port}
        self._client = client
        self._child: subprocess.Popen[bytes] | None = None

    def start(self) -> None:
        with self._log.open("a") as log:
            self._child = subprocess.Popen(self._command, cwd=_CLONE, env=self._environment, stdout=log, stderr=log)

    def signal(self, number: Signals) -> None:
        if self._child:
            self._child.send_signal(number)

    def kill(self) -> None:
        if child := self._child:
            self._child = None
            child.kill()
            child.wait()

    def stop(self) -> None:
        if self._child:
            self._child.terminate()
            self._child.wait(PATIENCE_SECONDS)

    def check_alive(self) -> None:
        if self._child and (status := self._child.poll()) is not None:
            raise Broken(f"{self.name} ended by itself with status {status}:\n{self._log.read_text()[-2000:]}")

    async def is_ready(self) -> bool:
        with suppress(httpx.TransportError):
            return (await self._client.get(f"{self.url}/readyz")).status_code == 200
        return False

    async def metric(self, name: str, **labels: str) -> float:
        families = text_string_to_metric_families((await self._client.get(f"{self.url}/metrics")).text)
        samples = (sample for family in families for sample in family.samples if sample.name == name)
        return sum(sample.value for sample in samples if labels.items() <= sample.labels.items())
