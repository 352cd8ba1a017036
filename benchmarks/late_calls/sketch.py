"""A compiled sketch of the engine and the simulator, on plain matrices, fast enough to fit parameters in.

It calls the engine's own kernels, for moves and for dispatch, and leaves out shifts, needs and the feed. Calls are
generated from the region's demand and fall on its zones. Drives take their median, and each call is scored by its
chance of being late. It only chooses settings: every late share that is published comes from the engine.
"""

from typing import NamedTuple

import numpy as np

from fleet.policies.expected.horizon import MINUTES, outlook_of
from fleet.policies.expected.prices import CREW_BUDGETS, move_price, post_costs
from fleet.policies.expected.unit_returns import HANDOVER, SCENE, returns
from fleet.policies.move_budget import EARNED, MOST_OWED, MOST_SAVED, SHIFT_MINUTES
from optimizer.compiled import compiled, subroutine
from optimizer.dispatch import CONTENDERS, WAIT_MINUTES, choose, setback, shortlist, swap, turn, waiting_pays
from optimizer.dispatch.costs import LOSS, TURNOUT, late_chance
from optimizer.dispatch.costs import MINUTES as ARRIVAL
from optimizer.dispatch.turn import ascending
from optimizer.expected_cover import SLICES, improve, worths

FREE, RESPONDING, ON_SCENE, TRANSPORTING, AT_HOSPITAL = range(5)
UNIT = np.dtype(
    [(name, np.int64) for name in ("status", "origin", "goal", "here", "post", "call")]
    + [(name, np.float64) for name in ("since", "departs", "arrives", "next")]
)
CALL = np.dtype(
    [(name, np.int64) for name in ("place", "period", "routine", "carried", "unit")]
    + [(name, np.float64) for name in ("received", "ready", "scene", "handover", "before", "drive", "luck")]
)
"""`unit`, `before`, `drive` and `luck` are results. `luck` is how much better than average its place was covered."""


class Map(NamedTuple):
    """Places are the policy's sites and then the zones."""

    minutes: np.ndarray
    km: np.ndarray
    length: np.ndarray
    """A measure that adds up along a way, and its transpose."""
    length_to: np.ndarray
    site: np.ndarray
    hospital: np.ndarray
    capacity: np.ndarray
    late: np.ndarray
    """Places × places: the chance that an urgent call is late, if its unit is sent at once."""
    shares: np.ndarray
    """Periods × places."""


class Setting(NamedTuple):
    """Of the region and its rules. All are floats."""

    target: float
    routine_target: float
    limit: float
    scale: float
    spread: float
    turnout: float
    no_siren: float
    margin: float
    """Negative sends the closest free unit to every call."""
    breadth: float
    relays: float
    moves_per_shift: float
    max_moves: float
    rest: float
    round_trip: float
    max_trip: float
    swap_gain: float


class Model(NamedTuple):
    """A policy's tables. `homes` is empty unless units return to them. `busy` is DMEXCLP's, and otherwise 0."""

    parameters: tuple
    horizon: np.ndarray
    reach: tuple
    weights: np.ndarray
    crowding: np.ndarray
    rates: np.ndarray
    usual_rate: float
    ways: np.ndarray
    drive_minutes: np.ndarray
    drive_costs: np.ndarray
    dead_ends: np.ndarray
    forecast: tuple
    homes: np.ndarray
    busy: float = 0.0


class _Run(NamedTuple):
    map: Map
    setting: Setting
    model: Model
    units: np.ndarray
    calls: np.ndarray
    moved: np.ndarray
    """Units × recent moves × (when, from which post), newest first."""
    totals: np.ndarray


NOW, PERIOD, SAVED, KM, MOVES = range(5)


@compiled
def play(map, setting, model, units, calls):
    """Fills in the results of `calls`, and returns the km and the moves."""
    moved = np.full((len(units), max(int(CREW_BUDGETS * setting.moves_per_shift), 1), 2), -1e9)
    run, come, oldest = _Run(map, setting, model, units, calls, moved, np.zeros(5)), 0, 0
    totals, budget, tick = run.totals, setting.moves_per_shift * len(units), np.inf
    while oldest < len(calls):
        soonest = np.argmin(units.next)
        arrival = calls[come].ready if come < len(calls) else np.inf
        now = min(arrival, units[soonest].next, tick)
        totals[SAVED] = min(totals[SAVED] + EARNED * budget * (now - totals[NOW]) / SHIFT_MINUTES, MOST_SAVED * budget)
        totals[NOW], freed = now, False
        if now == units[soonest].next:
            freed = _go_on(run, units[soonest])
            if not freed:
                continue
        _locate(run)
        if now == arrival:
            totals[PERIOD], calls[come].luck = calls[come].period, _luck(run, calls[come])
            come += 1
        sent, waiting = _serve(run, oldest, come)
        if freed and setting.margin >= 0:
            _swap(run, soonest)
        tick = now + WAIT_MINUTES if waiting else np.inf
        if freed or (sent and budget > 0) or come == 1:
            _place(run)
        while oldest < come and calls[oldest].unit >= 0 and not _is_responding(units[calls[oldest].unit], oldest):
            oldest += 1
    return totals[KM], totals[MOVES]


@subroutine
def _is_responding(unit, call):
    return unit.status == RESPONDING and unit.call == call


@subroutine
def _go_on(run, unit):
    """Take the unit to the next stage of its call. Tells whether it is now free."""
    now, call = run.totals[NOW], run.calls[unit.call]
    unit.here, unit.since = unit.goal, now
    if unit.status == RESPONDING:
        unit.status, unit.next = ON_SCENE, now + call.scene
    elif unit.status == TRANSPORTING:
        unit.status, unit.next = AT_HOSPITAL, now + call.handover
    elif unit.status == ON_SCENE and call.carried:
        _drive(run, unit, run.map.hospital[unit.here], 0.0, run.setting.no_siren)
        unit.status, unit.next = TRANSPORTING, unit.arrives
    else:
        unit.status, unit.next, unit.post = FREE, np.inf, -1
    return unit.status == FREE


@subroutine
def _drive(run, unit, goal, turnout, pace):
    now = run.totals[NOW]
    run.totals[KM] += run.map.km[unit.here, goal] - (1 - _done(unit, now)) * run.map.km[unit.origin, unit.goal]
    unit.origin, unit.goal, unit.departs = unit.here, goal, now + turnout
    unit.arrives = unit.departs + pace * run.map.minutes[unit.here, goal]


@subroutine
def _done(unit, now):
    return 1.0 if now >= unit.arrives else max(now - unit.departs, 0.0) / (unit.arrives - unit.departs + 1e-9)


@subroutine
def _locate(run):
    """A unit on the road is at the place that divides its way most nearly as the time does."""
    for unit in run.units:
        done = _done(unit, run.totals[NOW])
        unit.here = unit.goal if done == 1 else unit.origin
        if 0 < done < 1 and unit.status <= RESPONDING:
            since, until = run.map.length[unit.origin], run.map.length_to[unit.goal]
            behind, least = done * since[unit.goal], np.inf
            ahead = since[unit.goal] - behind
            for place in range(len(since)):
                off = abs(since[place] - behind) + abs(until[place] - ahead)
                if off < least:
                    unit.here, least = place, off


@compiled
def _luck(run, call):
    """Its mean is zero under any policy, so taking it from the score removes noise and nothing else."""
    late = np.ones(len(run.map.late), np.float32)
    for unit in run.units:
        if unit.status == FREE:
            row = run.map.late[unit.here]
            for place in range(len(late)):
                late[place] = min(late[place], row[place])
    return np.dot(late, run.map.shares[call.period]) - late[call.place]


@compiled
def _serve(run, oldest, come):
    """Urgent calls first. Tells whether a unit was sent, and whether a call waits by choice."""
    sent = waiting = False
    for routine in range(2):
        for index in _in_turn(run, oldest, come) if routine else np.arange(oldest, come):
            if run.calls[index].unit < 0 and run.calls[index].routine == routine:
                row = _choose(run, run.calls[index])
                if row >= 0:
                    _send(run, row, index)
                sent, waiting = sent or row >= 0, waiting or row == -2
    return sent, waiting


@compiled
def _in_turn(run, oldest, come):
    """The routine calls that have no unit."""
    queue = np.array([index for index in range(oldest, come) if run.calls[index].unit < 0 and run.calls[index].routine])
    contenders = queue[:CONTENDERS].copy()
    received, closest = np.empty(len(contenders)), np.full(len(contenders), np.inf)
    for place, index in enumerate(contenders):
        received[place] = 60 * run.calls[index].received
        for unit in run.units:
            if unit.status == FREE:
                closest[place] = min(closest[place], _minutes(run, unit, run.calls[index]))
    for place, contender in enumerate(
        turn(received, closest, run.model.parameters.nearness * (run.setting.margin >= 0))
    ):
        queue[place] = contenders[contender]
    return queue


@compiled
def _swap(run, freed):
    """A unit that has come free may take over a call."""
    units, setting = run.units, run.setting
    for row, unit in enumerate(units):
        if unit.status != RESPONDING or units[freed].status != FREE:
            continue
        call = run.calls[unit.call]
        pair = _table(run, call, np.array([row, freed]), np.zeros(len(units)))
        pair[0, ARRIVAL] = unit.arrives - run.totals[NOW]
        if not swap(_stakes(run, call), pair, setting.swap_gain, False):
            continue
        unit.status = FREE
        if call.routine:
            losses = _losses(run, unit.status != FREE)[0]
            pair[0, LOSS], pair[1, LOSS] = losses[row], losses[freed]
            if not swap(_stakes(run, call), pair, setting.swap_gain, True):
                unit.status = RESPONDING
                continue
        _drive(run, unit, unit.here, 0.0, setting.no_siren)
        unit.next = np.inf
        _send(run, freed, unit.call)


@subroutine
def _send(run, row, index):
    unit, call = run.units[row], run.calls[index]
    turnout, pace = _turnout(run, unit), run.setting.no_siren if call.routine else 1.0
    if unit.status == RESPONDING:
        run.calls[unit.call].unit = -1
    _drive(run, unit, call.place, turnout, pace)
    unit.status, unit.call, unit.next, unit.post = RESPONDING, index, unit.arrives, -1
    call.unit, call.before, call.drive = row, unit.departs - call.received, unit.arrives - unit.departs


@subroutine
def _turnout(run, unit):
    return run.setting.turnout if unit.status == FREE else max(unit.departs - run.totals[NOW], 0.0)


@subroutine
def _minutes(run, unit, call):
    return _turnout(run, unit) + _drive_minutes(run, unit.here, call)


@subroutine
def _drive_minutes(run, place, call):
    return run.map.minutes[place, call.place] * (run.setting.no_siren if call.routine else 1.0)


@subroutine
def _stakes(run, call):
    setting, prices, waited = run.setting, run.model.parameters, run.totals[NOW] - call.received
    if call.routine:
        weight, promptness, target = prices.routine_weight, prices.routine_promptness, setting.routine_target
    else:
        weight, promptness, target = 1.0, prices.promptness, setting.target
    return weight, promptness, setting.scale, target, waited, setting.spread


@compiled
def _table(run, call, rows, losses):
    """The call's options, as the kernels take them."""
    table = np.zeros((len(rows), LOSS + 1))
    for rank, row in enumerate(rows):
        table[rank, ARRIVAL], table[rank, LOSS] = _minutes(run, run.units[row], call), losses[row]
        table[rank, TURNOUT] = _turnout(run, run.units[row])
    return table


@compiled
def _choose(run, call):
    """The unit's row; -1 if there is none, and -2 to wait."""
    units, setting, stakes = run.units, run.setting, _stakes(run, call)
    minutes = np.full(len(units), np.inf)
    for row, unit in enumerate(units):
        diverts = unit.status == RESPONDING and run.calls[unit.call].routine > call.routine and setting.margin >= 0
        if unit.status == FREE or diverts:
            minutes[row] = _minutes(run, unit, call)
    rows = ascending(minutes)[: (minutes < np.inf).sum()]
    if not len(rows):
        return -1
    spare = setting.limit - (run.totals[NOW] - call.received) if call.routine else setting.margin
    count, has_time = shortlist(minutes[rows], 1, call.routine > 0, spare)
    may_wait = has_time and call.drive == 0
    if setting.margin < 0 or (count == 1 and not may_wait):
        return rows[0]

    losses, clearing_sites, chances, clearing_worths = _losses(run, may_wait)
    table = _table(run, call, rows[:count], losses)
    for rank, row in enumerate(rows[:count]):
        if units[row].status == RESPONDING:
            lesser = run.calls[units[row].call]
            kept = _minutes(run, units[row], lesser), _turnout(run, units[row])
            reliefs = _table(run, lesser, np.flatnonzero(units.status == FREE), losses)
            table[rank, LOSS] = setback(_stakes(run, lesser), *kept, reliefs)
    clearing = np.empty((len(chances), 3))
    for way, site in enumerate(clearing_sites):
        clearing[way, 0], clearing[way, 2] = chances[way], clearing_worths[way]
        clearing[way, 1] = _drive_minutes(run, site, call)
    if may_wait and waiting_pays(stakes, table, setting.turnout, clearing):
        return -2
    return rows[choose(stakes, table, 1)[0][0]]


@compiled
def _prospect(run):
    """The rows of the free units, their sites and posts; the outlook; and the busy units as the forecast takes them."""
    units, model, now, period = run.units, run.model, run.totals[NOW], int(run.totals[PERIOD])
    rows = np.flatnonzero(units.status == FREE)
    sites, at, busy = np.empty(len(rows), np.int64), np.empty(len(rows), np.int64), len(units) - len(rows)
    for rank, row in enumerate(rows):
        sites[rank], at[rank] = run.map.site[units[row].here], units[row].post
    stays, stayed, places = np.empty(busy, np.int64), np.empty(busy), np.empty(busy, np.int64)
    for unit in units:
        if unit.status != FREE:
            busy -= 1
            stays[busy], places[busy] = SCENE if unit.status <= ON_SCENE else HANDOVER, run.map.site[unit.goal]
            stayed[busy] = now - unit.arrives
    weights, crowding, rate = model.weights[period], model.crowding[period], model.rates[period]
    outlook = outlook_of(model.parameters.turnover, model.horizon, weights, crowding, rate, model.usual_rate, len(rows))
    if model.busy:
        outlook[1].fill(1 - model.busy)
    _, routes, chances = returns(model.forecast, model.horizon[MINUTES], stays, stayed, places)
    for way in range(len(chances)):
        for h in range(SLICES):
            chances[way, h] *= min(model.parameters.return_credit, 1.0)
    return rows, sites, at, outlook, routes, chances, (stays, stayed, places)


@compiled
def _losses(run, with_clearing):
    """The cover that each unit would leave behind; and the sites, chances and worths of the units about to clear."""
    rows, sites, at, outlook, other_routes, other_free, (stays, stayed, places) = _prospect(run)
    model, soon = run.model, np.full(SLICES, WAIT_MINUTES * with_clearing)
    _, clearing, chances = returns(model.forecast, soon, stays, stayed, places)
    asked = len(rows) + len(clearing)
    routes, free = np.empty((asked + len(other_free), SLICES), np.int64), np.ones((asked + len(other_free), SLICES))
    counted = np.ones(len(routes), np.bool_)
    for row in range(len(routes)):
        for h in range(SLICES):
            if row < len(rows):
                routes[row, h] = sites[row] if at[row] < 0 else model.ways[sites[row], at[row], h]
            elif row < asked:
                routes[row, h], counted[row] = clearing[row - len(rows), h], False
            else:
                routes[row, h], free[row, h] = other_routes[row - asked, h], other_free[row - asked, h]
    by_slice, worth = worths(model.reach, outlook, routes, free, counted, np.arange(asked)), np.zeros(asked)
    losses = np.zeros(len(run.units))
    for row in range(asked):
        for h in range(SLICES):
            worth[row] += by_slice[row, h] * model.parameters.sent_weight
        if row < len(rows):
            losses[rows[row]] = worth[row]
    return losses, clearing[:, 0], chances[:, 0].copy(), worth[len(rows) :]


@compiled
def _place(run):
    """It follows `fleet.policies.expected.policy`, and the practical rules of `fleet.policies.problem`."""
    units, model, setting, totals, now = run.units, run.model, run.setting, run.totals, run.totals[NOW]
    if len(model.homes):
        for row, unit in enumerate(units):
            if unit.status == FREE and unit.post < 0:
                unit.post = model.homes[row]
                _drive(run, unit, unit.post, 0.0, setting.no_siren)
        return
    rows, sites, at, outlook, other_routes, other_free, _ = _prospect(run)
    budget, price, load = setting.moves_per_shift * len(units), np.inf, model.usual_rate / len(units)
    spare = max(0, int(totals[SAVED] + MOST_OWED * budget))
    if spare:
        base, thrift = model.parameters.move_price, model.parameters.thrift
        price = move_price(base, thrift, load, int(setting.moves_per_shift), totals[SAVED] / budget)
    allowed = np.empty((len(rows), len(model.dead_ends)), np.bool_)
    routes = np.empty((len(rows), len(model.dead_ends), SLICES), np.int64)
    for rank, row in enumerate(rows):
        moved = run.moved[row]
        fresh = now >= moved[0, 0] + setting.rest and now >= moved[-1, 0] + SHIFT_MINUTES
        for post in range(len(model.dead_ends)):
            allowed[rank, post] = at[rank] < 0 or (fresh and model.drive_minutes[sites[rank], post] <= setting.max_trip)
            for h in range(SLICES):
                routes[rank, post, h] = model.ways[sites[rank], post, h]
        for move in moved:
            if at[rank] >= 0 and now < move[0] + setting.round_trip:
                allowed[rank, int(move[1])] = False
    costs, free = (
        post_costs(model.drive_costs, load, sites, at, allowed, model.dead_ends, price),
        np.ones((len(rows), SLICES)),
    )
    options = at, routes, free, costs, run.map.capacity, min(int(setting.max_moves), spare)
    effort = int(setting.breadth), int(setting.relays) * (spare > 0), 0 * spare
    posts, _, _ = improve(model.reach, outlook, *options, other_routes, other_free, at, *effort)
    for rank, row in enumerate(rows):
        if posts[rank] != at[rank]:
            if at[rank] >= 0:
                moved = run.moved[row]
                for age in range(len(moved) - 1, 0, -1):
                    moved[age, 0], moved[age, 1] = moved[age - 1, 0], moved[age - 1, 1]
                moved[0, 0], moved[0, 1] = now, at[rank]
                totals[SAVED] -= 1
                totals[MOVES] += 1
            units[row].post = posts[rank]
            _drive(run, units[row], posts[rank], 0.0, setting.no_siren)


@compiled
def late_chances(calls, setting):
    late = np.empty(len(calls))
    for row, call in enumerate(calls):
        target = setting.routine_target if call.routine else setting.target
        late[row] = late_chance(call.drive, target - call.before, setting.spread)
    return late
