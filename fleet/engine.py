"""The engine as a program uses it: in process, on the clock of the events."""

from collections.abc import Mapping
from typing import Any

from fleet.errors import EventError
from fleet.feeds.parse import LastTimes, parse_event
from fleet.fold import Fold
from fleet.messages.advice import AnyAdvice
from fleet.messages.events import AnyEvent
from fleet.messages.views import RegionView, WhatIf
from fleet.region.model import Region
from fleet.state.setup import Setup


class Engine:
    """One region's fleet. It does no I/O and reads no clock, so the same events always draw the same advice.

    `policy` is the region's unless named. `table` and `periods` follow the region's active plan.
    """

    def __init__(self, region: Region, policy: str | None = None) -> None:
        self._fold = Fold(Setup.of(region, policy))
        self._regions = {region.name: region}
        self._last: LastTimes = {}

    def handle(self, event: Mapping[str, Any] | str | bytes | AnyEvent) -> list[AnyAdvice]:
        """Take one event, as a mapping or as JSON, and return the advice that it draws.

        A refused event raises EventError, which is a ValueError, and changes nothing.
        """
        step = self._fold.take(parse_event(event, self._regions, last=self._last))
        if step.outcome == "rejected":
            raise EventError(step.cause or "")
        return step.advice

    def view(self) -> RegionView:
        """The units, open calls, cover, standing advice and alerts as they are now."""
        return self._fold.view()

    def what_if(self, unit: str, post: str | None = None) -> WhatIf:
        """The cover and the moves if a free unit took a call, or went to `post`. It changes nothing."""
        return self._fold.what_if(unit, post)
