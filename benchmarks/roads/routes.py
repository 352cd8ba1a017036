"""Routes on real extracts: their lengths against GraphHopper's, and whether they keep to one-ways and restrictions."""

import argparse

import numpy as np

from benchmarks.roads.peer import CLASS_SPEEDS, ask_graphhopper
from benchmarks.worlds.public_data import public_file
from fleet.travel.road_graph import RoadGraph
from fleet.travel.router import Router
from moveup.regions.roads.osm import read_roads
from tests.support.road_rules import RoadRules

EXTRACTS = {"malta": "malta-2016.osm.pbf", "baltimore": "baltimore-2015.osm.pbf", "moscow": "moscow-2013.osm.pbf"}


def pairs_on_roads(graph, count, random):
    """Middles of pieces of road, drawn by length. Both ends lie in one part of the graph, since ferries are off."""
    part = np.full(graph.segments, -1)
    np.maximum.at(part, graph.arcs.edge // 2, graph.arcs.parts())
    weights = graph.piece_km * ~graph.tunnel[graph.segment_of_point]
    pieces = random.choice(len(weights), (4 * count, 2), p=weights / weights.sum())
    origin_part, destination_part = part[graph.segment_of_point[pieces]].T
    pieces = pieces[origin_part == destination_part][:count].T
    return (graph.points[pieces] + graph.points[pieces + 1]) / 2


def compare(name, count, seed):
    extract = public_file("osm", EXTRACTS[name])
    graph, rules = RoadGraph.of(read_roads(extract)), RoadRules(extract)
    router = Router(graph, CLASS_SPEEDS, CLASS_SPEEDS.kmh)
    origins, destinations = pairs_on_roads(graph, count, np.random.default_rng(seed))
    drives = [router.drive(*ends) for ends in zip(origins.tolist(), destinations.tolist(), strict=True)]
    theirs = ask_graphhopper("lengths", extract, origins, destinations)
    off = np.abs(np.array([km for _, km, _ in drives]) / theirs - 1)
    print(
        f"{name}: {len(off):,} pairs; within 5 % {np.mean(off <= 0.05):.1%}, within 1 % {np.mean(off <= 0.01):.1%}; "
        f"GraphHopper found no route for {np.isnan(theirs).sum()}"
    )

    tempting = [line for line in rules.lines_through_forbidden_turns() if rules.faults(line) == (0, 1)]
    for start, via, end in np.array(tempting):
        drives.append(router.drive(((start + via) / 2).tolist(), ((via + end) / 2).tolist()))
    # The middle of a piece is no point of the extract, so these lines' ends are moved to those of their pieces.
    lines = [bends[:, :2].tolist() for _, _, bends in drives]
    lines[count:] = [[start, *line[2:-2], end] for (start, _, end), line in zip(tempting, lines[count:], strict=True)]
    wrong, forbidden = np.sum([rules.faults(line) for line in lines], axis=0)
    print(f"  with {len(tempting)} pairs across a forbidden turn: {wrong} wrong ways, {forbidden} forbidden turns")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("extracts", nargs="*", default=["malta"], help=f"of {', '.join(EXTRACTS)}")
    parser.add_argument("--pairs", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    for name in options.extracts:
        compare(name, options.pairs, options.seed)


if __name__ == "__main__":
    main()
