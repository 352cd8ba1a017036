"""A client for a caller that has no event loop, such as the simulator."""

from collections.abc import Iterator
from contextlib import AbstractAsyncContextManager, aclosing, contextmanager, nullcontext
from dataclasses import dataclass

from anyio.from_thread import BlockingPortal, start_blocking_portal

from moveup.clients.protocol import Client, Events, Reply


@dataclass(frozen=True)
class Blocking:
    client: Client
    portal: BlockingPortal

    def send(self, events: Events) -> Reply:
        return self.portal.call(self.client.exchange, events)


@contextmanager
def blocking(client: Client, runtime: AbstractAsyncContextManager[object] | None = None) -> Iterator[Blocking]:
    """The loop has a thread of its own, so the pool of a `runtime` that is started on it works between two sends."""
    with (
        start_blocking_portal() as portal,
        portal.wrap_async_context_manager(runtime or nullcontext()),
        portal.wrap_async_context_manager(aclosing(client)),
    ):
        yield Blocking(client, portal)
