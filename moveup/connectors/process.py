"""The connector as a process of its own, and beside the web server of `moveup serve`."""

import asyncio
import logging
import signal
from contextlib import AbstractAsyncContextManager
from pathlib import Path
from typing import TYPE_CHECKING

from moveup.clients.protocol import Client
from moveup.connectors.connector import connected
from moveup.connectors.feeds_file import FeedsFile
from moveup.connectors.health import Health
from streams.roles.health import serve_health

if TYPE_CHECKING:
    from streams.runtime import Runtime

log = logging.getLogger(__name__)


async def run_alone(file: FeedsFile, service: Client, state: Path, host: str, port: int | None) -> bool:
    """Runs until SIGINT or SIGTERM, and then gives True; False if the connector failed."""
    health, loop = Health(file.secrets), asyncio.get_running_loop()
    ended: asyncio.Queue[bool] = asyncio.Queue()
    for number in (signal.SIGINT, signal.SIGTERM):
        loop.add_signal_handler(number, ended.put_nowait, True)
    async with (
        serve_health(host, port, health.exposition, health.problems) as url,
        connected(file, service, state, health, lambda: ended.put_nowait(False)),
    ):
        log.info("Connecting the region %s, with its state in %s and /readyz at %s", file.feeds.region, state, url)
        return await ended.get()


def beside(runtime: "Runtime", file: FeedsFile, state: Path) -> AbstractAsyncContextManager[None]:
    """The connector's metrics join the service's. Its readiness does not: the API must outlast a source."""
    from moveup.clients.embedded import EmbeddedClient

    def fail() -> None:
        runtime.failure = "The connector has failed, and the service must be restarted."

    service = EmbeddedClient(runtime, file.feeds.region)
    return connected(file, service, state, Health(file.secrets, runtime.metrics.registry), fail)
