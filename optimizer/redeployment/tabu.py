"""The compiled tabu search.

It works in rounds. A round opens with a few blurred steps, which diversify: posts get random lures, a zone covered
once counts for something (so that a lone unit may open new ground for a second), and the standards are cheap to break.
Then it follows the true objective until it stalls. All the while the price of a broken standard climbs and that of a
kept one sinks, so the search crosses infeasible ground and comes back. The best layout is kept by the true ranking.
"""

import numpy as np

from optimizer.compiled import Ints, compiled, subroutine
from optimizer.redeployment.neighbourhood import Prices, choose
from optimizer.redeployment.walk import Problem, Walk, move, rank, trade

BLURRED_STEPS = 12
STALLED_STEPS = 18
RETURN_SHARE = 0.3  # of rounds, which start from the best layout and not from where the last one ended
OUTBIDDING_SHARE = 0.7  # of rounds, whose prices start on the scale of the largest penalty
HELD_STEPS, CLOSED_STEPS = 4, 8  # the longest tabu tenures
LARGEST_LURE = 0.4  # of a unit's share of the demand
LARGEST_SINGLE = 0.45
LOWEST_PRICE, HIGHEST_SHORTFALL_PRICE, HIGHEST_BEYOND_PRICE = 0.1, 1e3, 1e9


@compiled
def run(problem: Problem, walk: Walk, best_post: Ints, best_unit: Ints, steps: int, seed: int) -> None:
    """Improve, in place, a layout given as the post and the unit of each seat."""
    _rounds(problem, walk, best_post, best_unit, steps, seed)  # as a subroutine, it counts no references


@subroutine
def _rounds(problem: Problem, walk: Walk, best_post: Ints, best_unit: Ints, steps: int, seed: int) -> None:
    np.random.seed(seed)  # Numba's own generator, one for each thread
    prices = Prices(HIGHEST_BEYOND_PRICE * problem.dearest, HIGHEST_SHORTFALL_PRICE * problem.dearest, 0.0)
    best, best_beyond = (-np.inf, 0.0, 0.0, 0.0), 0.0
    round_start, improved_at, go_back = -BLURRED_STEPS, 0, True
    for step in range(steps + 1):
        if go_back:
            for seat in range(len(best_post)):
                move(problem, walk, seat, best_post[seat])
                walk.unit[seat] = best_unit[seat]
        here, beyond, go_back = rank(problem, walk), walk.far.exactly[0], False
        if here > best:
            best, best_beyond, improved_at = here, beyond, step
            for seat in range(len(best_post)):
                best_post[seat], best_unit[seat] = walk.post[seat], walk.unit[seat]

        age = step - round_start
        prices = _repriced(problem, prices, age, beyond > 0, here[2] < 0, best_beyond > 0)
        if age == BLURRED_STEPS:
            prices, improved_at = _sharpen(walk, prices), step
        elif age > BLURRED_STEPS and step - improved_at > STALLED_STEPS:
            prices, round_start, go_back = _blur(problem, walk), step, np.random.random() < RETURN_SHARE
            continue

        to_record = best[3] - here[3] + prices.shortfall * best[2] + prices.beyond * (beyond - best_beyond)
        _step(problem, walk, prices, step, np.inf if age < BLURRED_STEPS else to_record + problem.grain / 4)


@subroutine
def _step(problem: Problem, walk: Walk, prices: Prices, step: int, aspiration: float) -> None:
    seats, posts = problem.cost.shape
    seat, relieved, target = choose(problem, walk, prices, step, aspiration)
    if seat < 0:
        return
    walk.closed_until[walk.post[seat]] = step + 2 + int(np.random.random() * min(CLOSED_STEPS, posts / 2))
    walk.held_until[target] = step + 2 + int(np.random.random() * min(HELD_STEPS, seats / 2))
    move(problem, walk, seat, target)
    walk.unit[seat], walk.unit[relieved] = walk.unit[relieved], walk.unit[seat]
    for changed in (seat, relieved):
        trade(problem, walk, changed)


@subroutine
def _repriced(problem: Problem, prices: Prices, age: int, beyond: bool, short: bool, never_within_r2: bool) -> Prices:
    """Prices move faster as a round ages. Until r2 has once been met its price climbs faster, as it ranks first."""
    factor = min(1.1 + 0.01 * age, 2.0)
    outer = prices.beyond * factor * (factor if never_within_r2 else 1.0) if beyond else prices.beyond / factor
    inner = prices.shortfall * factor if short else prices.shortfall / factor
    return Prices(
        min(max(outer, LOWEST_PRICE), HIGHEST_BEYOND_PRICE * problem.dearest),
        min(max(inner, LOWEST_PRICE), HIGHEST_SHORTFALL_PRICE * problem.dearest),
        prices.single,
    )


@subroutine
def _blur(problem: Problem, walk: Walk) -> Prices:
    largest = LARGEST_LURE * problem.reachable / len(walk.post) * np.random.random()
    for post in range(len(walk.lure)):
        walk.lure[post] = largest * np.random.random()
    draw = np.random.random()
    price = LOWEST_PRICE / (draw * draw + 1e-3)  # mostly low; now and then high, for standards that barely hold
    if draw < OUTBIDDING_SHARE:
        price *= problem.dearest
    return Prices(price, price, LARGEST_SINGLE * np.random.random())


@subroutine
def _sharpen(walk: Walk, prices: Prices) -> Prices:
    for post in range(len(walk.lure)):
        walk.lure[post], walk.closed_until[post], walk.held_until[post] = 0, 0, 0
    return Prices(prices.beyond, prices.shortfall, 0.0)
