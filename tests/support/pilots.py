"""A service that stores a pilot's history, and the events of one job."""

from moveup.clients.blocking import blocking
from moveup.clients.embedded import EmbeddedClient
from streams.embedded.runtime import EmbeddedRuntime
from streams.options import Options


def service(url, *regions, clock="events"):
    runtime = EmbeddedRuntime(regions, url, Options(clock=clock, pool_threads=0))
    return blocking(EmbeddedClient(runtime, regions[0].name), runtime)


def job(cad, call_id, unit, minutes, post):
    """A call at the centre. The unit is sent at once, arrives after `minutes`, and is at its post an hour later."""
    events = [cad.call(call_id), cad.event("dispatch", call_id=call_id, unit=unit), cad.later(minutes)]
    return [*events, cad.event("status", unit=unit, status="on_scene"), cad.later(60), cad.free(unit, post)]
