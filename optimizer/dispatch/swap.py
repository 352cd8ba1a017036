"""Whether a free unit should take over a call from the one that is on its way."""

from optimizer.compiled import Floats, compiled
from optimizer.dispatch.costs import MINUTES, REASSIGN_PRICE, Stakes, cost


@compiled
def swap(stakes: Stakes, options: Floats, gain_minutes: float, must_pay: bool) -> bool:
    """Row 0 is the unit on its way and row 1 the free one, which must be clearly sooner, and perhaps cheaper too."""
    if options[1, MINUTES] > options[0, MINUTES] - gain_minutes:
        return False
    return not must_pay or cost(stakes, options[1], 0.0) + REASSIGN_PRICE < cost(stakes, options[0], 0.0)
