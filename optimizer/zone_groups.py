"""Zones that the same posts cover are one zone to a covering model. Merging them changes no answer."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from optimizer.compiled import Bools, Floats, Ints

# Unsigned, so that compiled loops need not allow for negative indices.
Indices = NDArray[np.uint32]


class ZoneGroups(NamedTuple):
    """The zones that some post covers, merged, with the covering relation listed from both sides."""

    demand: Floats
    zones: Floats  # how many zones each group stands for
    covers: Bools  # posts × groups
    group_start: Indices  # the posts that cover group g are posts_of[group_start[g] : group_start[g + 1]]
    posts_of: Indices
    post_start: Indices  # the groups that post p covers are groups_of[post_start[p] : post_start[p + 1]]
    groups_of: Indices


def group_zones(in_range: Bools, demand: Floats) -> ZoneGroups:
    """Merge the equal rows of `in_range` (zones × posts), and leave out the zones that no post covers."""
    reachable = in_range.any(axis=1)
    rows = in_range[reachable]
    first, group = equal_rows(rows)
    covered_by = rows[first]
    covers = np.ascontiguousarray(covered_by.T)
    return ZoneGroups(
        np.bincount(group, weights=demand[reachable], minlength=len(first)).astype(np.float64),
        np.bincount(group, minlength=len(first)).astype(np.float64),
        covers,
        *_lists(covered_by),
        *_lists(covers),
    )


def equal_rows(rows: Bools) -> tuple[Ints, Ints]:
    """The first of each kind of row, and every row's kind."""
    packed = np.ascontiguousarray(np.packbits(rows, axis=1))
    keys = packed.view(np.dtype((np.void, packed.shape[1]))).ravel()
    _, first, kind = np.unique(keys, return_index=True, return_inverse=True)
    return first, kind


def _lists(relation: Bools) -> tuple[Indices, Indices]:
    starts = np.concatenate(([0], np.cumsum(relation.sum(axis=1))))
    return starts.astype(np.uint32), np.nonzero(relation)[1].astype(np.uint32)
