"""Giving roads to a region that is already there."""

from dataclasses import replace
from pathlib import Path

import polars as pl

from fleet.region.model import Region, positions_of
from moveup.call_logs import CallLog
from moveup.regions.folder.load_save import load_region
from moveup.regions.folder.roads_file import save_roads
from moveup.regions.folder.settings_file import SettingsFile
from moveup.regions.learning.road_fit import fit_roads
from moveup.regions.roads.fitness import check_extent
from moveup.regions.roads.osm import read_roads


def add_roads(folder: Path, extract: Path, log: CallLog | None = None, *, ferries: bool = False) -> Region:
    """Add or replace the roads. Without a log the speeds stay as they are, and so do the zones and posts either way."""
    before = load_region(folder, roads=False)
    places = positions_of((*before.zones, *before.posts, *before.hospitals))
    roads = read_roads(extract, places, ferries=ferries)
    region = before.model_copy(update={"road_graph": roads})
    check_extent(extract, roads, positions_of(region.zones))
    if log is not None:
        local = log.unit_rows.with_columns(pl.col(pl.Datetime).dt.convert_time_zone(region.timezone))
        log = replace(log, unit_rows=local)
        fit = fit_roads(
            log, roads, region.travel, region.periods, region.posts, region.hospitals, region.priority_table
        )
        if fit.road_error_minutes is not None or region.roads.source.startswith("default"):
            region = region.model_copy(update={"roads": fit.settings, "travel": fit.travel})
    settings = SettingsFile.read(folder.parent if folder.is_file() else folder)
    save_roads(settings.path.parent, roads)
    settings.set_changed(before, region, ("roads", "travel"))
    return region
