"""Generated streets for an elliptical city: a warped grid, a motorway, and a river with a few bridges."""

from collections.abc import Callable, Iterator
from itertools import groupby, pairwise

import numpy as np

from fleet.assets import Asset
from fleet.travel.road_graph import UNITS_A_DEGREE
from fleet.travel.road_settings import ROAD_CLASSES
from moveup.regions.roads.network import Ways, build_graph
from moveup.regions.roads.tags import Road
from optimizer.compiled import Bools, Floats
from optimizer.shortest_paths.arcs import Int32s

BLOCK_KM = 0.35
RIVER_WIDTH_KM = 0.24
_MAIN_EVERY, _BRIDGE_EVERY = 4, 12
"""In blocks. Every third main street has a bridge, and a junction with the motorway."""
_MOTORWAY_ROW = -9.5
_ONE_WAY_KM = 2.5
"""The lesser streets within this of the middle run one way, by turns."""
_GAP_SHARE = 0.14
"""Of the lesser streets' blocks, which are left out."""
_NAMES = ("Alder", "Birch", "Cedar", "Elm", "Hazel", "Larch", "Linden", "Maple", "Oak", "Poplar", "Rowan", "Willow")
_KINDS = ("Street", "Road", "Way")

Corner = tuple[float, float]
"""Blocks north and east of the middle."""


def river_north_km(east_km: Floats) -> Floats:
    north: Floats = 1.6 + 1.3 * np.sin(east_km / 4.1) + 0.45 * np.sin(east_km / 1.5 + 1)
    return north


def generated_streets(half_axes_km: Floats, degrees: Callable[[Floats], Floats]) -> Asset:
    """`degrees` turns km north and east of the middle into latitude and longitude."""
    grid = _Grid(half_axes_km, np.random.default_rng([0, 1]))
    roads, lines = zip(*grid.streets(), *grid.motorway(), strict=True)
    corners, nodes = np.unique(np.concatenate(lines), axis=0, return_inverse=True)

    def units(km: Floats) -> Int32s:
        return (UNITS_A_DEGREE * degrees(km)).round().astype(np.int32)

    east = np.arange(-half_axes_km[1], half_axes_km[1], 0.1)
    river = units(np.column_stack([river_north_km(east), east])).tolist()
    ways = Ways(range(len(lines)), roads, list(map(len, lines)), nodes, units(_km(corners))[nodes], rivers=[river])
    return build_graph(ways, credit="").as_asset()


def _km(corners: Floats) -> Floats:
    north, east = BLOCK_KM * corners.T
    return np.column_stack([north + 0.3 * np.sin(east / 2.7), east + 0.22 * np.sin(north / 1.6 + east / 9)])


def _road(road_class: str, name: str = "", forward: bool = True, backward: bool = True) -> Road:
    return Road(ROAD_CLASSES.index(road_class), forward, backward, 0, False, name)


class _Grid:
    def __init__(self, half_axes_km: Floats, random: np.random.Generator) -> None:
        self._half_axes_km, self._random = half_axes_km, random
        self._rows, self._columns = (
            range(-blocks, blocks + 1) for blocks in (half_axes_km // BLOCK_KM + 2).astype(int)
        )

    def streets(self) -> Iterator[tuple[Road, list[Corner]]]:
        for row in self._rows:
            name = f"{_NAMES[row // _MAIN_EVERY % len(_NAMES)]} Avenue"
            yield from self._street(row, name, [(row, column) for column in self._columns], bridged=False)
        for column in self._columns:
            number = column // _MAIN_EVERY
            name = f"{_NAMES[number % len(_NAMES)]} {_KINDS[number // len(_NAMES) % len(_KINDS)]}"
            corners: list[Corner] = [(row, column) for row in self._rows]
            yield from self._street(column, name, corners, bridged=column % _BRIDGE_EVERY == 0)

    def motorway(self) -> Iterator[tuple[Road, list[Corner]]]:
        """It runs between two rows, and has a ramp to each where a street with a bridge passes under it."""
        line = np.array([(_MOTORWAY_ROW, column) for column in self._columns])
        corners = [(row, column) for row, column in line[self._in_city(_km(line))].tolist()]
        yield _road("motorway", "Island Expressway"), corners
        for row, column in corners:
            if column % _BRIDGE_EVERY == 1:
                yield from ((_road("motorway_link"), [(row, column), (row + side, column - 1)]) for side in (-0.5, 0.5))

    def _street(
        self, number: int, name: str, corners: list[Corner], bridged: bool
    ) -> Iterator[tuple[Road, list[Corner]]]:
        km, main = _km(np.array(corners, np.float64)), number % _MAIN_EVERY == 0
        from_river = km[:, 0] - river_north_km(km[:, 1])
        bank = np.where(np.abs(from_river) > RIVER_WIDTH_KM / 2, np.sign(from_river), 0)
        inside = self._in_city(km)
        built = inside[:-1] & inside[1:] & (bridged | (bank[:-1] * bank[1:] > 0))
        built &= main | (self._random.random(len(built)) > _GAP_SHARE)
        one_way = (np.hypot(*km[1:].T) < _ONE_WAY_KM) & (not main)
        blocks = zip(built.tolist(), one_way.tolist(), pairwise(corners), strict=True)
        for (is_built, is_one_way), run in groupby(blocks, key=lambda block: block[:2]):
            if not is_built:
                continue
            ends = [block[2] for block in run]
            if main:
                road = _road("secondary" if number % _BRIDGE_EVERY else "primary", name)
            else:
                road = _road("residential", "", not is_one_way or number % 2 == 0, not is_one_way or number % 2 == 1)
            yield road, [ends[0][0], *(end for _, end in ends)]

    def _in_city(self, km: Floats) -> Bools:
        inside: Bools = np.hypot(*(km / (self._half_axes_km + BLOCK_KM)).T) <= 1
        return inside
