import gzip
import tracemalloc

import pytest

from fleet.errors import InputError
from tests.support.log_rows import calls_of, unit_rows_of
from tests.support.shared_data import shared


def report(number, more="", received="01"):
    return (
        f"<n:PatientCareReport><n:eResponse.03>K{number}</n:eResponse.03><n:eScene.11>41.5,-81.7</n:eScene.11>"
        f"<n:eTimes.{received}>2025-06-14T21:15:00-04:00</n:eTimes.{received}>{more}</n:PatientCareReport>"
    )


def data_set(*reports):
    return f'<n:EMSDataSet xmlns:n="http://www.nemsis.org">{"".join(reports)}</n:EMSDataSet>'


def test_a_compliance_case_gives_its_whole_job(read):
    log = read(shared("data/feeds/nemsis-collision.xml").read_bytes())
    (call,), (run,) = calls_of(log), unit_rows_of(log)
    assert (call.call_id, call.time.isoformat(), call.lat) == ("351-24.46578", "2024-10-11T16:44:34-04:00", 41.417)
    assert (run.unit, run.from_post, run.from_lon) == ("DF A1", "Danbury Main Station", -73.455)
    assert (run.hospital, run.hospital_lat, f"{run.available:%T}") == ("Danbury Hospital", 41.405, "17:38:48")


@pytest.mark.parametrize("packed", [str.encode, lambda text: gzip.compress(text.encode("utf-16"))])
def test_another_element_stands_in_for_one_that_is_not_recorded(read, packed):
    unrecorded = '<n:eTimes.01 NV="7701003"/><n:eResponse.23>2223005</n:eResponse.23>'
    log = read(packed(data_set(report(1, "<n:eDispatch.05>2305001</n:eDispatch.05>"), report(2, unrecorded, "02"))))
    assert log.calls.select("call_id", "priority").rows() == [("K1", "urgent"), ("K2", "routine")]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('<!DOCTYPE a [<!ENTITY b "K7">]>' + data_set(report("&b;")), "has a DOCTYPE"),
        (data_set(report(1))[:-9], "line 1: not valid XML"),
        ('<?xml version="1.0"?><rows/>', "no PatientCareReport"),
    ],
)
def test_other_xml_is_refused_with_its_cause(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_a_large_file_is_never_held_whole(read):
    attachment = "<n:eOther.11>" + ("A" * 999 + "\n") * 500 + "</n:eOther.11>"
    content = data_set(*(report(number, attachment) for number in range(40))).encode()
    tracemalloc.start()
    calls, peak = len(read(content)), tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (calls, peak < len(content) / 2) == (40, True)
