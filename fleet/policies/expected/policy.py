"""From a situation to the expected-cover model. The constants were fitted once, and scale with a region by themselves."""

from collections.abc import Sequence

import numpy as np

from fleet.geography import Geography, as_points
from fleet.plans import AnyPlan
from fleet.policies.expected.returns import forecast_returns
from fleet.policies.expected.territory import Territory
from fleet.policies.protocol import Layout
from fleet.problem import Problem
from fleet.situation import NO_POST, BusyUnit, FreeUnit, Situation, Trigger
from optimizer.compiled import Floats
from optimizer.expected_cover import Options, Outlook, search

SLICE_RADII = np.array([0.45, 1.3, 2.8, 6.0])
"""When each slice of the horizon falls, in drives of the radius."""
SLICE_LENGTHS = np.array([0.25, 0.65, 0.58, 0.4])
"""What each slice stands for, in the same unit. Later ones count for less, as later decisions can still mend them."""

MOST_STAYS = 0.97
TURNOVER = 0.8
CROWDING_POWER = 0.4
RETURN_CREDIT = 0.8
RETURN_RADII = 7.0
"""A unit that has become free is sent on, so the cover that it gives where it returned fades over this long."""

PRICE = 0.018
"""Of a move, in late calls, for each call that a unit takes in an hour."""
THRIFT = 4.0
"""The price grows e-fold this many times as the free units go from a whole budget to none."""
USUAL_SPENT = 0.6
DRIVE_PRICE = 0.0006
"""The same, for each minute of any drive to a post."""
CHAINS = 2
"""At effort 1."""


class Expected:
    triggers = frozenset({Trigger.LEFT, Trigger.FREED, Trigger.BOUNDARY})
    searches = True

    def __init__(self, geography: Geography, plan: AnyPlan | None) -> None:
        self._geography = geography
        self._territory = Territory(geography)
        self._budget = geography.region.policy.moves_per_shift
        self._minutes = SLICE_RADII * geography.radius_minutes
        self._credit = RETURN_CREDIT * np.exp(-SLICE_RADII / RETURN_RADII)

    def place(self, problem: Problem, start: Sequence[int] | None = None, effort: float = 1.0) -> Layout:
        situation, territory = problem.situation, self._territory
        if not situation.free:
            return Layout([], (0.0,))
        units: list[FreeUnit | BusyUnit] = [*situation.free, *situation.busy, *situation.busy]
        kinds = [territory.kind(unit.capabilities) for unit in units]
        present = tuple(sorted(set(kinds), key=sorted))
        first_sites = len(territory.sites) * np.array([present.index(kind) for kind in kinds])
        shift_ends = np.array([unit.shift_end or np.inf for unit in units])
        on_duty = (situation.time + 60 * self._minutes < shift_ends[:, None]) | (shift_ends < situation.time)[:, None]

        level, costs = len(situation.free), self._costs(problem)
        # The last slice stands for all later time, so it finds each unit at its post, however far that is.
        after_minutes = np.append(self._minutes[:-1], np.inf)
        positions = as_points([unit.position for unit in situation.free])
        routes = territory.sites.routes(positions, problem.drive_minutes, after_minutes)
        routes += first_sites[:level, None, None]
        returns = forecast_returns(situation, self._geography, territory.sites, self._minutes)
        placement = search(
            territory.reach(self._geography.same_speeds[situation.period], present),
            self._outlook(situation),
            Options(problem.at, routes, on_duty[:level].astype(float), costs, problem.capacity, problem.max_moves),
            np.repeat((returns.sites + first_sites[level:])[:, None], len(self._minutes), axis=1),
            returns.chances * self._credit * on_duty[level:],
            start=None if start is None else _affordable(problem, start, costs),
            chains=round(CHAINS * effort),
        )
        return Layout(placement.posts, (placement.objective,))

    def _outlook(self, situation: Situation) -> Outlook:
        geography, territory = self._geography, self._territory
        period = geography.calendar.span_at(situation.time + 60 * self._minutes[2]).period
        calls_a_minute = self._calls_per_hour(period) / 60
        # How fast a free unit is taken, damped towards once an hour, since the level will not stay as it is.
        taken = TURNOVER * np.sqrt(calls_a_minute / len(situation.free) / 60)
        odds = np.outer(territory.crowding(period) ** CROWDING_POWER, np.expm1(taken * self._minutes))
        calls = geography.mean_calls_per_hour.sum() / 60 * SLICE_LENGTHS * geography.radius_minutes
        return Outlook(np.outer(territory.shares(period), calls), MOST_STAYS / (1 + odds))

    def _calls_per_hour(self, period: int) -> float:
        return float(self._geography.calls_per_hour[period].sum())

    def _costs(self, problem: Problem) -> Floats:
        """Units × posts."""
        situation, budget = problem.situation, self._budget
        made = np.array([len(unit.moves) for unit in situation.free])
        load = float(self._geography.mean_calls_per_hour.sum()) / (len(situation.free) + len(situation.busy))
        spent = np.minimum(made, budget).mean() / max(budget, 1)
        price = PRICE * load * 2 / max(budget, 1) * np.exp(THRIFT * (spent - USUAL_SPENT))

        placed = problem.at != NO_POST
        prices = np.where(placed, np.where(made < budget, price, np.inf), 0.0)
        costs = np.where(problem.allowed, prices[:, None], np.inf)
        costs[placed, problem.at[placed]] = 0.0
        return costs + DRIVE_PRICE * load * problem.drive_minutes


def _affordable(problem: Problem, start: Sequence[int], costs: Floats) -> np.ndarray:
    """A prepared layout is dropped if it moves a crew that has spent its budget meanwhile."""
    posts = np.array(start, dtype=np.int64)
    return posts if np.isfinite(costs[np.arange(len(posts)), posts]).all() else problem.at
