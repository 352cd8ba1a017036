"""The travel model of a region with roads."""

from collections.abc import Sequence
from copy import copy
from typing import Self

import numpy as np

from fleet.assets import Asset
from fleet.travel.earth import as_points
from fleet.travel.formula import Travel, sector_factors
from fleet.travel.model import Closure, Headings, Route
from fleet.travel.road_graph import RoadGraph
from fleet.travel.road_settings import RoadSettings
from fleet.travel.router import Router, shared_router
from fleet.values import Point
from optimizer.compiled import Floats


class RoadTravel:
    """The fastest way on the roads, multiplied by the factors of `travel` for the period, the sectors and the siren."""

    def __init__(self, roads: Asset, settings: RoadSettings, travel: Travel, period_names: Sequence[str]) -> None:
        self._asset, self._settings = roads, settings
        self._no_siren_factor = 1.0 if settings.no_siren_kmh else travel.no_siren_factor
        self._period_factors = [travel.period_factors.get(name, 1.0) for name in period_names]
        self._curves = [travel.curve(name) for name in period_names] if travel.sectors else []
        speeds = [travel.curve(name).tolist() for name in period_names]
        self.same_speeds = [speeds.index(speed) for speed in speeds]
        self._pace = 1.0
        self._routers = self._routers_under(())

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_routers": None}

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state)
        self._routers = self._routers_under(self._closures)

    def minutes(
        self, origins: Floats, destinations: Floats, period: int, *, siren: bool = True, headings: Headings = None
    ) -> Floats:
        minutes = self._routers[siren].minutes(origins, destinations, self._factor(period, siren), headings)
        if self._curves:
            minutes *= sector_factors(origins, destinations, self._curves[period])
        return minutes

    def km(self, origins: Floats, destinations: Floats, period: int) -> Floats:
        return self._routers[False].progress(origins, destinations, np.empty((len(origins), len(destinations), 0)))[0]

    def along(self, origins: Floats, destinations: Floats, after_minutes: Floats, period: int) -> Floats:
        minutes = self.minutes(origins, destinations, period, siren=False)[..., None]
        return self._routers[False].progress(origins, destinations, after_minutes / np.maximum(minutes, 1e-9))[1]

    def route(
        self,
        origin: Point,
        destination: Point,
        departs: float,
        period: int,
        *,
        siren: bool = True,
        heading: float | None = None,
    ) -> Route:
        minutes, km, bends = self._routers[siren].drive(origin, destination, heading)
        minutes *= self._factor(period, siren)
        if self._curves:
            minutes *= sector_factors(as_points([origin]), as_points([destination]), self._curves[period]).item()
        return Route(origin, destination, departs, minutes, km, bends)

    def likely_heading(self, position: Point, destination: Point) -> float | None:
        return self._routers[False].likely_heading(position, destination)

    def nearest(self, origin: Point, places: Floats) -> int:
        return int(self._routers[False].minutes(as_points([origin]), places).argmin())

    def under(self, closures: tuple[Closure, ...], pace: float) -> Self:
        model = copy(self)
        model._pace, model._routers = pace, model._routers_under(closures)
        return model

    def street_at(self, place: Point) -> tuple[Point, str]:
        """The spot on a road from which a place is reached, and the road's name."""
        return self._routers[True].street_at(place)

    def _factor(self, period: int, siren: bool) -> float:
        return self._pace * self._period_factors[period] * (1.0 if siren else self._no_siren_factor)

    def _routers_under(self, closures: tuple[Closure, ...]) -> list[Router]:
        """Without the siren, and with it. They are one and the same unless the settings give two sets of speeds."""
        self._closures = closures
        graph, settings = RoadGraph.of(self._asset), self._settings
        return [
            shared_router(graph, settings, kmh, closures)
            for kmh in (settings.no_siren_kmh or settings.kmh, settings.kmh)
        ]
