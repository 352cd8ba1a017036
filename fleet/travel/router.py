"""A road graph with one set of speeds and closures, and the labels of the places that were lately asked about."""

from collections.abc import Sequence
from functools import lru_cache
from weakref import WeakKeyDictionary, WeakValueDictionary

import numpy as np
from numpy.typing import NDArray

from fleet.travel.earth import as_points, share_inside
from fleet.travel.model import Closure, Headings
from fleet.travel.road_graph import RoadGraph
from fleet.travel.road_search import (
    BILLION,
    HEAD,
    OFF_ROAD_MS,
    SEGMENT,
    SHARE,
    bends_of,
    fill_labels,
    fill_minutes,
    fill_progress,
    legs_between,
)
from fleet.travel.road_settings import ROAD_CLASSES, USUAL_LIMITS_KMH, ClassSpeeds, RoadSettings
from fleet.travel.snapping import BACKWARD, FORWARD, STOPPING, SURFACE, PieceGrid
from fleet.values import Point
from optimizer.compiled import Bools, Floats, Ints
from optimizer.shortest_paths.arcs import NEVER, Int32s
from optimizer.shortest_paths.weighting import Weighting

_MS_AN_HOUR = 3_600_000
_NO_HEADINGS = np.empty(0)
_LANE_KM = 1.0
"""Where a closure cuts off less road than this, a crew walks in from the nearest open road."""
_COMPASS = (None, 0.0, 90.0, 180.0, 270.0)
_GPS_ERROR_KM, _MINUTES_A_SQUARED_ERROR = 0.01, 0.05
_KEPT_RADIUS_M = 3000
_KEPT_DRIVES = 512
"""A unit's track is worked out again, from its last position, with each of its reports."""
_FEW_PLACES = 128
"""Up to this many have their labels kept one by one. More are kept as a set, as a region's zones are."""

_GRIDS: "WeakKeyDictionary[RoadGraph, PieceGrid]" = WeakKeyDictionary()
_ROUTERS: "WeakValueDictionary[tuple[object, ...], Router]" = WeakValueDictionary()


def shared_router(
    graph: RoadGraph, settings: RoadSettings, kmh: ClassSpeeds, closures: tuple[Closure, ...]
) -> "Router":
    """The one router of this process for these roads, speeds and closures."""
    key = graph, settings, kmh, closures
    if (router := _ROUTERS.get(key)) is None:
        router = _ROUTERS[key] = Router(graph, settings, kmh, closures)
    return router


def limit_ratios(graph: RoadGraph) -> Floats:
    """For each segment, its speed limit over the usual one of its class. 1 where none is known."""
    ratios = graph.limit_kmh / np.array(USUAL_LIMITS_KMH)[graph.road_class]
    return np.where(graph.limit_kmh > 0, ratios.clip(0.3, 2.5), 1.0)


def shares_within(graph: RoadGraph, lat: float, lon: float, radius_m: float) -> Floats:
    """The share of each segment that lies within a circle."""
    north_km = np.abs(graph.points[:, 0] - lat) * 110
    near = np.flatnonzero((north_km <= radius_m / 1000 + graph.piece_km) & (graph.piece_km > 0))
    km = graph.piece_km[near] * share_inside(graph.points[near], graph.points[near + 1], (lat, lon), radius_m / 1000)
    return np.bincount(graph.segment_of_point[near], km, graph.segments) / graph.km


def _within(graph: RoadGraph, lat: float, lon: float, radius_m: float) -> tuple[Ints, Floats]:
    """The segments that reach into a circle, and their shares."""
    shares = shares_within(graph, lat, lon, radius_m)
    return np.flatnonzero(shares), shares[shares > 0]


_kept_within = lru_cache(512)(_within)
"""So that a road event costs the same however many are in force."""


class Router:
    """Its minutes include the start-up cost, and no factor for the period or the pace."""

    def __init__(
        self, graph: RoadGraph, settings: RoadSettings, kmh: ClassSpeeds, closures: Sequence[Closure] = ()
    ) -> None:
        self.graph = graph
        speeds = np.array(list(kmh.model_dump().values()))[graph.road_class]
        ms = _MS_AN_HOUR * graph.km / (speeds * limit_ratios(graph) ** settings.limit_weight)
        closed = np.zeros(graph.segments, np.bool_)
        for lat, lon, radius_m, factor in (*settings.local_factors, *closures):
            inside, shares = (_kept_within if radius_m <= _KEPT_RADIUS_M else _within)(graph, lat, lon, radius_m)
            if factor is None:
                closed[inside] = True
            else:
                ms[inside] *= 1 + shares * (factor - 1)
        self.segment_ms: Int32s = ms.round().clip(1, NEVER // 8).astype(np.int32)
        edge_ms = np.where(closed, NEVER, self.segment_ms).repeat(2).astype(np.int32)
        weighting = Weighting(graph.hierarchy, edge_ms, (1000 * graph.km).round().repeat(2).astype(np.int32))

        self._links, self._start_minutes = weighting.links, settings.start_minutes
        self._ms_a_km = _MS_AN_HOUR / settings.last_stretch_kmh
        if (grid := _GRIDS.get(graph)) is None:
            grid = _GRIDS[graph] = PieceGrid(graph)
        allowed = _allowed(graph, settings, closed)
        pieces = grid.pieces if (allowed & (FORWARD | BACKWARD)).any() else grid.pieces[:0]
        roads = (
            *(self._ms_a_km, round(60_000 * settings.turn_round_minutes)),
            *(grid.frame, grid.first, pieces, graph.shape, allowed),
            *(self.segment_ms, graph.hierarchy.first_arc),
        )
        tail, head, _ = graph.arcs
        self._origins = _Labels(True, graph.hierarchy.height, (*roads, head, tail, *weighting.forward))
        self._destinations = _Labels(False, graph.hierarchy.height, (*roads, tail, head, *weighting.backward))
        self._kept_drive = lru_cache(_KEPT_DRIVES)(self._drive)

    def minutes(self, origins: Floats, destinations: Floats, factor: float = 1.0, headings: Headings = None) -> Floats:
        forward, backward = self._origins.of(origins, headings), self._destinations.of(destinations)
        minutes = np.empty((len(origins), len(destinations)))
        fill_minutes(minutes, forward, backward, origins, destinations, self._ms_a_km, self._start_minutes, factor)
        return minutes

    def progress(self, origins: Floats, destinations: Floats, shares: Floats) -> tuple[Floats, Floats]:
        """The km of each drive, and the positions after shares of its time, which are origins × destinations × any."""
        graph, km, positions = self.graph, np.empty(shares.shape[:2]), np.empty((*shares.shape, 2))
        forward, backward = self._origins.of(origins), self._destinations.of(destinations)
        roads = self._ms_a_km, self._links, graph.km, self.segment_ms, graph.first_point, graph.shape
        fill_progress(km, positions, shares, forward, backward, origins, destinations, *roads)
        return km, positions

    def paired_minutes(self, origins: Floats, destinations: Floats) -> Floats:
        """From each origin to the destination in the same row."""
        minutes = np.empty((len(origins), 1))
        forward, backward = self._origins.search(origins), self._destinations.search(destinations)
        for row in range(len(origins)):
            one = slice(row, row + 1)
            ends = forward[one], backward[one], origins[one], destinations[one]
            fill_minutes(minutes[one], *ends, self._ms_a_km, self._start_minutes, 1.0)
        return minutes.ravel()

    def paired_legs(self, origins: Floats, destinations: Floats) -> tuple[list[Floats], Floats]:
        """For the same drives, the `legs_between` and the km off the roads."""
        forward, backward = self._origins.search(origins), self._destinations.search(destinations)
        drives = zip(forward, backward, np.stack([origins, destinations], axis=1), strict=True)
        off_road_ms = forward[:, *OFF_ROAD_MS] + backward[:, *OFF_ROAD_MS]
        return [legs_between(*drive, self._ms_a_km, self._links) for drive in drives], off_road_ms / self._ms_a_km

    def drive(self, origin: Point, destination: Point, heading: float | None = None) -> tuple[float, float, Floats]:
        """The minutes, the km and the bends of a `Route`."""
        return self._kept_drive(*origin, *destination, heading)

    def _drive(
        self, lat: float, lon: float, to_lat: float, to_lon: float, heading: float | None
    ) -> tuple[float, float, Floats]:
        forward, backward = self._origins.one(lat, lon, heading), self._destinations.one(to_lat, to_lon, None)
        graph, ends, minutes = self.graph, np.array(((lat, lon), (to_lat, to_lon)), np.float64), np.empty((1, 1))
        fill_minutes(minutes, forward, backward, ends[:1], ends[1:], self._ms_a_km, self._start_minutes, 1.0)
        legs = legs_between(forward[0], backward[0], ends, self._ms_a_km, self._links)
        bends, km = bends_of(legs, ends, self._ms_a_km, self.segment_ms, graph.first_point, graph.shape)
        return minutes.item(), km, bends

    def likely_heading(self, position: Point, destination: Point) -> float | None:
        """Of the compass points, the one that best fits both a blurred position and the way to the destination."""
        origins = as_points([position] * len(_COMPASS))
        off_road_km = self._origins.of(origins, _COMPASS)[:, *OFF_ROAD_MS] / self._ms_a_km
        if off_road_km[0] > 3 * _GPS_ERROR_KM:
            return None
        minutes = self.minutes(origins, as_points([destination]), headings=_COMPASS).ravel()
        return _COMPASS[int((minutes + _MINUTES_A_SQUARED_ERROR * (off_road_km / _GPS_ERROR_KM) ** 2).argmin())]

    def street_at(self, place: Point) -> tuple[Point, str]:
        """The spot on a road from which a place is reached, and the road's name. The place, if no road is open."""
        graph, label = self.graph, self._destinations.one(*place, None)[0]
        if (segment := label[SEGMENT]) < 0:
            return place, ""
        lats, lons, shares = graph.shape[graph.first_point[segment] : graph.first_point[segment + 1]].T
        lat, lon = (float(np.interp(label[SHARE] / BILLION, shares, axis)) for axis in (lats, lons))
        return (lat, lon), graph.names[graph.name[segment]]


def _allowed(graph: RoadGraph, settings: RoadSettings, closed: Bools) -> NDArray[np.uint8]:
    def of_class(*names: str) -> Bools:
        return np.isin(graph.road_class, [ROAD_CLASSES.index(name) for name in names])

    forward, backward = graph.connected(_LANE_KM, closed=closed).T
    surface = ~graph.tunnel & ~of_class("ferry")
    on_trunk = {"never": False, "undivided": forward & backward, "always": True}[settings.stop_on_trunk]
    stopping = surface & ~of_class("motorway", "motorway_link") & (~of_class("trunk", "trunk_link") | on_trunk)
    if not (stopping & (forward | backward)).any():
        stopping = np.ones_like(surface)
    allowed = FORWARD * forward + BACKWARD * backward + STOPPING * stopping + SURFACE * surface
    return np.asarray(allowed, np.uint8)


class _Labels:
    """The labels of places that units leave, or of those that they drive to."""

    def __init__(self, leaving: bool, height: int, roads: tuple[object, ...]) -> None:
        def search(places: Floats, headings: Floats = _NO_HEADINGS) -> Int32s:
            labels = np.empty((len(places), 3, height + HEAD), np.int32)
            fill_labels(labels, places, headings, leaving, *roads)  # type: ignore[arg-type]
            return labels

        @lru_cache(maxsize=1024)
        def one(lat: float, lon: float, heading: float | None) -> Int32s:
            return search(
                np.array([[lat, lon]], np.float64), _NO_HEADINGS if heading is None else np.array([heading], np.float64)
            )

        @lru_cache(maxsize=16)
        def few(places: bytes) -> Int32s:
            return np.concatenate([one(lat, lon, None) for lat, lon in np.frombuffer(places).reshape(-1, 2).tolist()])

        @lru_cache(maxsize=3)
        def many(places: bytes) -> Int32s:
            return search(np.frombuffer(places).reshape(-1, 2).copy())

        self.search, self.one, self._few, self._many = search, one, few, many

    def of(self, places: Floats, headings: Headings = None) -> Int32s:
        if headings and any(heading is not None for heading in headings):
            rows = zip(places.tolist(), headings, strict=True)
            return np.concatenate([self.one(lat, lon, heading) for (lat, lon), heading in rows])
        if len(places) == 1:
            return self.one(*places[0].tolist(), None)
        return (self._few if 0 < len(places) <= _FEW_PLACES else self._many)(np.asarray(places, np.float64).tobytes())
