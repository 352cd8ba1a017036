"""How soon a call should be reached, and the one test of whether it was late."""

from typing import Any

from pydantic import Field, PositiveFloat

from fleet.values import Capability, Share, Strict


class Targets(Strict):
    minutes: PositiveFloat
    """A response time over this is late."""
    routine_minutes: PositiveFloat | None = None
    """The same for a routine call. `minutes`, unless given."""
    routine_share: Share = 0.0
    """The share of calls that are routine."""
    share: Share = 0.9
    """The share of calls that should be in time."""
    limit_minutes: PositiveFloat | None = None
    """No call should wait longer, and a routine call may wait this long. Twice the target, unless given."""
    needs: dict[Capability, Share] = Field(default_factory=dict)
    """The share of calls that need each capability, such as als = 0.4."""

    @property
    def longest_minutes(self) -> float:
        return max(self.minutes, self.routine_minutes or 0.0, self.limit_minutes or 2 * self.minutes)


def is_late(response_minutes: Any, target_minutes: Any) -> Any:
    """For one response, or for an array or a column of them. A call that is reached on the minute is in time."""
    return response_minutes > target_minutes
