"""Tables from which the change in cover of any move is read off, kept up to date as units move.

A seat is one unit's place in the layout. Seats, not units, own the rows, so units trade places for nothing.
Each row holds, for every post, a sum over the zones that the post covers:

    BARE             the zones that no seat covers
    SINGLE           the zones that exactly one seat covers
    OWN + 2s         the zones that seat s covers alone
    OWN + 2s + 1     the zones that seat s covers with exactly one other

Moving seat s from post a to post b changes the demand covered

    once   by   BARE[b] + alone[b] − alone[a]
    twice  by   SINGLE[b] − alone[b] + paired[b] − paired[a]
"""

from typing import NamedTuple

import numpy as np

from optimizer.compiled import Floats, Ints, subroutine
from optimizer.zone_groups import ZoneGroups

BARE, SINGLE, SPARE, OWN = 0, 1, 2, 3  # SPARE is written and never read, so that every update has two rows


class Gains(NamedTuple):
    """The tables for one radius."""

    weight: Floats  # of each group
    depth: int  # groups with more seats in range than this are in no table
    rows: Floats
    in_range: Ints  # for each group, the seats in range
    seat_sum: Ints  # the sum of their numbers and of their squares, which name them when they are one or two
    seat_squares: Ints
    exactly: Floats  # the weight with exactly 0, 1 and 2 seats in range


def no_seats(groups: ZoneGroups, weight: Floats, bare: Floats, seats: int, depth: int) -> Gains:
    """The tables of an empty layout. `bare` is the weight that each post covers."""
    rows = np.zeros((OWN + 2 * seats, len(bare)))
    rows[BARE] = bare
    in_range, seat_sum, seat_squares = np.zeros((3, len(groups.demand)), dtype=np.int64)
    return Gains(weight, depth, rows, in_range, seat_sum, seat_squares, np.array([weight.sum(), 0.0, 0.0]))


@subroutine
def shift(groups: ZoneGroups, gains: Gains, seat: int, post: int, other: int, step: int) -> None:
    """Add (`step` 1) or remove (-1) a seat at `post`, but for the zones that it covers from `other` too (-1: none)."""
    weight, depth, rows, in_range, seat_sum, seat_squares, exactly = gains
    _, _, covers, group_start, posts_of, post_start, groups_of = groups
    for entry in range(post_start[post], post_start[post + 1]):
        group = groups_of[entry]
        if other >= 0 and covers[other, group]:
            continue
        before, sum_before, squares_before = in_range[group], seat_sum[group], seat_squares[group]
        in_range[group] += step
        seat_sum[group] += step * seat
        seat_squares[group] += step * seat * seat
        if min(before, before + step) > depth:
            continue
        for after in range(2):
            seats = before + after * step
            if seats > depth:
                continue
            amount = weight[group] if after else -weight[group]
            first, second = _rows(seats, sum_before + after * step * seat, squares_before + after * step * seat * seat)
            exactly[seats] += amount
            for link in range(group_start[group], group_start[group + 1]):
                rows[first, posts_of[link]] += amount
                rows[second, posts_of[link]] += amount


@subroutine
def _rows(seats: int, seat_sum: int, seat_squares: int) -> tuple[np.uint32, np.uint32]:
    """The two rows that hold a group with so many seats in range."""
    if seats == 0:
        return np.uint32(BARE), np.uint32(SPARE)
    if seats == 1:
        return np.uint32(SINGLE), np.uint32(OWN + 2 * seat_sum)
    apart = int(np.sqrt(2 * seat_squares - seat_sum * seat_sum))
    return np.uint32(OWN + seat_sum - apart + 1), np.uint32(OWN + seat_sum + apart + 1)
