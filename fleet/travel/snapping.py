"""Snapping: finding the spot on a road at which a drive begins or ends."""

import math

import numpy as np
from numpy.typing import NDArray

from fleet.travel.earth import east_scale, offset_km
from fleet.travel.road_graph import RoadGraph
from optimizer.compiled import Floats, subroutine
from optimizer.shortest_paths.arcs import Int32s

FORWARD, BACKWARD, STOPPING, SURFACE = 1, 2, 4, 8
"""What a segment allows: its directions, reaching a place beside it, and reaching a place on it."""
UNIT_ON_ROAD_KM = 0.02
CALL_ON_ROAD_KM = 0.006
"""Within these of its middle line, a unit or a call is on a motorway, and not beside it."""
_HEADING_KM = 0.04
"""A unit's heading counts on roads this near, and driving against it counts as lying this much farther."""
_PIECES_A_CELL = 3


class PieceGrid:
    """For each square of a grid, the pieces of road that touch it. A piece has the number of its first point."""

    def __init__(self, graph: RoadGraph) -> None:
        km, pieces = graph.plane.km(graph.points), np.flatnonzero(graph.piece_km)
        corner, extent = km.min(0), np.ptp(km, axis=0)
        cell_km = max(math.sqrt(_PIECES_A_CELL * float(extent.prod()) / max(len(pieces), 1)) / 2, 0.08)
        rows, columns = (extent // cell_km).astype(int) + 1
        # A long piece is cut into parts no longer than a cell, which touch only the cells of their boxes' corners.
        cuts = np.ceil(np.hypot(*(km[pieces + 1] - km[pieces]).T) / cell_km).astype(int)
        piece, step = pieces.repeat(cuts), ((km[pieces + 1] - km[pieces]) / cuts[:, None]).repeat(cuts, 0)
        start = km[piece] - corner + step * (np.arange(len(piece)) - (cuts.cumsum() - cuts).repeat(cuts))[:, None]
        ends = [(end // cell_km).astype(np.int64).clip(0, (rows - 1, columns - 1)) for end in (start, start + step)]
        keys = np.concatenate([(a[:, 0] * columns + b[:, 1]) * len(km) + piece for a in ends for b in ends])
        keys.sort()
        cell, piece = np.divmod(keys[np.diff(keys, prepend=-1) > 0], len(km))

        self.first: Int32s = np.searchsorted(cell, np.arange(rows * columns + 1)).astype(np.int32)
        self.pieces: Int32s = np.column_stack([piece, graph.segment_of_point[piece]]).astype(np.int32)
        lat, lon = graph.plane.centre.tolist()
        self.frame: Floats = np.array([lat, lon, east_scale(lat), *corner, cell_km, rows, columns])


@subroutine
def snap(
    lat: float,
    lon: float,
    heading: float,
    leaving: bool,
    frame: Floats,
    first: Int32s,
    pieces: Int32s,
    shape: Floats,
    allows: NDArray[np.uint8],
) -> tuple[int, float, float, int]:
    """The nearest spot that a unit can leave from or arrive at. The heading is NaN if it is unknown.

    Returns the segment (-1 if no road is open), the share of it before the spot, the km to the spot, and the direction
    in which the heading points along it: FORWARD, BACKWARD or 0.
    """
    scale, cell_km, rows, columns = frame[2], frame[5], int(frame[6]), int(frame[7])
    north, east = offset_km(lat, lon, frame[0], frame[1], scale)
    north, east = (north - frame[3]) / cell_km, (east - frame[4]) / cell_km
    row, column = min(max(int(north), 0), rows - 1), min(max(int(east), 0), columns - 1)
    outside = math.hypot(max(-north, north - rows, 0.0), max(-east, east - columns, 0.0))
    to_edge = max(0.0, min(north - row, row + 1 - north, east - column, column + 1 - east))
    on_road_km = UNIT_ON_ROAD_KM if leaving else CALL_ON_ROAD_KM

    least, found = math.inf, (-1, 0.0, 0.0, 0)
    if not len(pieces):
        return found
    for ring in range(max(rows, columns)):
        if ring and least <= cell_km * math.hypot(outside, ring - 1 + to_edge):
            break
        for r in range(max(row - ring, 0), min(row + ring, rows - 1) + 1):
            for c in range(column - ring, column + ring + 1, 1 if abs(r - row) == ring else 2 * ring):
                if not 0 <= c < columns:
                    continue
                for entry in range(first[r * columns + c], first[r * columns + c + 1]):
                    point, segment = pieces[entry, 0], pieces[entry, 1]
                    allowed = allows[segment]
                    if not allowed & (FORWARD | BACKWARD):
                        continue
                    y, x = offset_km(lat, lon, shape[point, 0], shape[point, 1], scale)
                    dy, dx = offset_km(
                        shape[point + 1, 0], shape[point + 1, 1], shape[point, 0], shape[point, 1], scale
                    )
                    along = min(max((y * dy + x * dx) / (dy * dy + dx * dx), 0.0), 1.0)
                    km = math.sqrt((y - along * dy) ** 2 + (x - along * dx) ** 2)
                    if km >= least:
                        continue
                    if not allowed & STOPPING and not (km <= on_road_km and (leaving or allowed & SURFACE)):
                        continue
                    doubt, facing = _against(heading, km, dy, dx, allowed)
                    if km + doubt < least:
                        share = shape[point, 2] + along * (shape[point + 1, 2] - shape[point, 2])
                        least, found = km + doubt, (segment, share, km, facing)
    return found


@subroutine
def _against(heading: float, km: float, north: float, east: float, allowed: int) -> tuple[float, int]:
    """How much farther a piece counts for not running with the heading, and the direction that runs best with it."""
    if math.isnan(heading):
        return 0.0, 0
    if km > _HEADING_KM:
        return _HEADING_KM, 0
    cosine = (north * math.cos(math.radians(heading)) + east * math.sin(math.radians(heading))) / math.hypot(
        north, east
    )
    facing = FORWARD if allowed & FORWARD and (cosine >= 0 or not allowed & BACKWARD) else BACKWARD
    return _HEADING_KM * min(1.0, 1 - (cosine if facing == FORWARD else -cosine)), facing
