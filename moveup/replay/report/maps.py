"""The report's maps: where calls are late, on the region's roads."""

from collections.abc import Sequence

import numpy as np

from fleet.region.model import Region, positions_of
from fleet.travel.earth import as_points
from moveup.pages.maps import RegionMap
from moveup.pages.svg import BLUE, GREY, INK, ORANGE
from moveup.replay.figures import MapCell, NewPost

_LARGEST_RADIUS_SHARE = 0.02
"""Of the map's height."""


def late_map(
    region: Region,
    title: str,
    cells: Sequence[MapCell],
    most_late: float,
    size: tuple[int, int] = (520, 460),
    new_post: NewPost | None = None,
) -> RegionMap:
    """A dot's area is its square's late calls, and the largest dot would stand for `most_late`."""
    picture = RegionMap(region, title, *size)
    if not picture.has_roads:
        picture.dots(positions_of(region.zones), np.full(len(region.zones), 2.0), GREY, "where calls come from")
    late = np.array([cell.late_calls for cell in cells]) / (most_late or 1)
    radii = _LARGEST_RADIUS_SHARE * picture.height * np.sqrt(late)
    picture.dots(as_points([(cell.lat, cell.lon) for cell in cells]), radii, ORANGE, "late calls, by the dot’s area")
    if new_post:
        picture.place((new_post.lat, new_post.lon), "New post", 12, fill=BLUE, stroke="white", stroke_width=1.5)
        picture.legend["new post"] = BLUE
    for post in region.posts:
        picture.place((post.lat, post.lon), post.name or post.id, 5, fill=INK)
    picture.legend["post"] = INK
    return picture
