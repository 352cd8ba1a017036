"""The connector's wiring: every section of a feeds file as a task beside the delivery."""

import asyncio
import logging
from collections.abc import AsyncIterator, Callable
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from pathlib import Path

from fleet.errors import InputError
from moveup.clients.protocol import Client, ServiceError
from moveup.connectors.delivery import Delivery
from moveup.connectors.feeds_file import FeedsFile
from moveup.connectors.gps.http import listen_http
from moveup.connectors.gps.receiver import Receiver
from moveup.connectors.gps.sockets import listen_tcp, listen_udp
from moveup.connectors.health import Health
from moveup.connectors.poller import Poller, open_source
from moveup.connectors.set_aside import SetAside
from moveup.connectors.state import State
from moveup.connectors.webhook import WebhookSender

log = logging.getLogger(__name__)

_LISTENERS = {"udp": listen_udp, "tcp": listen_tcp, "http": listen_http}
_PLACE_SECONDS = 3
_STOP_SECONDS = 2


@asynccontextmanager
async def connected(
    file: FeedsFile, service: Client, state_folder: Path, health: Health, on_failure: Callable[[], object]
) -> AsyncIterator[None]:
    """Runs the feeds while the block lasts. Raises InputError if they cannot start.

    What is merely away is tried again. A task that dies of anything else, such as a full disk, is logged and calls
    `on_failure`, which should end the process: a restart takes up the stored state.
    """
    feeds = file.feeds

    def ended(task: asyncio.Task[None]) -> None:
        if not task.cancelled():
            log.critical("The connector has failed, and must be restarted.", exc_info=task.exception())
            on_failure()

    async with AsyncExitStack() as stack:
        stack.push_async_callback(service.aclose)
        state, set_aside = stack.enter_context(State(state_folder, feeds.region)), SetAside(state_folder, health)
        delivery = Delivery(feeds.region, service, state, health, set_aside)
        pollers = []
        for settings in feeds.polled:
            stack.callback((source := open_source(settings, file.path.parent)).close)
            pollers.append(Poller(settings, source, feeds, state, delivery, health, set_aside))
        for gps in feeds.gps:
            await listen(Receiver(gps, health, delivery.offer_fix), stack)
        webhooks = [WebhookSender(settings, service, state, health, set_aside) for settings in feeds.webhook]
        for webhook in webhooks:
            # Before the first poll, so that a new webhook gets that poll's advice. If this fails, `run` says why.
            with suppress(ServiceError, TimeoutError):
                await asyncio.wait_for(webhook.find_place(), _PLACE_SECONDS)

        work = [
            delivery.run(),
            _watch_for_quiet(health),
            *(each.run() for each in pollers),
            *(w.run() for w in webhooks),
        ]
        tasks = list(map(asyncio.create_task, work))
        for task in tasks:
            task.add_done_callback(ended)
        try:
            yield
        finally:
            # In Python 3.11 a library's `wait_for` swallows a cancellation that comes together with its result.
            while running := [task for task in tasks if task.cancel()]:
                await asyncio.wait(running, timeout=_STOP_SECONDS)


async def listen(receiver: Receiver, stack: AsyncExitStack) -> None:
    scheme, host, port = receiver.settings.address
    try:
        await stack.enter_async_context(_LISTENERS[scheme](receiver, host, port))
    except OSError as error:
        raise InputError(
            f"{receiver.settings.name}: cannot listen on {receiver.settings.listen} ({error.strerror}). "
            "Stop what uses that address, or change `listen`."
        ) from error
    receiver.part.works()


async def _watch_for_quiet(health: Health) -> None:
    while True:
        await asyncio.sleep(1)
        for part in health.parts:
            part.log_quiet()
