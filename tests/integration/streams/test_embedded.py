import asyncio
import sqlite3
import subprocess
import sys
import threading
from contextlib import closing
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
import sqlalchemy as sa

from fleet.errors import InputError
from fleet.fold import Fold
from fleet.region.model import Post
from fleet.region.plans import TablePlan
from storage import tables
from storage.database import DatabaseUnavailable
from storage.history import Window
from streams.embedded.journal import LocalJournal
from streams.embedded.runtime import EmbeddedRuntime
from streams.options import Options
from streams.runtime import Conflict, Unavailable
from tests.support.served import MORNING, TABLE, Cad, town
from tests.support.workers import refolded_advice, stored_advice, total

pytestmark = pytest.mark.anyio


@pytest.fixture
def anyio_backend():
    return "asyncio"


@pytest.fixture
def url(tmp_path):
    return f"sqlite:///{tmp_path / 'moveup.db'}"


def service(url, region=None, **options):
    return EmbeddedRuntime([region or town()], url, Options(**{"clock": "events", "pool_threads": 0} | options))


async def send(runtime, *events, wait=True):
    return await runtime.submit([runtime.parse(event) for event in events], wait)


async def eventually(look):
    async with asyncio.timeout(180):
        while not await look():
            await asyncio.sleep(0.05)


async def assert_history_is_the_fold_of_the_journal(runtime):
    said = await runtime.advice("town", limit=10_000)
    assert said
    assert await runtime.history(lambda history: stored_advice(history, "town")) == said
    assert await runtime.history(lambda history: refolded_advice(history, "town")) == said


def job(cad, call_id, minutes=5):
    going = [cad.call(call_id), cad.event("dispatch", call_id=call_id, unit="M2"), cad.later(minutes)]
    return [*going, cad.event("status", unit="M2", status="on_scene"), cad.later(30), *cad.fleet()]


async def test_a_restart_continues_with_the_same_state_counts_and_sequence(database_url):
    cad = Cad()
    async with service(database_url, snapshot_entries=5) as runtime:
        await send(runtime, *cad.fleet(), *job(cad, "c1"), last := cad.call("c2"))
        before = await runtime.view("town")
    async with service(database_url) as runtime:
        assert await runtime.view("town") == before
        assert runtime.last_seq("town") == before.seq
        assert (await send(runtime, last)).receipts[0].outcome == "repeat"
        await send(runtime, *job(cad, "c2", minutes=9))
        exposition = (await runtime.exposition()).decode()
        assert (total(exposition, "moveup_calls_total"), total(exposition, "moveup_late_calls_total")) == (2, 1)
        await assert_history_is_the_fold_of_the_journal(runtime)


KILLED_ONCE_ACKNOWLEDGED = """
import asyncio, os, signal, sys, threading
from streams.embedded.journal import LocalJournal
from tests.integration.streams.test_embedded import Cad, job, send, service

async def main():
    cad, runtime = Cad(), service(sys.argv[1], snapshot_entries=4)
    await runtime.start()
    await send(runtime, *cad.fleet(), *job(cad, "c1"))
    LocalJournal.fold = lambda *_: threading.Event().wait()
    await send(runtime, cad.call("acknowledged"), wait=False)
    os.kill(os.getpid(), signal.SIGKILL)

asyncio.run(main())
"""


async def test_an_acknowledged_event_survives_a_kill_before_it_was_folded(url):
    command = [sys.executable, "-c", KILLED_ONCE_ACKNOWLEDGED, url]
    assert subprocess.run(command, cwd=Path(__file__).parents[3], check=False).returncode == -9
    async with service(url) as runtime:
        assert [call.call_id for call in (await runtime.view("town")).calls] == ["acknowledged"]
        await assert_history_is_the_fold_of_the_journal(runtime)


async def test_a_locked_database_refuses_events_and_the_view_goes_on(url, tmp_path, monkeypatch):
    monkeypatch.setattr("storage.database.LOCK_WAIT_SECONDS", 0.05)
    cad = Cad()
    async with service(url) as runtime:
        await send(runtime, *cad.fleet())
        with closing(sqlite3.connect(tmp_path / "moveup.db", isolation_level=None)) as intruder:
            intruder.execute("BEGIN EXCLUSIVE")
            with pytest.raises(Unavailable, match="locked"):
                await send(runtime, call := cad.call("c1"), wait=False)
            assert (await runtime.view("town")).calls == []
            assert await runtime.problems()
        assert (await send(runtime, call)).receipts[0].outcome == "applied"
        assert await runtime.problems() == []


async def test_a_full_disk_never_gives_a_false_acknowledgement(url):
    cad, runtime, pages = Cad(), service(url), [10**9]

    @sa.event.listens_for(runtime._database.engine, "checkout")
    def limit(connection, *_):
        connection.execute(f"PRAGMA max_page_count = {pages[0]}")

    async with runtime:
        await send(runtime, *cad.fleet())
        pages[0], acknowledged = 1, []
        with pytest.raises(Unavailable, match="full"):
            for number in range(1000):
                await send(runtime, cad.call(f"c{number}"), wait=False)
                acknowledged.append(f"c{number}")
        pages[0] = 10**9
        await send(runtime, cad.later(0))
        assert {call.call_id for call in (await runtime.view("town")).calls} == set(acknowledged)
        await assert_history_is_the_fold_of_the_journal(runtime)


async def test_a_commit_that_succeeded_without_saying_so_is_folded(url, monkeypatch):
    cad, append = Cad(), LocalJournal.append

    def lose_the_answer(journal, batches):
        append(journal, batches)
        monkeypatch.undo()
        raise DatabaseUnavailable("The connection was lost")

    async with service(url) as runtime:
        await send(runtime, *cad.fleet())
        monkeypatch.setattr(LocalJournal, "append", lose_the_answer)
        with pytest.raises(Unavailable):
            await send(runtime, call := cad.call("c1"))
        assert (await send(runtime, call)).receipts[0].outcome == "repeat"
        await assert_history_is_the_fold_of_the_journal(runtime)


async def test_an_entry_that_makes_the_engine_raise_leaves_no_trace_in_any_fold(url, monkeypatch):
    cad, apply = Cad(), Fold.apply

    def spoil_and_raise(fold, entry):
        step = apply(fold, entry)
        if getattr(entry.body, "call_id", None) == "poison":
            raise ZeroDivisionError("a bug")
        return step

    monkeypatch.setattr(Fold, "apply", spoil_and_raise)
    async with service(url) as runtime:
        answers = await send(runtime, *cad.fleet(), cad.call("poison"), cad.call("next"))
        assert [receipt.outcome for receipt in answers.receipts[-2:]] == ["rejected", "applied"]
        assert [(advice.seq, advice.call_id, advice.units[0].unit) for advice in answers.advice] == [(1, "next", "M2")]
        assert total((await runtime.exposition()).decode(), "moveup_entries_set_aside_total") == 1
        with runtime._database.reading() as connection:
            [letter] = connection.execute(tables.dead_letters.select())
        assert "ZeroDivisionError" in letter.cause
        assert runtime.parse(letter.payload).call_id == "poison"
        await assert_history_is_the_fold_of_the_journal(runtime)


async def test_a_fault_of_the_machine_stops_the_service_and_loses_nothing(url, monkeypatch):
    cad = Cad()

    def run_out(*_):
        raise MemoryError

    async with service(url) as runtime:
        monkeypatch.setattr(Fold, "apply", run_out)
        with pytest.raises(Unavailable):
            await send(runtime, *cad.fleet())
        await eventually(runtime.problems)
        assert "MemoryError" in runtime.failure
    monkeypatch.undo()
    async with service(url) as runtime:
        assert (await runtime.view("town")).level == 3


async def test_a_reused_id_is_refused_before_anything_is_written(url):
    cad = Cad()
    async with service(url) as runtime:
        await send(runtime, first := cad.call("c1"))
        for batch in (
            [cad.call("c2"), first | {"call_id": "c3"}],
            [fresh := cad.call("c4"), fresh | {"call_id": "c5"}],
        ):
            with pytest.raises(Conflict) as refusal:
                await send(runtime, *batch, wait=False)
            assert refusal.value.item == 1
        assert (await send(runtime, first | {"call_id": "c3"})).receipts[0].outcome == "rejected"
        assert [call.call_id for call in (await runtime.view("town")).calls] == ["c1"]


async def test_an_activated_plan_outlasts_restarts_and_edits_until_it_no_longer_fits(url):
    cad, posts = Cad(), town().posts
    async with service(url) as runtime:
        await send(runtime, *cad.fleet())
        await runtime.activate("town", TablePlan.model_validate(TABLE))
        await send(runtime, *job(cad, "c1"))
    edits = [town(), town(posts=[*posts, Post(id="North", lat=39.1, lon=-84.5)]), town(posts=posts[:2])]
    for region, plan in zip(edits, ["table-1", "table-1", None], strict=True):
        async with service(url, region) as runtime:
            assert (await runtime.view("town")).plan == plan
            await send(runtime, *job(cad, f"c-{len(region.posts)}"))
            await assert_history_is_the_fold_of_the_journal(runtime)


async def test_naming_another_policy_ends_an_activated_plan(url):
    async with service(url) as runtime:
        await runtime.activate("town", TablePlan.model_validate(TABLE))
    async with service(url, policy="ddsm") as runtime:
        assert (await runtime.view("town")).policy == "ddsm"


async def test_a_second_service_on_the_database_is_refused(url):
    async with service(url):
        with pytest.raises(InputError, match="Another moveup service"):
            await service(url).start()


async def test_a_journal_of_a_newer_engine_is_refused(url, monkeypatch):
    with monkeypatch.context() as newer:
        for module in ("fleet.state.setup", "streams.folding.setups"):
            newer.setattr(f"{module}.ENGINE_VERSION", 999)
        async with service(url):
            pass
    with pytest.raises(InputError, match=r"engine version 999.*Upgrade moveup"):
        await service(url).start()


async def test_the_pool_prepares_the_scenario_that_the_next_call_uses(url):
    cad = Cad()
    async with service(url, policy="ddsm", pool_threads=2) as runtime:

        async def all_ready():
            return total((await runtime.exposition()).decode(), "moveup_scenarios_ready") == 3

        await send(runtime, *cad.fleet())
        await eventually(all_ready)
        await send(runtime, *job(cad, "c1"))
        assert total((await runtime.exposition()).decode(), "moveup_redeployments_total", scenario="ready") == 1
        await assert_history_is_the_fold_of_the_journal(runtime)


async def test_by_the_wall_clock_advice_expires_with_no_event(url):
    cad, region = Cad(now=datetime.now(UTC)), town(rules={"dispatch_expiry_minutes": 0.005})
    async with service(url, region, clock="wall", tick_seconds=0.05) as runtime:
        await send(runtime, *cad.fleet(), cad.call("c1"))
        seq = (await runtime.advice("town"))[0].seq
        assert await runtime.wait_for_advice("town", seq, 180)
        assert (await runtime.advice("town", seq))[0].cause.startswith("tick-")


async def test_playback_shows_what_the_live_view_showed(url):
    cad, seen = Cad(), {}
    async with service(url) as runtime:
        for number in range(5):
            await send(runtime, *cad.fleet(), *job(cad, f"c{number}"), cad.call(f"open{number}", "East"))
            seen[cad.now] = await runtime.view("town")
            cad.later(1)
        times = list(seen)
        assert await runtime.playback("town", times[2:]) == [seen[time] for time in times[2:]]
        assert (await runtime.playback("town", [MORNING - timedelta(days=1)]))[0].units == []


async def test_intervals_weigh_the_level_by_time_and_count_responses(url):
    cad = Cad()
    async with service(url) as runtime:
        await send(runtime, *cad.fleet(), cad.later(1), *job(cad, "c1", minutes=9))
        first, _, third, *_ = (await runtime.history(lambda history: history.intervals("town", Window()))).items
    assert (first.start, first.calls, first.level) == (MORNING, 1, pytest.approx((3 * 1 + 2 * 4) / 5))
    assert third.least_level == 2
    assert (third.answered, third.late, third.response_minutes) == (1, 1, 9)


async def test_a_call_id_used_again_days_later_is_another_call(url):
    cad = Cad()
    async with service(url) as runtime:
        await send(runtime, *cad.fleet(), *job(cad, "c1", 4), cad.later(3 * 24 * 60), *job(cad, "c1", 6))
        calls = (await runtime.history(lambda history: history.calls("town", Window()))).items
    assert [call.response_minutes for call in calls] == [4, 6]


async def test_a_region_that_is_slow_to_fold_holds_up_no_other_and_loses_nothing(url, monkeypatch):
    go_on, apply, cad = threading.Event(), Fold.apply, Cad()

    def slow_for_the_town(fold, entry):
        assert entry.region != "town" or go_on.wait(60)
        return apply(fold, entry)

    monkeypatch.setattr(Fold, "apply", slow_for_the_town)
    regions = [town(), town().model_copy(update={"name": "village"})]
    async with EmbeddedRuntime(regions, url, Options(clock="events", pool_threads=0)) as runtime:
        fleet, call = cad.fleet(), cad.call("c")
        await send(runtime, *fleet, wait=False)
        held_up = asyncio.create_task(send(runtime, call))
        answers = await send(runtime, *(event | {"region": "village"} for event in (*fleet, call)))
        assert ("dispatch" in [advice.type for advice in answers.advice], held_up.done()) == (True, False)
        go_on.set()
        assert "dispatch" in [advice.type for advice in (await held_up).advice]
        await assert_history_is_the_fold_of_the_journal(runtime)


async def test_after_a_wild_stamp_the_history_goes_on_where_it_was(url):
    cad = Cad()
    async with service(url) as runtime:
        await send(runtime, *cad.fleet(), cad.call("a"), cad.event("tick") | {"time": "2062-07-01T08:00:00-04:00"})
    async with service(url) as runtime:
        await send(runtime, cad.later(1), cad.call("b"))
        assert (await runtime.view("town")).time == cad.now
        await assert_history_is_the_fold_of_the_journal(runtime)
    with closing(sqlite3.connect(url.removeprefix("sqlite:///"))) as database:
        assert database.execute("select calls from intervals order by start limit 1").fetchall() == [(2,)]
