"""Files whose layouts follow real agencies' exports."""

import pytest

from fleet.errors import InputError
from moveup.call_logs import Reading, read_log
from moveup.regions.folder.places import Places
from tests.support.log_rows import calls_of, unit_rows_of
from tests.support.shared_data import shared


def read(name, zone="America/Chicago", **options):
    return read_log([shared(f"inputs/logs/{name}")], Reading(zone, **options))


@pytest.mark.parametrize(("name", "urgent"), [("response-type.csv", 10), ("nature-mixed.csv", 5)])
def test_routine_calls_stay_routine(name, urgent):
    priorities = read(name).calls["priority"].to_list()
    assert (priorities.count("urgent"), priorities.count("routine")) == (urgent, 20 - urgent)


def test_the_last_clear_ends_the_job():
    minutes = read("last-clear.csv").calls["scene_minutes"]
    assert (minutes.count(), round(minutes.mean(), 1)) == (40, 25.1)


def test_sentences_name_every_step():
    run = next(unit_rows_of(read("sentence-headers.csv", "America/Los_Angeles")))
    steps = (run.time, run.dispatched, run.en_route, run.on_scene, run.transporting, run.at_hospital)
    assert [f"{step:%H:%M}" for step in steps] == ["06:42", "06:43", "06:44", "06:49", "07:04", "07:17"]


@pytest.mark.parametrize(
    ("name", "position", "warning"),
    [
        ("qualified-position.csv", (50.83745, 4.3549), ""),
        ("lost-decimal-point.csv", (50.858553, 4.338783), "lost decimal point"),
        ("missing-latitude.csv", (50.86234, 4.34314), "3 missing latitude (first at line 2)."),
    ],
)
def test_positions_in_brussels(name, position, warning):
    log = read(name, "Europe/Brussels")
    assert log.calls.select("lat", "lon").row(0) == position
    assert warning in "".join(log.summary.warnings)


def test_rounded_eastings_place_the_rows_without_degrees():
    without, placed = (read("second-position.csv", "Europe/London", epsg=epsg) for epsg in (None, 27700))
    assert (len(without), len(placed), "--epsg" in without.summary.warnings[0]) == (10, 20, True)
    first, second = list(calls_of(placed))[:2]
    assert (first.lat, first.units, first.response_minutes) == (51.47779, 2, pytest.approx(205 / 60, abs=1e-3))
    assert (second.lat, second.lon) == pytest.approx((51.48, -0.157), abs=0.005)
    assert placed.summary.columns["from_post"] == "FirstPumpArriving_DeployedFromStation"


def test_a_log_of_dates_gets_no_advice_that_cannot_work():
    with pytest.raises(InputError, match="has no time of day") as refusal:
        read("dates-only.csv")
    assert "--column" not in str(refusal.value)


def test_rows_merge_by_meaning():
    assert read("newer-row-first.csv").calls.filter(call_id="600")["priority"].item() == "urgent"
    first = next(calls_of(read("second-caller.csv", "Europe/Brussels")))
    assert (f"{first.time:%H:%M}", first.response_minutes) == ("06:59", 13)


def test_nemsis_xml_and_named_hospitals_are_read():
    assert len(read("nemsis.xml", "America/New_York")) == 10
    assert Places(shared("inputs/logs/hospital-names.csv")).hospitals()[0].name == "Clinic A"


def test_under_an_unknown_heading_names_are_told_from_addresses_and_towns(tmp_path):
    rows = "1 Elm St,Dayton,Mercy North,39.1,-84.5\n2 Oak St,Dayton,St. Luke,39.2,-84.4\n"
    (tmp_path / "hospitals.csv").write_text("ADDR,CTY,FAC_NM,lat,lon\n" + rows)
    assert [hospital.name for hospital in Places(tmp_path / "hospitals.csv").hospitals()] == ["Mercy North", "St. Luke"]
