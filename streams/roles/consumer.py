"""Faust's consumer, mended where it could skip a message or dawdle over a backlog."""

import logging
from collections.abc import Mapping

from faust.transport.drivers.aiokafka import Consumer
from faust.types import TP


class CarefulConsumer(Consumer):
    logger = logging.getLogger("faust.consumer")

    def committed(self, place: TP) -> int:
        return self._committed_offset.get(place) or 0

    async def seek_to_committed(self) -> Mapping[TP, int]:
        """Faust drops what it fetches during a rebalance and then seeks back, but not where nothing is committed."""
        committed = await super().seek_to_committed()
        for place in self.assignment():
            if not committed.get(place) and not self._is_changelog_tp(place):
                await self.seek(place, 0)
        return committed

    def on_buffer_full(self, tp: TP) -> None:
        """A full queue already holds the fetcher back. Pausing the partition as well would idle it for a second."""
