import numpy as np
import pytest
from scipy.stats import gamma

from fleet.demand.learned import DemandShift
from fleet.geography import Geography
from fleet.learning.beliefs import Beliefs, believe
from fleet.policies import make_policy
from fleet.policies.expected.cells import Territory
from fleet.policies.expected.sites import Sites
from fleet.policies.expected.unit_returns import forecast_of, returns, stay_of
from fleet.policies.move_budget import Budget
from fleet.policies.problem import Problem
from fleet.policies.situation import BusyUnit, FreeUnit, Situation, Trigger
from fleet.region.model import Post
from fleet.travel.formula import FormulaTravel
from fleet.values import NO_POST
from tests.support.scene import KM, START, Cad, at_km, line_region, moved, moves_in

NOW = START.timestamp()
SOUTH = [0.4] * 5 + [0.0] * 12
BUSY_SOUTH = [4.0] * 5 + [0.0] * 12
BOTH_ENDS = [0.5] + [0.0] * 15 + [0.5]


def point(km):
    return tuple(at_km(km).values())


def waiting(name, post, **fields):
    return FreeUnit(name, point(4 * post), post, **fields)


def freed(name, km, **fields):
    return FreeUnit(name, point(km), NO_POST, **fields)


def place(region, free, busy=(), policy="expected", saved_moves=0.0, **search):
    geography = Geography(region)
    period = geography.calendar.span_at(NOW).period
    budget = Budget(region.policy.moves_per_shift * (len(free) + len(busy)), saved_moves)
    problem = Problem(Situation(NOW, period, Trigger.FREED, list(free), list(busy), budget), geography)
    layout = make_policy(policy, geography, None).place(problem, **search)
    assert problem.permits(layout.posts)
    return layout


def test_dispatch_that_leaves_the_demand_bare_draws_a_move():
    cad = Cad(line_region(demand=SOUTH), "expected").log_on(A="P0", B="P4")
    cad.call("c", 0)
    assert moved(cad.dispatch("A", "c"))["B"] in ("P0", "P1")


def test_small_gain_is_not_worth_a_move():
    region = line_region(demand=[0.5] + [0.0] * 15 + [0.51])
    assert place(region, [waiting("A", 0)]).posts == [0]


def hours_of_moves(hours, idle=(), **settings):
    """Every two hours, B alone could close a gap. The `idle` units only earn moves."""
    cad = Cad(line_region(demand=[1.0] * 5 + [0.0] * 12, **settings), "expected")
    for name in idle:
        cad.status(name, "out_of_service")
    moved_at = []
    for hour in range(0, hours, 2):
        cad.status("B", "out_of_service")
        cad.log_on(A="P0", B="P4")
        advice = cad.status("A", "out_of_service")
        moved_at += [hour for move in moves_in(advice) if move.unit == "B" and move.from_post]
        cad.follow(advice)
        cad.wait(121)
    return moved_at


@pytest.mark.parametrize(("budget", "hours"), [(0, []), (1, [0, 2, 12, 14]), (2, [0, 2, 4, 6, 12, 14, 16, 18])])
def test_no_crew_gets_over_twice_the_budget_in_any_12_hours(budget, hours):
    assert hours_of_moves(22, idle="CDEFGH", policy={"moves_per_shift": budget}) == hours


def test_crew_limit_is_kept_whatever_the_budget():
    assert hours_of_moves(22, idle="CDEFGH", rules={"max_crew_moves": 2}) == [0, 2, 12, 14]


def test_fleet_that_always_has_cause_to_move_keeps_its_budget_over_five_days():
    moves = len(hours_of_moves(120, policy={"moves_per_shift": 1}))
    assert 0.85 <= moves / 2 / 10 <= 1  # two units, ten shifts


def test_freed_unit_leaves_the_end_where_another_is_about_to_be_free():
    def post_beside(km):
        busy = BusyUnit("B", "at_hospital", NOW - 40 * 60, point(km), NOW - 40 * 60)
        return place(line_region(demand=BOTH_ENDS), [freed("A", 8)], [busy]).posts

    assert (post_beside(0), post_beside(16)) == ([4], [0])


def test_unit_that_goes_off_duty_from_the_hospital_is_not_counted_on():
    busy = BusyUnit("B", "at_hospital", NOW - 40 * 60, point(0), NOW - 40 * 60, shift_end=NOW)
    region = line_region(demand=[0.55] + [0.0] * 15 + [0.5])
    assert place(region, [freed("A", 8)], [busy]).posts == [0]


def test_freed_unit_goes_where_the_coming_period_has_its_calls():
    def post_when_day_starts(clock):
        periods = [{"name": "night", "start": "00:00"}, {"name": "day", "start": clock}]
        zones = [
            {"id": "south", **at_km(0), "calls_per_hour": [2, 0]},
            {"id": "north", **at_km(16), "calls_per_hour": [0, 1.5]},
        ]
        return place(line_region(periods=periods, zones=zones), [freed("A", 8)]).posts

    assert (post_when_day_starts("08:05"), post_when_day_starts("10:00")) == ([4], [0])  # it is 08:00


def test_cover_is_judged_for_each_capability_that_calls_need():
    def post_of_als(needs):
        region = line_region(demand=[0.6] + [0.0] * 15 + [0.3], targets={"minutes": 5.1, "needs": needs})
        return place(region, [freed("A", 8, capabilities=("als",)), waiting("B", 0, pinned=True)]).posts[0]

    assert (post_of_als({}), post_of_als({"als": 0.8})) == (4, 0)


def test_chain_closes_a_far_gap_sooner_than_the_freed_unit_could():
    region = line_region(demand=[0.0] * 8 + [1.0] + [0.0] * 7 + [1.0], capacity=1)
    free = [freed("A", 4), waiting("B", 2)]
    assert place(region, free, saved_moves=6, effort=0).posts == [4, 2]
    assert place(region, free, saved_moves=6).posts == [2, 4]


def test_prepared_move_of_a_crew_that_has_spent_its_budget_is_dropped():
    tired = waiting("A", 4, moves=tuple((NOW - 1000 * ago, 3) for ago in (9, 8, 7, 6)))
    assert place(line_region(demand=SOUTH), [tired], start=[1], effort=0).posts == [4]


@pytest.mark.parametrize("start", [None, [0, 1]])
def test_one_advice_spends_no_more_than_the_fleet_has(start):
    def moves(saved_moves):
        free = [waiting("A", 4), waiting("B", 4)]
        return 2 - place(line_region(demand=BUSY_SOUTH), free, saved_moves=saved_moves, start=start).posts.count(4)

    assert [moves(saved) for saved in (-2, -1, 0)] == [0, 1, 2]


@pytest.mark.parametrize("km", [60, 150, 4000])
def test_no_unit_is_sent_to_a_far_post_for_the_cover_that_it_gives_on_the_way(km):
    posts = [{"id": "near", **at_km(0)}, {"id": "stray", **at_km(km)}]
    zones = [{"id": "z", **at_km(12), "calls_per_hour": [2]}, {"id": "y", **at_km(0), "calls_per_hour": [0.1]}]
    region = line_region(zones=zones, hospitals=[{"id": "H", **at_km(12)}])
    region = region.model_copy(update={"posts": tuple(Post(**post) for post in posts)})
    assert place(region, [freed("A", 8)]).posts == [0]


def test_way_passes_the_sites_that_lie_on_it():
    ways = Sites(Geography(line_region(hospitals=[], demand=[1.0]))).ways(np.array([1.0, 5.0, 11.0, 12.0]), 0)
    assert ways[0].tolist() == [[0, 0, 0, 0], [0, 1, 1, 1], [0, 1, 2, 2], [0, 1, 3, 3], [0, 1, 3, 4]]


AFTER_MINUTES = np.array([5.0, 15.0, 40.0, 60.0])
HOSPITALS = [{"id": "H", **at_km(6)}, {"id": "N", **at_km(15)}]


def returns_of(unit, beliefs=None, diverting=(), **settings):
    """For each km at which the unit may come free, the chances."""
    geography = Geography(line_region(**settings))
    geography.set_diverting(diverting)
    sites, (stay, stayed) = Sites(geography), stay_of(unit, NOW)
    forecast = forecast_of(geography, sites, beliefs or Beliefs(), 0)
    found = returns(forecast, AFTER_MINUTES, np.array([stay]), np.array([stayed]), sites.nearest([unit.destination]))
    return {round((sites.positions[route[0], 0] - 39) / KM): chances for _, route, chances in zip(*found, strict=True)}


def test_forecast_agrees_with_drawn_service_times():
    drawn = gamma.rvs(4, scale=8, size=100_000, random_state=0)
    at_hospital = returns_of(BusyUnit("A", "at_hospital", NOW - 1200, point(6), NOW - 1200))
    assert at_hospital[6] == pytest.approx([(drawn[drawn > 20] < 20 + t).mean() for t in AFTER_MINUTES], abs=0.01)

    on_its_way = returns_of(BusyUnit("A", "en_route", NOW - 60, point(16), NOW + 180))
    assert list(on_its_way) == [16, 6]
    assert on_its_way[16] == pytest.approx([0.3 * (3 + drawn / 2 < t).mean() for t in AFTER_MINUTES], abs=0.01)


def test_forecast_follows_each_hospitals_present_stay():
    drawn, unit = (
        gamma.rvs(4, scale=20, size=100_000, random_state=0),
        BusyUnit("A", "at_hospital", NOW, point(15), NOW),
    )
    chances = returns_of(unit, Beliefs(handover_minutes=(32, 80)), hospitals=HOSPITALS)[15]
    assert chances == pytest.approx([(drawn < t).mean() for t in AFTER_MINUTES], abs=0.01)


def test_forecast_follows_where_patients_go():
    def places(**today):
        return set(returns_of(BusyUnit("A", "on_scene", NOW, point(12), NOW), hospitals=HOSPITALS, **today)) - {12}

    assert (places(), places(diverting=["N"]), places(diverting=["H", "N"])) == ({15}, {6}, {15})
    assert places(beliefs=Beliefs(hospital_shares=((1, 0), (0.5, 0.5)))) == {6, 15}


@pytest.mark.parametrize(
    "settings",
    [
        {"posts": 1, "demand": [1.0]},
        {"hospitals": []},
        {"targets": {"minutes": 1.001}},
        {"targets": {"minutes": 600, "needs": {"als": 1, "bariatric": 0.5}}},
        {"demand": [1e-6, 0.0]},
        {"demand": [1e6, 1.0]},
        {"travel": {"spread": 0}, "service": {"scene_shape": 5000, "hospital_shape": 0.1}},
    ],
)
def test_odd_regions_still_get_a_finite_answer(settings):
    busy = [BusyUnit("B", status, NOW - 86_400, point(3), NOW - 86_400) for status in ("on_scene", "on_break")]
    assert np.isfinite(place(line_region(**settings), [freed("A", 2), waiting("C", 0)], busy).score).all()


@pytest.mark.parametrize("seed", range(8))
def test_dmexclp_takes_the_post_that_adds_most_expected_coverage(seed):
    random = np.random.default_rng(seed)
    demand, others = random.random(17).tolist(), random.integers(0, 5, 3).tolist()

    def coverage(posts):
        return sum(d * (1 - 0.4 ** sum(abs(4 * post - km) <= 4 for post in posts)) for km, d in enumerate(demand))

    region = line_region(demand=demand, capacity=4, policy={"busy": 0.4})
    free = [freed("A", 0), *(waiting(f"B{n}", post) for n, post in enumerate(others))]
    best = max(range(5), key=lambda post: coverage([post, *others]))
    assert place(region, free, policy="dmexclp").posts == [best, *others]


class River(FormulaTravel):
    """Crossing km 8.5 takes ten minutes more."""

    def minutes(self, origins, destinations, period, **options):
        north_of_it = [places[:, 0] > at_km(8.5)["lat"] for places in (origins, destinations)]
        return super().minutes(origins, destinations, period, **options) + 10 * np.not_equal.outer(*north_of_it)


def test_no_cell_spans_a_river(monkeypatch):
    def cells(travel):
        zones = [{"id": f"Z{km}", **at_km(km), "calls_per_hour": [1]} for km in (8.4, 8.6)]
        region = line_region(zones=zones)
        monkeypatch.setattr("fleet.geography.FormulaTravel", travel)
        geography = Geography(region)
        return len(Territory(geography, Sites(geography)).demand(0)[0])

    assert (cells(FormulaTravel), cells(River)) == (1, 2)


def test_policy_follows_demand_that_is_learned_while_it_runs():
    geography = Geography(line_region(demand=[0.5] + [0.0] * 16))
    policy, situation = (
        make_policy("expected", geography, None),
        Situation(NOW, 0, Trigger.FREED, [freed("A", 8)], [], Budget(2)),
    )
    assert policy.place(Problem(situation, geography)).posts == [0]
    believe(geography, Beliefs(DemandShift(surges=((16, 3.0),))))
    assert policy.place(Problem(situation, geography)).posts == [4]


def test_freed_unit_takes_the_nearer_of_two_posts_that_give_the_same_cover():
    region = line_region(demand=BOTH_ENDS, hospitals=[])
    assert [place(region, [freed("A", km)]).posts for km in (5, 11)] == [[0], [4]]
