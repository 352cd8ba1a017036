"""A priority is played, fitted and scored by its row alone.

No setting makes a third row yet, and neither the events nor the log reader have a word for one. So the region's table
is replaced, and the agency's practice is played, which needs no engine.
"""

from dataclasses import replace

import polars as pl
import pytest

from fleet.region.model import Region
from fleet.region.priorities import PriorityTable
from fleet.region.targets import Targets
from moveup.replay import text_tables
from moveup.replay.comparison import compare
from moveup.replay.outlook import outlook
from moveup.replay.report import report_html
from moveup.replay.scoring import Scorer
from moveup.simulator.calibration import fit_twin
from moveup.simulator.jobs import draw_jobs
from moveup.simulator.trials import run
from moveup.simulator.world import World
from tests.support.logged import as_log, logged_rows
from tests.support.played import calls_at, drive, random_calls, steady

NAMES = ["urgent", "yellow", "routine"]
"""Gravest first, which is no order of the alphabet."""


class WithYellow(Region):
    @property
    def priority_table(self):
        urgent, routine = super().priority_table
        times = {"call_taking_minutes": 2, "turnout_minutes": 3, "scene_minutes": 5}
        yellow = replace(urgent, name="yellow", rank=1, target_minutes=4, **times)
        return PriorityTable(urgent, yellow, replace(routine, rank=2))


def region(**changes):
    return WithYellow(**dict(steady(targets=Targets(minutes=8, routine_minutes=60), **changes)))


def in_turn(calls):
    return calls.with_columns(priority=pl.Series([NAMES[row % 3] for row in range(len(calls))]))


def test_a_call_has_the_times_the_siren_and_the_target_of_its_row():
    calls = in_turn(calls_at((0, "West"), (200, "West"), (400, "West")))
    record = run(region(units=1, homes={"C": "Centre"}), calls, "recorded")
    fast, slow = drive("Centre", "West"), drive("Centre", "West", siren=False)
    assert record.response_minutes == pytest.approx([1 + fast, 2 + 3 + fast, 1 + slow])
    assert record.target_minutes.tolist() == [8, 4, 60]
    assert record.crews["C"].busy_minutes == pytest.approx((1 + fast + 20) + (3 + fast + 5) + (1 + slow + 20), abs=0.01)


def test_waiting_calls_are_served_by_rank():
    waiting = [(1 + turn, "Centre", {"priority": name}) for turn, name in enumerate(reversed(NAMES))]
    record = run(region(units=1, homes={"C": "Centre"}), calls_at((0, "Centre"), *waiting), "recorded")
    reached = record.response_minutes + range(4)
    assert reached.argsort().tolist() == [0, 3, 2, 1]


def test_a_pending_call_may_prove_to_be_of_any_priority():
    assert {job.revised_priority for job in draw_jobs(random_calls(50), region(), 0)} == set(NAMES)


def test_each_priority_is_scored_against_its_own_target():
    calls = in_turn(calls_at(*((100 * turn, "Centre") for turn in range(9)))).with_columns(response_minutes=6.0)
    figures = compare(region(), calls, ["recorded"]).figures
    scored = [(one.name, one.target_minutes, one.late_share.value) for one in figures.runs[0].priorities]
    assert scored == [("urgent", 8, 0), ("yellow", 4, 1), ("routine", 60, 0)]
    assert [(one.name, one.in_time_share) for one in figures.recorded] == [("urgent", 1), ("yellow", 0), ("routine", 1)]
    assert any("or 4 for a yellow call, or 60 for a routine call" in line for line in figures.assumptions)


def test_the_outlook_has_a_gain_for_each_lesser_priority():
    calls = in_turn(random_calls(60))
    figures, scorer = compare(region(), calls, ["recorded"]).figures, Scorer(region(), calls)
    today = scorer.score("recorded", "recorded", [run(region(), calls, "recorded")])
    figures.outlook = outlook(scorer, today, today)
    assert "More yellow patients reached in time" in [row[0] for row in text_tables.outlook(figures).rows]
    assert "What it does to yellow calls" in report_html(figures, region())


def test_a_twin_learns_and_checks_each_priority():
    calls = in_turn(random_calls(240))
    log = as_log(logged_rows(World(region()), calls), "America/New_York")
    log = replace(
        log, calls=log.calls.drop("priority").join(calls.select("call_id", "priority"), "call_id").sort("time")
    )
    twin = fit_twin(region(), log)
    assert any("20 minutes for urgent calls and 5 for yellow ones and 20 for routine" in line for line in twin.learned)
    checks = compare(region(), log.calls, ["recorded"], world=twin).figures.twin.checks
    assert [(check.name, check.target_minutes) for check in checks] == [("urgent", 8), ("yellow", 4), ("routine", 60)]
