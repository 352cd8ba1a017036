"""Time and memory: building ten times Cincinnati's roads, and twenty regions in one process."""

import multiprocessing
import resource
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import osmium
import psutil

from benchmarks.timing import timed
from benchmarks.worlds.public_data import public_file
from fleet.geography import Geography
from fleet.region.model import Post, Region, Zone
from fleet.region.targets import Targets
from fleet.travel.road_graph import RoadGraph
from fleet.travel.road_settings import ClassSpeeds, RoadSettings
from fleet.travel.router import Router
from moveup.regions.roads.osm import read_roads

COLUMNS, JOINS = 5, 30
"""Copies side by side, and the roads that join each to its neighbours."""
REGIONS = 20


def write_copies(extract, copies, path):
    """A generated extract: the copies lie in a grid."""
    ids, lon_lat = zip(*((n.id, (n.lon, n.lat)) for n in osmium.FileProcessor(extract, osmium.osm.NODE)), strict=True)
    ways = [([node.ref for node in w.nodes], dict(w.tags)) for w in osmium.FileProcessor(extract, osmium.osm.WAY)]
    ids, lon_lat, stride = np.array(ids), np.array(lon_lat), max(ids) + 1
    joins = []
    for axis, step in ((0, 1), (1, COLUMNS)):
        bands = np.array_split(lon_lat[:, 1 - axis].argsort(), JOINS)
        ends = [ids[band[lon_lat[band, axis].argsort()[[-1, 0]]]].tolist() for band in bands]
        neighbours = [copy for copy in range(copies - step) if axis or (copy + 1) % COLUMNS]
        joins += [[last + copy * stride, first + (copy + step) * stride] for copy in neighbours for last, first in ends]
    with osmium.SimpleWriter(path) as writer:
        for copy in range(copies):
            moved = lon_lat + np.ptp(lon_lat, axis=0) * divmod(copy, COLUMNS)[::-1]
            for node, location in zip((ids + copy * stride).tolist(), moved.tolist(), strict=True):
                writer.add_node(osmium.osm.mutable.Node(id=node, location=tuple(location)))
        copied = (([node + copy * stride for node in nodes], tags) for copy in range(copies) for nodes, tags in ways)
        for way, (nodes, tags) in enumerate((*copied, *((join, {"highway": "primary"}) for join in joins)), 1):
            writer.add_way(osmium.osm.mutable.Way(id=way, nodes=nodes, tags=tags))


def build(path, warm_up):
    """From the file to the first answer. Returns CPU seconds, the peak MiB, the edges and the stored MiB."""

    def whole(extract):
        graph = RoadGraph.of(roads := read_roads(extract))
        Router(graph, RoadSettings(), ClassSpeeds()).minutes(graph.points[:1], graph.points[-1:])
        return 2 * np.count_nonzero(graph.piece_km), len(roads.content) / 2**20

    whole(warm_up)
    sizes, seconds = timed(whole, path)
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024, *sizes


def regions(extract, own_speeds):
    """The MiB that each further region adds. Each is read from JSON, and has its own 40 posts and 1,200 zones."""
    roads, random, held, sizes = read_roads(extract), np.random.default_rng(0), [], []
    for number in range(REGIONS):
        places = [
            {"id": str(row), "lat": lat, "lon": lon}
            for row, (lat, lon) in enumerate(random.choice(RoadGraph.of(roads).points, 1240).tolist())
        ]
        region = Region(
            name=str(number),
            timezone="UTC",
            targets=Targets(minutes=8),
            posts=[Post(**place) for place in places[:40]],
            zones=[Zone(**place, calls_per_hour=[1]) for place in places[40:]],
            road_graph=roads,
            roads=RoadSettings(kmh=ClassSpeeds(primary=50 + number * own_speeds)),
        )
        held.append(Geography(Region.model_validate_json(region.model_dump_json())))
        held[-1].zone_minutes(0)
        sizes.append(psutil.Process().memory_info().rss / 2**20)
    return (sizes[-1] - sizes[0]) / (REGIONS - 1)


def alone(work, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(work, *arguments).result()


def main():
    extract, small = public_file("cincinnati", "roads.osm.pbf"), public_file("osm", "moscow-2013.osm.pbf")
    with tempfile.TemporaryDirectory() as scratch:
        alone(write_copies, extract, 10, larger := Path(scratch, "ten.osm.pbf"))
        results = [alone(build, path, small) for path in (extract, larger)]
    for seconds, peak, edges, stored in results:
        times = f"{seconds:.1f} s, {seconds / results[0][0]:.1f} times the first"
        print(f"{edges:,} directed edges: {times}; {peak:,.0f} MiB at the peak, {stored:.1f} MiB stored")
    for own_speeds, name in ((False, "the same speeds"), (True, "speeds of its own")):
        print(f"each further region with {name}: {alone(regions, extract, own_speeds):.1f} MiB")


if __name__ == "__main__":
    main()
