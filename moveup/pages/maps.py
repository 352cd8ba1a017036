"""A map of a region for a page: its roads and their names, with whatever a report puts on them."""

from collections.abc import Iterator, Sequence

import numpy as np

from fleet.region.model import Region, positions_of
from fleet.travel.earth import Plane, as_points
from fleet.values import Point
from moveup.pages.streets import STREET_RANK, Frame, Road, streets_of
from moveup.pages.svg import INK, Drawing, round_step
from optimizer.compiled import Floats

_MARGIN = 26
_SHOWN_DEMAND = 0.998
"""The frame holds this much of the demand each way, so that a stray call cannot shrink the city to a dot."""
_ROAD_POINTS = 16_000
"""About 70 kB of a page."""
_ROAD_LOOKS = {STREET_RANK: ("#dde2e6", 0.5), 3: ("#ccd3d9", 0.6), 2: ("#bcc5cd", 0.7), 1: ("#aab4bd", 0.9)}
_ROAD_LOOKS[0] = ("#96a2ad", 1.5)
_RIVER = "#b5d4f0"
_ROAD_NAMES, _ROADS_TRIED = 12, 60
_PLACE_LETTER, _ROAD_LETTER, _LINE = 5.9, 5.2, 12
"""In pixels, generously, since the reader's font is not known."""
_STRAIGHTNESS = 0.97


class RegionMap(Drawing):
    """North is up, and a kilometre is as long east as north. Names never overlap: one without room is left out."""

    def __init__(self, region: Region, title: str, width: int = 520, height: int = 420) -> None:
        super().__init__(title, width, height)
        zones = positions_of(region.zones)
        demand = np.array([sum(zone.calls_per_hour) for zone in region.zones]) + 1e-12
        busy = np.quantile(zones, [1 - _SHOWN_DEMAND, _SHOWN_DEMAND], 0, weights=demand, method="inverted_cdf")
        framed = np.vstack([busy, positions_of(post for post in region.posts if post.capacity)])
        self._plane = Plane((framed.min(axis=0) + framed.max(axis=0)) / 2)
        tall_km, wide_km = np.maximum(np.ptp(self._plane.km(framed), axis=0), 1.0)
        self._pixels_a_km = min((width - 2 * _MARGIN) / wide_km, (height - 2 * _MARGIN) / tall_km)
        self._taken = [(width / 2, height - 10.0, float(width), 20.0)]
        """Boxes, as centre and size. The first holds the scale and the credit."""
        self._names: list[tuple[str, Floats, float]] = []
        streets = streets_of(region)
        self._credit = streets.credit if streets else ""
        self._roads = streets.within(self._frame(), width // 2, _ROAD_POINTS) if streets else []
        self._is_lettered = False
        self._draw_roads()

    @property
    def has_roads(self) -> bool:
        return bool(self._roads)

    def pixels(self, points: Floats) -> Floats:
        """From rows of latitude and longitude to rows of x and y."""
        north, east = (self._plane.km(points) * self._pixels_a_km).T
        return np.column_stack([self.width / 2 + east, self.height / 2 - north])

    def dots(self, points: Floats, sizes: Floats, colour: str, meaning: str) -> None:
        """`sizes` are radii. Dots of one width are the round ends of one path, a sixth the size of as many circles."""
        pixels, widths = np.rint(self.pixels(points)).astype(int), np.rint(2 * sizes)
        for width in np.unique(widths[widths > 0]):
            self.legend[meaning] = colour
            ends = "".join(f"M{x} {y}h0" for x, y in pixels[widths == width].tolist())
            self.add("path", d=ends, stroke=colour, stroke_width=width, stroke_linecap="round", opacity=0.6)

    def line(self, points: Sequence[Point], **style: str | float) -> None:
        self.add("path", None, tip=None, d=_path(self.pixels(as_points(points))), fill="none", **style)

    def place(self, point: Point, name: str, side: float, *, named: bool = True, **style: str | float) -> None:
        """A square of this side. Places that are drawn first have the first choice of room for their names."""
        [[x, y]] = centre = self.pixels(as_points([point]))
        self.add("rect", None, tip=name, x=x - side / 2, y=y - side / 2, width=side, height=side, **style)
        if named:
            self._taken.append((x, y, side, side))
            self._names.append((name, centre[0], side))

    def svg(self) -> str:
        if not self._is_lettered:
            self._is_lettered = True
            self._name_places()
            self._name_roads()
            self._draw_scale_and_credit()
        return super().svg()

    def _frame(self) -> Frame:
        half_km = np.array([self.height, self.width]) / 2 / self._pixels_a_km
        (south, west), (north, east) = self._plane.degrees(np.array([-half_km, half_km]))
        return Frame(west, south, east, north)

    def _draw_roads(self) -> None:
        def draw(roads: list[Road], colour: str, width: float) -> None:
            if path := "".join(_path(self.pixels(line[:, ::-1])) for road in roads for line in road.lines):
                self.add("path", d=path, fill="none", stroke=colour, stroke_width=width, stroke_linejoin="round")

        draw([road for road in self._roads if road.kind == "river"], _RIVER, 4)
        for rank, look in _ROAD_LOOKS.items():
            draw([road for road in self._roads if road.rank == rank and road.kind != "river"], *look)

    def _name_places(self) -> None:
        for name, (x, y), side in self._names:
            width = _PLACE_LETTER * len(name)
            across, up = (width + side) / 2 + 2, (_LINE + side) / 2 + 1
            for right, down in ((0, -up), (0, up), (across, 0), (-across, 0), (across, -up), (-across, up)):
                if self._take([(x + right, y + down, width, _LINE)]):
                    self.add("text", name, x=x + right, y=y + down + 4, text_anchor="middle", class_="place")
                    break

    def _name_roads(self) -> None:
        named: set[str] = set()
        for road in [road for road in self._roads if road.name][:_ROADS_TRIED]:
            if road.name is None or road.name in named or len(named) == _ROAD_NAMES:
                continue
            width = _ROAD_LETTER * len(road.name)
            for middle, direction in self._straight_stretches(road, width):
                steps = np.linspace(-width / 2, width / 2, int(width / _LINE) + 2)
                if self._take([(x, y, _LINE + 4, _LINE + 4) for x, y in middle + np.outer(steps, direction)]):
                    degrees = (np.degrees(np.arctan2(direction[1], direction[0])) + 90) % 180 - 90
                    turned = f"translate({middle[0]:.0f} {middle[1]:.0f})rotate({degrees:.0f})"
                    self.add("text", road.name, transform=turned, y=3, text_anchor="middle", class_="road")
                    named.add(road.name)
                    break

    def _straight_stretches(self, road: Road, width: float) -> Iterator[tuple[Floats, Floats]]:
        """The middle and the direction of each stretch that is nearly straight for this many pixels."""
        for corners in (self.pixels(line[:, ::-1]) for line in road.lines):
            along = np.append(0, np.cumsum(np.hypot(*np.diff(corners, axis=0).T)))
            middles = np.arange(width / 2, along[-1] - width / 2, width / 4)
            for at in sorted(middles, key=lambda at: abs(at - along[-1] / 2)):
                stops = [at - width / 2, at, at + width / 2]
                start, middle, end = np.column_stack([np.interp(stops, along, axis) for axis in corners.T])
                if (chord := np.hypot(*(end - start))) >= _STRAIGHTNESS * width:
                    yield middle, (end - start) / chord

    def _take(self, boxes: list[tuple[float, float, float, float]]) -> bool:
        """Take the room of these boxes, if all are free and on the map."""
        new, taken = np.array(boxes)[:, None], np.array(self._taken)
        overlap = (2 * abs(new[..., :2] - taken[:, :2]) < new[..., 2:] + taken[:, 2:]).all(axis=2).any()
        size = np.array([self.width, self.height])
        if overlap or (abs(2 * new[..., :2] - size) + new[..., 2:] > size).any():
            return False
        self._taken += boxes
        return True

    def _draw_scale_and_credit(self) -> None:
        bar_km = round_step(self.width / self._pixels_a_km / 12)
        bar, floor = bar_km * self._pixels_a_km, self.height - 6
        self.add("path", d=f"M8 {floor - 3}h{bar:.1f}", stroke=INK, stroke_width=2)
        self.add("text", f"{bar_km:g} km", x=12 + bar, y=floor)
        if self._credit:
            self.add("text", self._credit, x=self.width - 6, y=floor, text_anchor="end", class_="road")


def _path(pixels: Floats) -> str:
    """In whole pixels, each step from the last, which is the shortest to write."""
    corners = np.rint(pixels).astype(int)
    steps = " ".join(f"{x} {y}" for x, y in np.diff(corners, axis=0).tolist() if x or y).replace(" -", "-")
    return f"M{corners[0, 0]} {corners[0, 1]}l{steps}" if steps else ""
