from datetime import date

import polars as pl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from moveup.files import open_table
from moveup.files.write_csv import write_csv
from tests.support.log_rows import calls_of, unit_rows_of

JOBS = """call number,unit,date,time,on scene time,transport time,hospital time,available time,lat,lon
K7,M1,2025-06-14,10:00,10:09,,,10:15,41.5,-81.7
K7,M2,2025-06-14,10:00,10:07,10:27,10:40,11:10,,
K7,M3,2025-06-14,10:00,,,,10:03,41.5,-81.7
K8,M1,2025-06-14,23:30,23:38,23:55,23:50,00:30,41.6,-81.6
"""


def test_a_row_for_each_unit_becomes_one_call(read):
    log = read(JOBS)
    first = next(calls_of(log))
    assert (first.units, first.response_minutes, first.scene_minutes, first.handover_minutes) == (2, 7, 20, 30)
    assert (len(log), first.transported, log.unit_rows["unit"].to_list()) == (2, True, ["M1", "M2", "M3", "M1"])


def test_an_impossible_time_is_dropped_and_its_call_kept(read):
    log = read(JOBS)
    assert list(unit_rows_of(log))[-1].at_hospital is None
    assert log.summary.checks["impossible time sequences"] == "1 row (at_hospital 1)"


def test_an_id_that_comes_round_again_is_another_call(read):
    log = read("id,time,lat,lon\n1,2025-06-14 00:10,41.5,-81.7\n1,2025-06-15 00:05,41.6,-81.6\n")
    assert log.calls["call_id"].to_list() == ["1", "1~2"]
    assert "reused the id" in log.summary.warnings[0]


def test_ids_that_a_spreadsheet_rounded_do_not_merge_calls(read):
    log = read("id,time,lat,lon\n2.02506E+11,2025-06-14 00:10,41.5,-81.7\n2.02506E+11,2025-06-14 00:15,41.6,-81.6\n")
    assert (len(log), "rounded the ids" in log.summary.warnings[0]) == (2, True)


def test_ids_that_went_through_floats_match_those_that_did_not(read):
    text = "id,time,lat,lon\n{},2025-06-14 00:10,41.5,-81.7\n"
    assert read(text.format("17"), text.format("17.0")).calls["call_id"].to_list() == ["17"]


def test_exports_that_overlap_count_each_call_once_even_without_ids(read):
    a, b, c = (f"2025-06-14 10:0{n},41.5,-81.7\n" for n in range(3))
    log = read("time,lat,lon\n" + a + b + b, "Date Time,Y,X\n" + b + b + c)
    assert (log.calls["call_id"].n_unique(), log.summary.left_out) == (4, {"repeat of another row": 2})


def test_dates_are_local_with_the_start_included_and_the_end_not(read):
    log = read("id,time,lat,lon\na,2025-06-14T03:59Z,41.5,-81.7\nb,2025-06-14T04:00Z,41.5,-81.7\n")
    assert log.between(until=date(2025, 6, 14)).calls["call_id"].to_list() == ["a"]
    assert log.between(date(2025, 6, 14)).calls["call_id"].to_list() == ["b"]


def test_the_clean_table_reads_back_as_the_same_calls(read, tmp_path):
    log = read(JOBS.replace("K8", "=1+1"))
    write_csv(log.clean_table(), tmp_path / "clean.csv")
    assert read((tmp_path / "clean.csv").read_bytes()).calls.equals(log.calls)


@settings(max_examples=30, derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck))
@given(st.lists(st.text("=+-@'\",; \n1aé").map(str.strip).filter(bool), min_size=1))
def test_any_text_survives_our_csv_and_is_never_a_formula(tmp_path, texts):
    write_csv(pl.DataFrame({"id": texts, "lat": 1, "lon": 2}), path := tmp_path / "out.csv")
    with open_table(path, lambda cells: 3 * (list(cells) == ["id", "lat", "lon"])) as table:
        assert table.read()["id"].to_list() == texts
    written = pl.read_csv(path, infer_schema=False)["id"]
    assert not (written.str.contains(r"^[=+\-@]") & written.cast(pl.Float64, strict=False).is_null()).any()


@pytest.mark.parametrize(("column", "revisions"), [("Version", "9 10 11"), ("LastModified", "6/9/25 6/10/25 6/11/25")])
@pytest.mark.parametrize("order", [(0, 1, 2), (2, 0, 1), (1, 2, 0)])
def test_rows_of_one_call_merge_by_meaning_in_any_order(read, column, revisions, order):
    rows = ["10:00,10:12,10:50,low,41.5", "10:05,10:09,10:40,high,41.5", "10:05,,,,41.6"]
    rows = [f"K7,6/14/25,{row},-81.7,{revision} \n" for row, revision in zip(rows, revisions.split(), strict=True)]
    text = f"id,date,time,arrived,cleared,priority,lat,lon,{column}\n" + "".join(rows[n] for n in order)
    (call,) = calls_of(read(text))
    assert (f"{call.time:%H:%M}", call.response_minutes, call.scene_minutes) == ("10:00", 9, 31)
    assert (call.priority, call.lat) == ("urgent", 41.6)


def test_a_revision_without_a_position_still_revises(read):
    log = read(
        "id,time,priority,lat,lon,rev\nK7,2025-06-14 10:00,high,,-81.7,2\nK7,2025-06-14 10:00,low,41.5,-81.7,1\n"
    )
    assert log.calls.select("priority", "lat").rows() == [("urgent", 41.5)]
