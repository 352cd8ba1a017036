"""Posts for each period of a repeating day or week, weighing nearness to the calls against the moves between."""

from optimizer.period_plan.plan import Move, PeriodPlan
from optimizer.period_plan.solve import period_plan

__all__ = ["Move", "PeriodPlan", "period_plan"]
