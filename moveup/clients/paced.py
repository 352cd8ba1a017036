"""A transport that keeps to the wall clock, so that people can watch."""

import time
from datetime import datetime

from moveup.clients.protocol import Events, Reply, Transport


class Paced:
    """From `since` on, holds events back so that their clock runs `speed` times as fast as the wall's."""

    def __init__(self, transport: Transport, speed: float, since: datetime) -> None:
        self._transport = transport
        self._speed = speed
        self._since = since
        self._began: float | None = None

    def send(self, events: Events) -> Reply:
        seconds = (datetime.fromisoformat(events[0]["time"]) - self._since).total_seconds()
        if seconds >= 0:
            self._began = self._began or time.monotonic()
            time.sleep(max(0.0, self._began + seconds / self._speed - time.monotonic()))
        return self._transport.send(events)
