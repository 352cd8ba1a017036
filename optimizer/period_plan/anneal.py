"""Simulated annealing over all periods at once.

A step moves one unit to another post, for one period or for a run of periods. The run matters: where moves are dear,
changing a single period adds two of them, and a search of one period at a time is stuck.
"""

import numpy as np

from optimizer.compiled import Bools, Floats, Ints, compiled
from optimizer.limits import Limits
from optimizer.period_plan.problem import Problem
from optimizer.period_plan.transport import EVERY_SLOT, assign

_COLDEST = 0.004
_FEWEST_BATCHES = 20
_MOST_STEPS_A_BATCH = 2000
_FAR_SHARE = 0.1
_MEAN_NEIGHBOUR_RANK = 6.0
_FIRST_FINE, _FINE_RISE, _FINE_FALL = 0.1, 2.0, 0.7


def anneal(
    problem: Problem,
    start: Bools,
    random: np.random.Generator,
    limits: Limits,
    *,
    steps: int,
    heat: float,
    unit_cost: float,
) -> Bools:
    """Cool once from `start`, and return the best plan met.

    Temperatures, from `heat` down, are shares of `unit_cost`: what one unit costs in one period. A zone that goes short
    is only fined, since a small fleet can rarely get from one full cover to another in single steps. The fine rises
    while the walk leaves zones short and falls while it does not.
    """
    posts = np.zeros((problem.periods, problem.units.max()), np.int64)
    for period, units in enumerate(problem.units):
        posts[period, :units] = np.flatnonzero(start[period])
    record, record_cost, fine = posts.copy(), np.inf, _FIRST_FINE * unit_cost
    batches = max(_FEWEST_BATCHES, steps // _MOST_STEPS_A_BATCH)
    for temperature in unit_cost * np.geomspace(heat, _COLDEST, batches):
        batch = _draw_steps(problem, random, steps // batches)
        tolerances = temperature * random.exponential(size=len(batch))
        record_cost, short = _take_steps(
            problem.service, problem.required, problem.room, problem.dearest_service + fine, problem.unserved_cost,
            problem.units, problem.drive, problem.depot_before, problem.neighbours,
            batch, tolerances, posts, record, record_cost,
        )  # fmt: skip
        fine = min(_FINE_RISE * fine, problem.unserved_cost) if short else max(_FINE_FALL * fine, temperature)
        limits.report("search")
        if limits.reached:
            break
    opened = np.zeros_like(start)
    for period, units in enumerate(problem.units):
        opened[period, record[period, :units]] = True
    return opened


def _draw_steps(problem: Problem, random: np.random.Generator, count: int) -> Ints:
    """Rows of: first period, slot, the new post's rank among the neighbours, longest run, direction in time."""
    period = random.choice(problem.periods, count, p=problem.units / problem.units.sum())
    near = random.exponential(_MEAN_NEIGHBOUR_RANK, count).astype(np.int64) % (problem.posts - 1)
    rank = np.where(random.random(count) < _FAR_SHARE, random.integers(problem.posts - 1, size=count), near)
    # Two runs in five are one period long, two go on for as long as the unit holds its post, and one lies between.
    run = np.ceil(problem.periods * random.uniform(-2, 3, count)).clip(1, problem.periods).astype(np.int64)
    return np.column_stack((period, random.integers(problem.units[period]), rank, run, random.choice((-1, 1), count)))


@compiled
def _take_steps(
    service: Floats,
    required: Ints,
    room: Ints,
    fine: float,
    unserved_cost: float,
    units: Ints,
    drive: Floats,
    depot_before: Ints,
    neighbours: Ints,
    steps: Ints,
    tolerances: Floats,
    posts: Ints,
    record: Ints,
    record_cost: float,
) -> tuple[float, int]:
    """Take each step that costs no more than its tolerance, updating `posts` and `record`.

    Returns the record's cost, and how many assignments are missing at the end.

    Prices, assignments and costs are kept twice for each period: one side is in force, the other is for trials.
    """
    periods, zones = required.shape
    price = np.zeros((2, periods, posts.shape[1]))
    held = np.zeros((2, periods, zones, required.max()), np.int64)
    serving, driving = np.zeros((2, periods)), np.zeros((2, periods))
    side, slots, short = np.zeros(periods, np.int64), np.zeros(periods, np.int64), np.zeros(periods, np.int64)
    for t in range(periods):
        serving[0, t] = assign(
            service[t], required[t], room[t], fine, posts[t, : units[t]],
            price[0, t], held[0, t], np.int64(EVERY_SLOT), np.inf,
        )  # fmt: skip
        short[t] = _missing(held[0, t], required[t], units[t])
        driving[0, t] = _driving(drive, units, depot_before, posts, t, unserved_cost)

    for step in range(len(steps)):
        start, direction = steps[step, 0], steps[step, 4]
        old = posts[start, steps[step, 1]]
        new = neighbours[old, steps[step, 2]]
        most_saved = drive[old, new] + drive[new, old]
        run, change = 0, 0.0
        while run < steps[step, 3] and change <= tolerances[step] + most_saved:
            t = (start + direction * run) % periods
            slot = _slot_of(posts[t, : units[t]], old)
            if slot < 0 or _slot_of(posts[t, : units[t]], new) >= 0:
                break
            posts[t, slot], slots[run], run = new, slot, run + 1
            now, trial = side[t], 1 - side[t]
            for other in range(units[t]):
                price[trial, t, other] = price[now, t, other]
            _copy(held[now, t], held[trial, t])
            cutoff = serving[now, t] + tolerances[step] + most_saved - change
            serving[trial, t] = assign(
                service[t], required[t], room[t], fine, posts[t, : units[t]],
                price[trial, t], held[trial, t], slot, cutoff,
            )  # fmt: skip
            change += serving[trial, t] - serving[now, t]

        earliest = start if direction > 0 else start - run + 1
        boundaries = min(run + 1, periods) if run and change <= tolerances[step] + most_saved else 0
        for offset in range(boundaries):
            t = (earliest + offset) % periods
            driving[1, t] = _driving(drive, units, depot_before, posts, t, unserved_cost)
            change += driving[1, t] - driving[0, t]
        taken = change <= tolerances[step]
        for offset in range(run):
            t = (start + direction * offset) % periods
            if taken:
                side[t] = 1 - side[t]
                short[t] = _missing(held[side[t], t], required[t], units[t])
            else:
                posts[t, slots[offset]] = old
        for offset in range(boundaries if taken else 0):
            driving[0, (earliest + offset) % periods] = driving[1, (earliest + offset) % periods]
        cost = 0.0
        for t in range(periods):
            cost += serving[side[t], t] + driving[0, t] + short[t] * unserved_cost
        if cost < record_cost:
            record_cost = cost
            _copy(posts, record)
    return record_cost, int(short.sum())


@compiled
def _missing(held: Ints, required: Ints, units: int) -> int:
    missing = 0
    for zone in range(len(required)):
        for seat in range(required[zone]):
            missing += held[zone, seat] == units
    return missing


@compiled
def _driving(drive: Floats, units: Ints, depot_before: Ints, posts: Ints, period: int, unserved_cost: float) -> float:
    """The least driving as a period starts: an assignment in which each unit is a zone that requires one place."""
    if len(units) == 1:
        return 0.0
    fleet, depot = units[period - 1] + depot_before[period], len(drive) - 1
    cost, ones, places = np.zeros((fleet, fleet)), np.zeros(fleet, np.int64), np.zeros(fleet, np.int64)
    for place in range(fleet):
        ones[place], places[place] = 1, place
        target = posts[period, place] if place < units[period] else depot
        for unit in range(fleet):
            cost[place, unit] = drive[posts[period - 1, unit] if unit < units[period - 1] else depot, target]
    held = np.zeros((fleet, 1), np.int64)
    return assign(cost, ones, ones, unserved_cost, places, np.zeros(fleet), held, np.int64(EVERY_SLOT), np.inf)


@compiled
def _slot_of(posts: Ints, post: int) -> int:
    for slot in range(len(posts)):
        if posts[slot] == post:
            return slot
    return -1


@compiled
def _copy(source: Ints, target: Ints) -> None:
    """Numba takes seconds to compile the assignment of one array to another."""
    for row in range(source.shape[0]):
        for column in range(source.shape[1]):
            target[row, column] = source[row, column]
