"""Queries on Cincinnati's roads against SciPy and GraphHopper, and a replay in Edmonton with and without roads."""

import argparse
from itertools import count

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from benchmarks.roads.peer import CLASS_SPEEDS, ask_graphhopper
from benchmarks.timing import timed
from benchmarks.worlds import edmonton
from benchmarks.worlds.public_data import public_file
from fleet.travel.model import Closure
from fleet.travel.road_graph import RoadGraph
from fleet.travel.router import Router
from moveup.regions.roads.osm import read_roads
from moveup.simulator.trials import run

ROUNDS = 15
UNITS, POSTS, ZONES = 100, 40, 2000


def plain_graph(graph, router):
    """Every point is a node, as in the extract. Cincinnati's roads all run both ways."""
    node = np.unique(graph.point_units, axis=0, return_inverse=True)[1]
    pieces = np.flatnonzero(graph.piece_km)
    ms = (graph.piece_km * (router.segment_ms / graph.km)[graph.segment_of_point])[pieces]
    ends = np.concatenate([node[pieces], node[pieces + 1]]), np.concatenate([node[pieces + 1], node[pieces]])
    return csr_array((np.tile(ms, 2), ends)), node


def median_seconds(work, rounds=ROUNDS):
    return float(np.median([timed(work)[1] for _ in range(rounds)]))


def queries(with_graphhopper):
    extract, random = public_file("cincinnati", "roads.osm.pbf"), np.random.default_rng(0)
    graph = RoadGraph.of(read_roads(extract))
    router = Router(graph, CLASS_SPEEDS, CLASS_SPEEDS.kmh)
    plain, node = plain_graph(graph, router)

    def places(size):
        """Beside the roads, and never asked about before, so that no label is kept for them."""
        return graph.points[random.integers(len(node), size=size)] + random.normal(0, 2e-4, (size, 2))

    def against(name, ours, theirs, peer):
        print(f"{name}: {1000 * ours:.2f} ms; {peer} {1000 * theirs:,.1f} ms, {theirs / ours:.1f} times as long")

    router.minutes(places(2), places(2))
    print(f"{plain.nnz:,} directed edges, in {graph.segments:,} segments")
    fleets = iter([(places(UNITS), places(1)) for _ in range(ROUNDS)])
    closest = median_seconds(lambda: router.minutes(*next(fleets)).argmin())
    whole = median_seconds(lambda: dijkstra(plain, indices=random.choice(node)))
    against(f"the closest of {UNITS} units", closest, whole, "one whole SciPy Dijkstra")
    matrix = median_seconds(lambda: router.minutes(places(POSTS), places(ZONES)))
    trees = median_seconds(lambda: dijkstra(plain, indices=random.choice(node, POSTS)), 3)
    against(f"{POSTS} posts × {ZONES:,} zones", matrix, trees, "SciPy")
    if with_graphhopper:
        pairs = places(POSTS).repeat(ZONES, 0), np.tile(places(ZONES), (POSTS, 1))
        against("the same", matrix, ask_graphhopper("seconds", extract, *pairs).item(), "GraphHopper, pair by pair,")
    radius_m = count(200)
    closing = median_seconds(
        lambda: Router(graph, CLASS_SPEEDS, CLASS_SPEEDS.kmh, [Closure(*places(1)[0], next(radius_m), None)]), 5
    )
    print(f"a closure: {1000 * closing:.0f} ms, {closing / whole:.1f} whole SciPy Dijkstras")


def replay(days, rounds=3):
    """The runs take turns. Each round has calls of its own, so that it finds none of their labels kept."""
    regions, seconds = {roads: edmonton.region(roads=roads) for roads in (False, True)}, {False: 0.0, True: 0.0}
    for region in regions.values():
        run(region, edmonton.calls(1, rounds), "expected")
    played = [edmonton.calls(days, seed) for seed in range(rounds)]
    for calls in played:
        for roads, region in regions.items():
            seconds[roads] += timed(run, region, calls, "expected")[1]
    without, on_roads = (sum(map(len, played)) / spent for spent in seconds.values())
    print(
        f"replay of expected: {on_roads:,.0f} calls a second on roads, {without:,.0f} without: {on_roads / without:.2f}"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["queries", "replay"])
    parser.add_argument("--no-graphhopper", action="store_true")
    parser.add_argument("--days", type=int, default=14)
    options = parser.parse_args()
    if "queries" in options.parts:
        queries(not options.no_graphhopper)
    if "replay" in options.parts:
        replay(options.days)


if __name__ == "__main__":
    main()
