"""Which policy runs, and how: the table `[policy]` of `region.toml`."""

from typing import Literal

from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveFloat

from fleet.region.parameters import Parameters
from fleet.values import Strict


class PolicySettings(Strict):
    name: str = "expected"
    """expected, static, dmexclp, ddsm, table or periods."""
    dispatch: Literal["expected", "closest", "paper"] | None = None
    """How the unit for a call is chosen. Unless given, `paper` under the policy ddsm, and otherwise `expected`."""
    urgent_margin_minutes: NonNegativeFloat = 1.0
    """Dispatch by `expected`: an urgent call never gets a unit that is more than this slower than the closest."""
    moves_per_shift: NonNegativeInt = 2
    """expected: the moves for each unit and 12 hours, as a mean. No crew gets over twice as many in any 12 hours."""
    busy: float = Field(default=0.3, ge=0, lt=1)
    """static and dmexclp: the chance that a unit is busy."""
    radius_minutes: PositiveFloat | None = None
    """static and dmexclp: the drive within which a post covers a zone. The longest that is in time, unless given."""
    move_penalty: NonNegativeFloat = 0.02
    """ddsm: the share of demand that a ten-minute move by a fresh crew must newly cover twice."""
    parameters: Parameters = Parameters()
