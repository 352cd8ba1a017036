"""A twin is fitted to the log of a world that it does not know, and must find that world again."""

import pickle
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta

import numpy as np
import polars as pl
import pytest
from scipy import stats

from fleet.region.model import Hospital, Post, Zone
from fleet.region.service_times import ServiceTimes
from fleet.region.targets import Targets
from fleet.travel.formula import Travel
from moveup.regions.learning.duty import on_duty
from moveup.regions.learning.service_times import learn_times
from moveup.replay.comparison import compare
from moveup.simulator.calibration import days_to_fit, fit_twin
from moveup.simulator.calibration.sampled import Sampled, _hour_matters
from moveup.simulator.practice import Practice
from moveup.simulator.staffing import Slot
from moveup.simulator.trials import run
from moveup.simulator.world import World
from tests.support.logged import as_log, logged_rows
from tests.support.served import town

POSTS = [(39 + north / 25, -84.5 + east / 20) for north in (-1, 0, 1) for east in (-1, 0, 1)]
HOMES = {f"M{post}": POSTS[post] for post in (0, 2, 4, 5, 6, 7, 8)}
DAYTIME = frozenset(24 * day + hour for day in range(7) for hour in range(8, 20))
SLOTS = tuple(Slot(unit, DAYTIME) if unit in ("M5", "M7") else Slot(unit) for unit in HOMES)
SPLIT = date(2026, 7, 15)
BELIEF = town(
    timezone="UTC",
    units=9,
    targets=Targets(minutes=9, routine_minutes=14),
    posts=[Post(id=f"P{row}", lat=lat, lon=lon) for row, (lat, lon) in enumerate(POSTS)],
    zones=[Zone(id=f"Z{row}", lat=lat, lon=lon, calls_per_hour=(0.4, 0.4)) for row, (lat, lon) in enumerate(POSTS)],
    hospitals=[Hospital(id="North", lat=39.03, lon=-84.5), Hospital(id="South", lat=38.97, lon=-84.5)],
)


class SlowInTheSouth(World):
    def jobs(self, calls, seed):
        for job in super().jobs(calls, seed):
            if self.region.hospitals[self.hospital(job)].id == "South":
                job.hospital_minutes += 20
            yield job


TRUTH = SlowInTheSouth(
    BELIEF.model_copy(
        update={
            "travel": Travel(period_factors={"day": 1.25, "night": 1.25}, spread=0.2),
            "service": ServiceTimes(call_taking_minutes=1.5, routine_call_taking_minutes=4, routine_scene_minutes=8),
        }
    ),
    practice=Practice(HOMES),
    slots=SLOTS,
)


def generated_calls(days=21, a_day=55):
    random, count = np.random.default_rng(0), days * a_day
    start = datetime(2026, 7, 1, tzinfo=UTC)
    return pl.DataFrame(
        {
            "call_id": [f"c{number}" for number in range(count)],
            "time": [start + timedelta(days=day) for day in np.sort(random.uniform(0, days, count))],
            "lat": random.uniform(38.945, 39.055, count),
            "lon": random.uniform(-84.57, -84.43, count),
            "priority": random.choice(["urgent", "routine"], count, p=[0.6, 0.4]),
        }
    ).with_columns(units=1, needs=pl.lit([], pl.List(pl.String)))


@pytest.fixture(scope="module")
def rows():
    return logged_rows(TRUTH, generated_calls())


@pytest.fixture(scope="module")
def log(rows):
    return as_log(rows, "UTC")


@pytest.fixture(scope="module")
def twin(log):
    return fit_twin(BELIEF, log.between(None, SPLIT))


def late_shares(world, calls):
    """Of urgent and of routine calls."""
    records = [run(BELIEF, calls, "recorded", seed=seed, world=world) for seed in (1, 2)]
    urgent = (calls["priority"] == "urgent").to_numpy()
    return [np.mean([one.late[among].mean() for one in records]) for among in (urgent, ~urgent)]


def test_the_hours_on_duty_are_found(log):
    duty = on_duty(log)
    truth = np.array([[hour in slot.hours for hour in range(168)] for slot in SLOTS])
    assert duty.units == list(HOMES)
    assert np.abs(duty.shares - truth).mean() < 0.03


def test_a_rare_visitor_is_not_taken_for_a_unit_on_duty(log):
    unit = pl.when(pl.int_range(pl.len()) % 200 == 7).then(pl.lit("Visitor")).otherwise("unit")
    duty = on_duty(replace(log, unit_rows=log.unit_rows.with_columns(unit=unit)))
    assert duty.shares[duty.units.index("Visitor")].mean() < 0.2


def test_a_log_that_names_only_stations_still_has_enough_units(rows, log):
    station = pl.col("unit").replace({"M0": "A", "M2": "A", "M4": "A", "M5": "B", "M6": "B", "M7": "B", "M8": "B"})
    twin = fit_twin(BELIEF, as_log(rows.head(500).with_columns(station).drop("from_lat", "from_lon"), "UTC"))
    assert {"A", "A #2", "B", "B #2"} <= {slot.unit for slot in twin.slots}
    ours, theirs = (run(BELIEF, log.calls[:500], "recorded", world=world) for world in (twin, TRUTH))
    assert ours.units == pytest.approx(theirs.units, abs=1)
    assert (ours.waiting_minutes > 0).mean() == pytest.approx((theirs.waiting_minutes > 0).mean(), abs=0.05)


def test_homes_speeds_and_each_hospitals_handover_are_found(twin):
    assert twin.practice == Practice(HOMES, roaming=False)
    assert twin.drives.pace.median() == pytest.approx(1.25, rel=0.04)
    north, south = (twin.hospitals.handover.median(hospital) for hospital in (0, 1))
    assert south - north == pytest.approx(20, abs=4)
    assert twin.hospitals.nearest_share == 1
    assert any("no times en route" in sentence for sentence in twin.assumed)


def test_the_twin_is_late_as_often_as_the_world_and_the_belief_is_not(twin, log):
    truth = late_shares(TRUTH, log.calls)
    assert late_shares(pickle.loads(pickle.dumps(twin)), log.calls) == pytest.approx(truth, abs=0.045)
    assert truth[0] - late_shares(World(BELIEF), log.calls)[0] > 0.2


def test_without_positions_or_hospitals_in_the_log_the_lengths_of_the_drives_tell(rows, log):
    blind = fit_twin(BELIEF, as_log(rows.drop("from_lat", "from_lon", "hospital"), "UTC").between(None, SPLIT))
    assert len(blind.practice.homes.items() & HOMES.items()) >= 6
    assert blind.hospitals.nearest_share > 0.85
    assert late_shares(blind, log.calls) == pytest.approx(late_shares(TRUTH, log.calls), abs=0.05)
    assert any("where drives began" in sentence for sentence in blind.assumed)


def test_a_dispatcher_who_often_sends_a_farther_unit_is_found_out(twin):
    careless = TRUTH.but(practice=Practice(HOMES, choice_spread=0.7))
    fitted = fit_twin(BELIEF, as_log(logged_rows(careless, generated_calls(10)), "UTC"))
    assert twin.practice.choice_spread == 0
    assert fitted.practice.choice_spread == pytest.approx(0.7, abs=0.25)


def test_the_check_uses_only_unfitted_days_and_distrusts_a_service_that_has_changed(twin, log):
    played = log.between(SPLIT - timedelta(days=2)).calls
    figures = compare(BELIEF, played, ["recorded"], world=twin).figures
    found = figures.twin
    assert (found.fitted_to, found.checked_from) == (SPLIT - timedelta(days=1), SPLIT)
    assert sum(check.recorded.calls for check in found.checks) == len(log.between(SPLIT))
    assert [check.target_minutes for check in found.checks] == [9, 14]
    assert found.trust in ("good", "fair")
    assert figures.runs[0].units == 6
    assert any("the log shows 6 units" in warning for warning in figures.warnings)
    slower = compare(BELIEF, played.with_columns(pl.col("response_minutes") * 1.6), ["recorded"], world=twin).figures
    assert slower.twin.trust == "poor"
    assert slower.twin.statement in slower.warnings


def test_cancelled_calls_keep_a_unit_briefly_and_count_in_no_response_time(rows):
    def cancelled(column, value):
        return pl.when(pl.int_range(pl.len()) % 5 == 1).then(value).otherwise(column).alias(column)

    soon = (pl.col("dispatched").str.to_datetime(time_zone="UTC") + pl.duration(minutes=2)).dt.to_string("%FT%TZ")
    blank = [cancelled(column, None) for column in ("on_scene", "transporting", "at_hospital", "hospital")]
    log = as_log(rows.head(400).with_columns(*blank, cancelled("available", soon)), "UTC")
    twin = fit_twin(BELIEF, log)
    replayed = compare(BELIEF, log.calls, ["recorded", "static"], world=twin)
    assert twin.steps["cancel"].median() == pytest.approx(2, abs=0.02)
    for one, record in zip(replayed.figures.runs, replayed.records.values(), strict=True):
        assert (one.answered, one.cancelled, sum(group.calls for group in one.by_priority)) == (400, 80, 320)
        assert record.cancelled.tolist() == log.calls["response_minutes"].is_null().to_list()
    assert (replayed.figures.twin.checked_from, replayed.figures.twin.trust == "good") == (None, False)


@pytest.mark.parametrize(
    "kept",
    [
        [],
        ["unit"],
        ["on_scene"],
        ["unit", "dispatched", "available"],
        ["from_lat", "from_lon", "on_scene", "available"],
    ],
)
@pytest.mark.parametrize("count", [1, 120])
def test_any_part_of_a_log_gives_a_twin_that_answers_every_call_and_says_what_it_assumed(rows, kept, count):
    log = as_log(rows.head(count).select("call_id", "time", "lat", "lon", *kept), "UTC")
    region = BELIEF.model_copy(update={"hospitals": ()}) if "on_scene" in kept else BELIEF
    figures = compare(region, log.calls, ["recorded"], world=fit_twin(region, log)).figures
    assert figures.runs[0].answered == count
    assert len(figures.twin.assumed) >= 4
    assert (figures.twin.trust == "unchecked") == (count == 1 or "on_scene" not in kept)


def test_a_twin_is_fitted_to_days_that_are_not_played_and_else_to_the_first_half(log):
    def fitted(start, until):
        days = days_to_fit(log, log.between(start, until)).calls["time"].dt.day()
        return days.min(), days.max(), days.n_unique()

    assert fitted(SPLIT, date(2026, 7, 18)) == (1, 14, 14)
    assert fitted(date(2026, 7, 2), date(2026, 7, 5)) == (1, 21, 18)
    assert fitted(None, None) == (1, 10, 10)


def test_the_hour_matters_when_scipys_test_says_so():
    calls, random = generated_calls(4), np.random.default_rng(0)
    bands, verdicts = (calls["time"].dt.hour() // 4).to_numpy(), set()
    for slope in np.linspace(0, 0.3, 12):
        values = np.round(random.normal(slope * bands))
        matters = stats.kruskal(*(values[bands == band] for band in range(6))).pvalue < 0.01
        assert _hour_matters(pl.DataFrame({"value": values, "band": bands})) == matters
        verdicts.add(matters)
    assert verdicts == {True, False}


def test_draws_follow_the_logs_own_values_by_priority_and_hour():
    night, routine = pl.col("time").dt.hour() < 4, pl.col("priority") == "routine"
    calls = generated_calls().with_columns(minutes=pl.when(routine).then(5).when(night).then(3).otherwise(1))
    assert Sampled.learn(calls, "minutes").draw(calls, np.random.default_rng(0)).tolist() == calls["minutes"].to_list()


def test_a_region_learns_call_taking_and_service_by_priority(log):
    _, service, targets, _, warnings = learn_times(log, Travel(), BELIEF.targets)
    assert (service.call_taking_minutes, service.routine_call_taking_minutes) == (1.5, 4)
    assert (service.scene_minutes, service.routine_scene_minutes) == pytest.approx((16, 8), rel=0.08)
    assert (service.routine_transport_share, warnings) == (None, [])
    assert targets.routine_share == pytest.approx(0.4, abs=0.04)


def test_call_taking_that_uses_up_a_target_is_cut_short_with_a_warning(log):
    _, service, _, _, (warning,) = learn_times(log, Travel(), Targets(minutes=5))
    assert (service.call_taking_minutes, service.routine_call_taking_minutes) == (1.5, 3)
    assert "--routine-target" in warning
