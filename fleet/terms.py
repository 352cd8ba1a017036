"""A call's terms: the one place that knows its deadline, its siren, its turnout, and which units can serve it."""

from collections.abc import Collection
from typing import NamedTuple, Protocol

from fleet.region.priorities import PriorityRow, PriorityTable


class AnyCall(Protocol):
    """The engine's call, or the simulator's."""

    @property
    def priority(self) -> str | None: ...

    @property
    def needs(self) -> Collection[str] | None: ...


class Terms(NamedTuple):
    priority: PriorityRow
    target_minutes: float
    """From when the call was received."""
    siren: bool
    turnout_minutes: float
    needs: Collection[str]

    def can_be_served_with(self, capabilities: Collection[str]) -> bool:
        return not self.needs or all(need in capabilities for need in self.needs)


def terms_of(call: AnyCall, priorities: PriorityTable) -> Terms:
    row = priorities.of(call.priority)
    return Terms(row, row.target_minutes, row.siren, row.turnout_minutes, call.needs or ())
