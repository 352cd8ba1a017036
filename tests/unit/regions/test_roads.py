"""Reading OpenStreetMap and driving on it, on maps so small that the right answer can be seen."""

import bz2
import gzip
import lzma
import pickle
import re

import numpy as np
import pytest

from fleet.assets import Asset
from fleet.errors import InputError
from fleet.geography import Geography
from fleet.region.model import Hospital, Post, Region, Zone
from fleet.region.targets import Targets
from fleet.travel.base_map import base_map
from fleet.travel.earth import as_points
from fleet.travel.formula import Travel
from fleet.travel.model import Closure
from fleet.travel.road_graph import RoadGraph
from fleet.travel.road_settings import ROAD_CLASSES, ClassSpeeds, RoadSettings
from fleet.travel.roads import RoadTravel
from moveup.regions.roads import osm
from moveup.regions.roads.osm import read_roads
from tests.support.road_rules import RoadRules
from tests.support.shared_data import shared
from tests.support.streets import Streets, at, river_town

A_KM_A_MINUTE = RoadSettings(
    kmh=ClassSpeeds(**dict.fromkeys(ROAD_CLASSES, 60)), limit_weight=0, start_minutes=0, last_stretch_kmh=60
)
WEST, EAST = (0, -0.5), (0, 1.5)
DIRECT, ROUND = 2.0, 4.0


@pytest.fixture
def travel_on(tmp_path):
    def travel_on(streets, ferries=False, **settings):
        roads = read_roads(streets.write(tmp_path / "streets.osm"), ferries=ferries)
        return RoadTravel(roads, A_KM_A_MINUTE.model_copy(update=settings), Travel(), ["all"])

    return travel_on


def minutes(travel, origin, destination, **options):
    return round(travel.route(at(*origin), at(*destination), 0, 0, **options).minutes, 2)


def block(**tags):
    """From west to east, straight along way 2 with these tags, or round three sides of a block."""
    streets = Streets()
    streets.way((0, -1), (0, 0))
    streets.way((0, 0), (0, 0.5), (0, 1), **tags)
    streets.way((0, 1), (0, 2))
    streets.way((0, 0), (1, 0), (1, 1), (0, 1))
    return streets


@pytest.mark.parametrize(
    ("tags", "there", "back"),
    [
        ({}, DIRECT, DIRECT),
        ({"oneway": "yes"}, DIRECT, ROUND),
        ({"oneway": "-1"}, ROUND, DIRECT),
        ({"oneway": "reversible"}, ROUND, ROUND),
        ({"oneway": "yes", "oneway:emergency": "no"}, DIRECT, DIRECT),
        ({"junction": "roundabout"}, DIRECT, ROUND),
        ({"highway": "motorway"}, DIRECT, ROUND),
        ({"highway": "motorway", "oneway": "no"}, DIRECT, DIRECT),
        ({"access": "no"}, ROUND, ROUND),
        ({"access": "no", "motorcar": "yes"}, DIRECT, DIRECT),
        ({"access": "no", "emergency": "yes"}, DIRECT, DIRECT),
        ({"emergency": "no"}, ROUND, ROUND),
        ({"highway": "footway"}, ROUND, ROUND),
        ({"highway": "pedestrian", "emergency": "designated"}, DIRECT, DIRECT),
        ({"highway": "construction"}, ROUND, ROUND),
        ({"highway": None, "route": "ferry"}, ROUND, ROUND),
    ],
)
def test_tags_open_and_shut_a_road(travel_on, tags, there, back):
    travel = travel_on(block(**tags))
    assert (minutes(travel, WEST, EAST), minutes(travel, EAST, WEST)) == (there, back)


def test_a_ferry_is_taken_if_asked_for_and_only_if_it_carries_cars(travel_on):
    assert minutes(travel_on(block(highway=None, route="ferry"), ferries=True), WEST, EAST) == DIRECT
    assert minutes(travel_on(block(highway=None, route="ferry", foot="yes"), ferries=True), WEST, EAST) == ROUND


@pytest.mark.parametrize(("limit", "kmh"), [("20", 30), ("50 mph", 120), ("20;30", 30), ("none", 60), ("walk", 60)])
def test_a_speed_limit_counts_against_the_usual_one(travel_on, limit, kmh):
    travel = travel_on(block(maxspeed=limit), limit_weight=1)
    assert minutes(travel, (0, 0), (0, 1)) == pytest.approx(60 / kmh, abs=0.01)


@pytest.mark.parametrize(
    ("tags", "expected"),
    [
        ({"barrier": "bollard"}, ROUND),
        ({"barrier": "bollard", "emergency": "yes"}, DIRECT),
        ({"barrier": "gate"}, DIRECT),
    ],
)
def test_a_fixed_barrier_cuts_a_road(travel_on, tags, expected):
    streets = block()
    streets.mark((0, 0.5), **tags)
    assert minutes(travel_on(streets), WEST, EAST) == expected


@pytest.mark.parametrize(
    ("restriction", "tags", "expected"),
    [
        (("no_straight_on", 1, (0, 0), 2), {}, ROUND),
        (("only_left_turn", 1, (0, 0), 4), {}, ROUND),
        (("only_straight_on", 1, (0, 0), 2), {}, DIRECT),
        (("no_straight_on", 1, [2], 3), {}, ROUND),
        (("only_left_turn", 1, [2], 4), {}, 6.0),
        (("no_straight_on", 1, (0, 0), 2), {"except": "psv;emergency"}, DIRECT),
        (("no_straight_on", 1, (0, 0), 3), {}, DIRECT),
        (("no_straight_on", 1, (0, 0), 99), {}, DIRECT),
    ],
)
def test_a_turn_restriction_binds_one_direction(travel_on, restriction, tags, expected):
    streets = block()
    streets.restrict(*restriction, **tags)
    travel = travel_on(streets)
    assert (minutes(travel, WEST, EAST), minutes(travel, EAST, WEST)) == (expected, DIRECT)


def test_nothing_snaps_to_an_island_of_the_graph(travel_on):
    streets = block()
    streets.way((-0.3, 1.2), (-0.3, 1.8))
    streets.way((0, 1), (-0.2, 1.4), (-0.2, 1.6), oneway="yes")  # no way back
    assert minutes(travel_on(streets), WEST, (-0.3, 1.5)) == DIRECT + 0.3


def divided_motorway():
    """Its carriageways lie 20 m apart. A street runs 100 m to the south, and meets them only at their ends."""
    streets = Streets()
    streets.way((-0.1, 0), (0, 0), (0, 10), (-0.1, 10), highway="motorway")
    streets.way((-0.1, 10), (0.02, 10), (0.02, 0), (-0.1, 0), highway="motorway")
    streets.way((-0.1, 0), (-0.1, 10))
    return streets


def test_a_call_beside_a_motorway_is_reached_from_the_street_and_one_on_it_from_the_motorway(travel_on):
    travel = travel_on(divided_motorway())
    assert minutes(travel, (-0.1, 5), (-0.015, 5)) == pytest.approx(0.085, abs=0.01)
    assert minutes(travel, (-0.1, 5), (0, 5)) == 10.1


def test_a_heading_tells_the_carriageway_and_so_does_the_destination(travel_on):
    travel, between, goal = travel_on(divided_motorway()), (0.008, 2), (-0.1, 0)
    assert minutes(travel, between, goal, heading=270) == 2.13
    assert minutes(travel, between, goal, heading=90) == minutes(travel, between, goal) > 18
    assert minutes(travel, between, goal, heading=travel.likely_heading(at(*between), at(*goal))) == 2.13


def test_turning_round_and_setting_off_take_time(travel_on):
    travel = travel_on(block(), start_minutes=0.5)
    assert [minutes(travel, WEST, EAST, heading=heading) for heading in (90, 270)] == [2.5, 2.75]
    assert [minutes(travel, WEST, (0, east)) for east in (-0.5, -0.375)] == [0, 0.5]


def test_a_unit_on_a_junction_may_take_any_of_its_roads(travel_on):
    streets = Streets()
    streets.way((0, 0), (0, 1), (1, 1), (1, 0), (0, 0), oneway="yes")
    streets.way((0, 0), (0, -1))
    travel = travel_on(streets)
    assert minutes(travel, (0, 0), (0, -1)) == minutes(travel, (0, -1), (0, 0)) == 1


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    def placed(kind, name, *km, **rest):
        return kind(id=name, **dict(zip(("lat", "lon"), at(*km), strict=True)), **rest)

    return Region(
        name="town",
        timezone="UTC",
        targets=Targets(minutes=6),
        posts=[placed(Post, "north", 0.05, 5), placed(Post, "south", -1.05, 3)],
        hospitals=[placed(Hospital, "across", 0.05, 5), placed(Hospital, "far", -3.05, 5)],
        zones=[placed(Zone, "bank", -0.05, 5, calls_per_hour=[1])],
        road_graph=read_roads(river_town().write(tmp_path_factory.mktemp("town") / "town.osm")),
        roads=A_KM_A_MINUTE,
    )


def test_the_river_is_crossed_only_at_its_bridge(town):
    geography, scene = Geography(town), at(-0.05, 5)
    assert geography.zone_minutes(0)[0] == pytest.approx([10.1, 3], abs=0.01)
    assert geography.nearest_hospital(scene) == at(-3.05, 5)
    route = geography.route(at(0.05, 5), scene, 0, siren=False)
    assert (route.km, route.minutes) == pytest.approx((10.1, 1.3 * 10.1), abs=0.02)
    assert route.at(route.arrives / 2) == pytest.approx(at(0, 0), abs=1e-5)
    assert [route.heading_at(share * route.arrives) for share in (0.2, 0.8)] == pytest.approx([270, 90], abs=0.1)
    assert (route.line()[0], route.line()[-1]) == (at(0.05, 5), scene)


def test_a_closure_changes_times_at_once_and_its_end_restores_them(town):
    geography, bridge = Geography(town), at(0, 0)
    usual = geography.zone_minutes(0)[0].tolist()
    geography.set_closures([Closure(*bridge, 25, 11)])
    assert geography.zone_minutes(0)[0] == pytest.approx([10.6, 3], abs=0.01)
    slowed = geography.version
    geography.set_closures([Closure(*bridge, 25, None)])
    assert geography.zone_minutes(0)[0] == pytest.approx([120.1, 3], abs=0.01)
    assert len({"", slowed, geography.version}) == 3
    geography.set_closures([])
    assert (geography.zone_minutes(0)[0].tolist(), geography.version) == (usual, "")


def test_a_call_inside_a_closure_is_reached_from_the_nearest_open_road(town):
    geography = Geography(town)
    geography.set_closures([Closure(*at(-1.55, 3), 100, None)])
    assert geography.trip_minutes(at(-1.05, 3), at(-1.5, 3), 0) == pytest.approx(0.45, abs=0.01)
    geography.set_closures([Closure(*at(0, 3), 50_000, None)])
    assert geography.route(at(-1.05, 3), at(-2.05, 3), 0, siren=True).minutes == pytest.approx(121, abs=0.01)


def test_a_closure_that_cuts_off_a_village_says_so_and_one_before_a_lane_does_not(travel_on):
    streets = river_town()
    streets.way((3.05, 6), (3.05, 6.2), (3.05, 6.3))
    streets.way((3.05, 6.3), (3.05, 6.5))
    streets.way((-3.05, 6), (-3.05, 6.3))
    streets.way((-3.05, 6.3), (-3.05, 9))
    travel = travel_on(streets).under(tuple(Closure(*at(north, 6.15), 20, None) for north in (3.05, -3.05)), 1)
    assert minutes(travel, (3.05, 5), (3.05, 6.4)) == 1.4
    assert minutes(travel, (-3.05, 5), (-3.05, 6.4)) == 121.4


def test_without_roads_a_closure_slows_the_part_of_the_line_within_it(town):
    geography, trip = Geography(town.model_copy(update={"road_graph": None})), (at(0, 0), at(0, 4), 0)
    usual = geography.trip_minutes(*trip)
    geography.set_closures([Closure(*at(0, 2), 1000, 3), Closure(*at(3, 2), 1000, None)])
    geography.set_pace(1.1)
    assert geography.trip_minutes(*trip) == geography.route(*trip, siren=True).minutes
    assert geography.trip_minutes(*trip) == pytest.approx(2 * 1.1 * usual, rel=1e-3)


def test_capacities_and_diversions_replace_the_earlier_ones(town):
    geography = Geography(town)
    geography.set_capacity({"north": 0})
    geography.set_capacity({"south": 5})
    assert (geography.capacity.tolist(), geography.total_capacity) == ([2, 5], 7)
    for diverting, goal in ((["far"], (0.05, 5)), (["far", "across"], (-3.05, 5))):
        geography.set_diverting(diverting)
        assert geography.nearest_hospital(at(-0.05, 5)) == at(*goal)


def test_a_regions_json_names_its_roads_and_its_pickle_carries_them(town):
    roads, text = town.road_graph, town.model_dump_json()
    assert roads.hash in text and len(text) < 10_000
    assert roads.content in pickle.dumps(town) and Region.model_validate_json(text) == town
    unknown = Region.model_validate_json(text.replace(roads.hash, "0" * 64))
    with pytest.raises(InputError, match="which is not here"):
        Geography(unknown)
    with pytest.raises(InputError, match="has another hash"):
        unknown.road_graph.give(roads.content)
    for damaged in (roads.content[:-40], roads.content[:400] + bytes(40) + roads.content[440:], b"roads"):
        with pytest.raises(InputError, match="the roads are damaged"):
            RoadGraph.of(Asset.of(damaged))


def test_the_base_map_has_whole_streets_the_river_and_the_credit(town):
    drawn = base_map(town.road_graph)
    lines = {tuple(each["properties"].values()): each["geometry"]["coordinates"] for each in drawn["features"]}
    (avenue,) = lines["residential", "Avenue 2"]
    assert sorted(avenue) == [pytest.approx(at(0.55, block / 2)[::-1], abs=1e-5) for block in range(13)]
    assert ("river",) in lines and "OpenStreetMap" in drawn["attribution"]


def ways_first(text):
    lines = text.splitlines()
    return "\n".join(
        [*lines[:2], *sorted(lines[2:-1], key=lambda line: not line.startswith("<way")), lines[-1]]
    ).encode()


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: gzip.compress(text.encode()),
        lambda text: bz2.compress(text.encode()),
        lambda text: lzma.compress(text.encode()),
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: re.sub(r'(id|ref)="', r'\1="-', text).encode(),
        lambda text: text.replace('<nd ref="1"/>', '<nd ref="77"/><nd ref="1"/><nd ref="1"/>').encode(),
        ways_first,
    ],
    ids=["gzip", "bzip2", "xz", "windows", "an editor's ids", "missing and repeated nodes", "ways first"],
)
def test_an_extract_is_read_however_it_was_saved(tmp_path, saved):
    (tmp_path / "download").write_bytes(saved(block().xml()))
    assert RoadGraph.of(read_roads(tmp_path / "download")).km.sum() == pytest.approx(6, abs=0.01)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "the file is empty"),
        (b"<!DOCTYPE html><html>Not found</html>", "not OpenStreetMap data"),
        (block().xml().encode()[:-90], "damaged, cut short"),
        (gzip.compress(block().xml().encode())[:-60], "cannot be unpacked"),
        (b"\0\0\0\r\n\tOSMHeader\x18/" + bytes(99), "damaged, cut short"),
        (Streets().xml().encode(), "holds no road"),
        (re.sub("<node.*", "", block().xml()).encode(), "not the positions of their nodes"),
        (block().xml().replace('k="highway"', 'k="oneway" v="yes"/><tag k="highway"').encode(), "do not join up"),
        (block().xml().replace('lat="41.', 'lat="51.').encode(), r"around 51\.5., -81\.7., which is 1,11. km from"),
    ],
    ids=range(9),
)
def test_a_useless_extract_is_refused_with_the_cause(tmp_path, content, cause):
    (tmp_path / "roads.osm").write_bytes(content)
    with pytest.raises(InputError, match=f"roads.osm: .*{cause}"):
        read_roads(tmp_path / "roads.osm", as_points([at(0, 0)]))


def test_an_extract_is_clipped_to_the_region_and_refused_past_the_limits(tmp_path, monkeypatch):
    streets = block()
    for east in range(2, 60):
        streets.way((0, east), (0, east + 1))
    path, region = streets.write(tmp_path / "state.osm"), as_points([at(0, 0), at(1, 1.5)])
    monkeypatch.setattr(osm, "_ON_DISK_BYTES", 0)
    assert RoadGraph.of(read_roads(path, region)).km.sum() == pytest.approx(16, abs=0.05)
    for limit in ("MOST_POINTS", "MOST_FILE_BYTES"):
        monkeypatch.setattr(osm, limit, 10)
        with pytest.raises(InputError, match="the limit of"):
            read_roads(path, region)


def test_no_route_in_moscow_breaks_a_rule_of_the_extract():
    extract = shared("data/osm/moscow-2013.osm.pbf")
    rules, roads = RoadRules(extract), read_roads(extract)
    travel, points = RoadTravel(roads, RoadSettings(), Travel(), ["all"]), RoadGraph.of(roads).points
    ends = np.random.default_rng(0).choice(points, (300, 2)) + 1e-4
    lines = [travel.route(*pair, 0, 0).line() for pair in ends.tolist()]
    assert sum(map(sum, map(rules.faults, lines))) == 0
    assert min(np.sum([rules.faults(line[::-1]) for line in lines], axis=0)) > 0
