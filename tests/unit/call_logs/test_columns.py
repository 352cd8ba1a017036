"""Made-up rows under headers in the style of city portals and NEMSIS."""

import pytest

from fleet.errors import InputError
from tests.support.log_rows import calls_of

T, LATER, P = "2025-06-14 21:15:00", "2025-06-14 21:24:00", "41.5|-81.7"
EXPORTS = {
    "NEMSIS numbers": (
        "eRecord.01|eResponse.03|eResponse.14|eTimes.03|eTimes.01|eTimes.06|eScene.11|eDispatch.05",
        f"r1|K7|M1|2025-06-14 21:16:00|{T}|{LATER}|41.5,-81.7|2305005",
        {"response_minutes": 9, "priority": "routine"},
    ),
    "NEMSIS titles": (
        "Incident Number (eResponse.03)|PSAP Call Date/Time|Unit Arrived on Scene Date/Time|Scene GPS Latitude"
        "|Scene GPS Longitude|Destination GPS Latitude|Destination GPS Longitude",
        f"K7|{T}|{LATER}|{P}|41.6|-81.6",
        {"response_minutes": 9},
    ),
    "Seattle": (
        "Address|Type|Datetime|Latitude|Longitude|Report Location|Incident Number",
        f"1 Main St|Aid Response|06/14/2025 09:15:00 PM|{P}|POINT (-81.7 41.5)|K7",
        {},
    ),
    "Cincinnati": (
        "ADDRESS_X|LATITUDE_X|LONGITUDE_X|CREATE_TIME_INCIDENT|EVENT_NUMBER|INCIDENT_TYPE_ID|ARRIVAL_TIME_PRIMARY_UNIT",
        f"ELM ST|{P}|{T}|K7|FALL - 17A2|{LATER}",
        {"response_minutes": 9, "priority": "routine"},
    ),
    "Virginia Beach": (
        "OBJECTID|EMS Call Number|Rescue Squad Number|Entry Date and Time|Call Date and Time|"
        "On Scene Date and Time|Y|X",
        f"1|K7|R14|2025-06-14 21:16:00|{T}|{LATER}|{P}",
        {"response_minutes": 9},
    ),
    "London": (
        "IncidentNumber|DateOfCall|CalYear|TimeOfCall|HourOfCall|Easting_m|Northing_m|Latitude|Longitude",
        f"K7|14 Jun 2025|2025|21:15:00|21|530000|180000|{P}",
        {},
    ),
    "New York": (
        "CAD_INCIDENT_ID|FIRST_ASSIGNMENT_DATETIME|INCIDENT_DATETIME|"
        "INCIDENT_RESPONSE_SECONDS_QY|BOROUGH|Latitude|Longitude",
        f"K7|2025-06-14 21:16:00|{T}|540|BRONX|{P}",
        {"response_minutes": 9, "area": "BRONX"},
    ),
    "Toronto": (
        "_id|INCIDENT_NUMBER|TFS_Arrival_Time|TFS_Alarm_Time|Latitude|Longitude",
        f"1|K7|{LATER}|{T}|{P}",
        {"response_minutes": 9},
    ),
    "New Orleans": (
        "NOPD_Item|Type|MapX|MapY|TimeCreate|TimeDispatch|TimeArrive|Location|id",
        f"x|24|3680000|530000|{T}|{T}|{LATER}|(41.5, -81.7)|K7",
        {"response_minutes": 9},
    ),
    "ArcGIS with its own bookkeeping": (
        "X|Y|OBJECTID|created_date|last_edited_date|CallNo|Response_Date",
        "-9094802|5086374|1|2025/07/01 03:00:00+00|2025/07/01 03:00:00+00|K7|2025/06/15 01:15:00+00",
        {"epsg": 3857},
    ),
    "Socrata with its own bookkeeping": (
        ":id|:created_at|:updated_at|call_id|cad_event_original_time_queued|dispatch_latitude|dispatch_longitude",
        f"row-1|2025-07-01T03:00:00Z|2025-07-01T03:00:00Z|K7|{T}|{P}",
        {},
    ),
    "a station's position first": (
        "id|time|station_lat|station_lon|incident_lat|incident_lon",
        f"K7|{T}|41.6|-81.6|{P}",
        {},
    ),
    "empty columns first": ("id|time|latitude|longitude|location", f"K7|{T}|0|0|(41.5, -81.7)", {}),
    "AM and PM apart": ("id|Date|Time|AM/PM|lat|lon", f"K7|6/14/25|9:15|PM|{P}", {}),
    "the zone apart": ("id|time|Time Zone|lat|lon", f"K7|2025-06-15 01:15|UTC|{P}", {}),
    "the zone of every time": (
        "id|time|On Scene|tz|lat|lon",
        f"K7|2025-06-15 01:15|2025-06-15 01:24|UTC|{P}",
        {"response_minutes": 9},
    ),
    "an offset in the name": ("id|Time (UTC-5)|lat|lon", f"K7|2025-06-14 20:15|{P}", {}),
    "the zone twice": ("id|time|tz|lat|lon", f"K7|2025-06-15T01:15:00Z|UTC|{P}", {}),
    "names like patterns": ("id|time|lat|lon|*|^a$|lat", f"K7|{T}|{P}|1|2|3", {}),
    "a column for each part": ("id|Year|Month|Day|Hour|Minute|lat|lon", f"K7|2025|6|14|21|15|{P}", {}),
    "parts on a 12-hour clock": ("id|yr|month|day|hr|min|sec|ampm|lat|lon", f"K7|25|Jun|14|9|15|0|PM|{P}", {}),
    "the date in parts": ("id|call_year|call_month|call_day|Time|lat|lon", f"K7|2025.0|6.0|14.0|21:15|{P}", {}),
    "parts beside the whole": ("id|Year|Month|Day|Hour|Minute|Created|lat|lon", f"K7|2020|1|1|1|1|{T}|{P}", {}),
    "abbreviations": (
        "inci_no|alm_date|alm_time|arv_time|latitude|longitude",
        f"K7|2025-06-14|21:15:00|21:24:00|{P}",
        {"response_minutes": 9},
    ),
    "patient transport": (
        "Run #|Pickup Time|Call Time|Dropoff Lat|Dropoff Lon|Pickup Lat|Pickup Lon",
        f"K7|{LATER}|{T}|41.6|-81.6|{P}",
        {},
    ),
    "German": ("Einsatznummer|Datum|Uhrzeit|Breitengrad|Längengrad", f"K7|14.06.2025|21:15|{P}", {}),
    "unknown names": ("id|wanneer|waar", f"K7|{T}|POINT (-81.7 41.5)", {}),
    "a duration beside the time": ("id|Received|On Scene Time|Units|lat|lon", f"K7|{T}|00:14:00|M1 E4|{P}", {}),
}


@pytest.mark.parametrize("export", EXPORTS)
def test_usual_columns_are_recognised(read, export):
    header, row, extra = EXPORTS[export]
    extra = dict(extra)
    (call,) = calls_of(read(f"{header}\n{row}\n", epsg=extra.pop("epsg", None)))
    assert (call.call_id, call.time.isoformat()) == ("K7", "2025-06-14T21:15:00-04:00")
    assert (call.lat, call.lon) == pytest.approx((41.5, -81.7), abs=1e-4)
    expected = {"response_minutes": None, "priority": "urgent", "units": 1} | extra
    assert {field: getattr(call, field) for field in expected} == expected


def test_named_columns_override_and_an_empty_name_turns_one_off(read):
    text = f"id|time|when|a|b|ref\nK7|{LATER}|{T}|{P}|R1\n"
    columns = ("time=WHEN", "lat=a", "longitude=b")
    assert read(text, columns=(*columns, "call_id=ref")).calls.row(0)[0] == "R1"
    assert read(text, columns=(*columns, "call_id=")).calls.row(0)[0] == "20250615T011500Z-1"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": ("time=tiem",)}, "'tiem', which is not there. Did you mean time"),
        ({"columns": ("tme=time",)}, "Did you mean time.*The fields are"),
        ({"columns": ("time=type",)}, "no usable row: 1 unreadable time .line 2: 'Fire'"),
        ({"keep": ("kind=EMS",)}, "--keep names the column 'kind'"),
        ({"keep": ("type=EMS*",)}, "none passes --keep.*values include: Fire"),
        ({"keep": ("EMS",)}, "write COLUMN=GLOB"),
        ({"priorities": ("1=soon",)}, "urgent, routine or pending"),
    ],
)
def test_a_wrong_option_is_explained(read, options, message):
    with pytest.raises(InputError, match=message):
        read(f"id|time|lat|lon|type\nK7|{T}|{P}|Fire\n", **options)


def test_a_date_whose_midnight_is_given_in_utc_is_not_taken_for_the_time(read):
    rows = "".join(f"2025/06/{day:02} 04:00:00+00|21:15|{P}\n" for day in range(1, 25))
    assert read("CallDate|CallTime|lat|lon\n" + rows).calls["time"][0].isoformat() == "2025-06-01T21:15:00-04:00"


def test_two_unknown_time_columns_are_not_chosen_between(read):
    with pytest.raises(InputError, match="--column time=COLUMN"):
        read(f"id|een|twee|lat|lon\nK7|{T}|{LATER}|{P}\n")


def test_a_row_must_pass_every_filter_and_any_of_its_globs(read):
    rows = [("a", "EMS: fall", "N"), ("b", "Rescue, water", "N"), ("c", "ems: cut", "S"), ("d", "Fire", "N")]
    text = "id|time|lat|lon|type|side\n" + "".join(f"{i}|{T}|{P}|{kind}|{side}\n" for i, kind, side in rows)
    assert read(text, keep=("type=EMS*,Rescue*", "side=N")).calls["call_id"].to_list() == ["a", "b"]
    assert read(text, keep=("type=Rescue, water",)).calls["call_id"].to_list() == ["b"]
    assert "no row has Fyre" in read(text, keep=("type=EMS*,Fyre",)).summary.warnings[0]


def test_priorities_come_from_the_option_then_known_words_then_mpds(read):
    codes = {"1": "urgent", "3.0": "routine", "P9": "pending", "Non-Emergency": "routine", "26A8": "routine"}
    codes |= {"10-D-4": "urgent", "17B01G": "urgent", "Echo": "urgent", "23Ω1": "routine", "7": "urgent", "A": "urgent"}
    text = "time|lat|lon|priority\n" + "".join(f"2025-06-14 10:{n:02}|{P}|{code}\n" for n, code in enumerate(codes))
    log = read(text, priorities=("1,B=urgent", "3=routine,p*=Pending"))
    assert log.calls["priority"].to_list() == list(codes.values())
    assert "codes 7, A mean different things" in log.summary.warnings[0]


def test_a_time_that_many_calls_lack_gives_way_to_one_that_they_have(read):
    rows = "".join(f"c{n}|{T if n % 2 else 'NULL'}|{LATER}|{P}\n" for n in range(30))
    log = read("id|Time_PhonePickUp|Response_Date|lat|lon\n" + rows)
    assert (len(log), log.summary.columns["time"]) == (30, "Response_Date")


def test_a_file_with_no_header_does_not_lose_its_first_call_to_one(read):
    with pytest.raises(InputError, match="no header"):
        read(f"K7|{T}|POINT (-81.7 41.5)\nK8|{LATER}|POINT (-81.7 41.5)\n")


def test_a_column_that_says_what_happened_is_no_id(read):
    assert len(read(f"Incident|time|lat|lon\nFall|{T}|{P}\nFall|{LATER}|41.6|-81.7\n")) == 2


def test_arrivals_in_another_zone_than_their_calls_are_pointed_out(read):
    log = read(f"id|time|On Scene|lat|lon\nK7|{T}|2025-06-15 01:24|{P}\n")
    assert "median recorded response takes 249 minutes" in log.summary.warnings[0]


@pytest.mark.parametrize(
    "header",
    [
        "Run #,Medic Unit,Run Type,Call Rcvd,Disp,Enr,At Scene,Depart Scene,At Dest,In Service,GPS Lat,GPS Long",
        "Incident Ref,Resource Call Sign,Call Category,Clock Start,Resource Allocated,Resource Mobile,"
        "Resource At Scene,Left Scene,At Hospital,Resource Clear,Inc Lat,Inc Long",
    ],
)
def test_a_job_is_read_whole_under_clipped_and_british_names(read, header):
    steps = ",".join(f"2025-06-14 21:{minute:02}" for minute in (0, 1, 2, 8, 20, 30, 55))
    log = read(f"{header}\n7,M1,3 - Non Emergency,{steps},41.5,-81.7\n")
    figures = log.calls.select("call_id", "priority", "response_minutes", "scene_minutes", "handover_minutes")
    assert figures.rows() == [("7", "routine", 8, 12, 25)]
    assert {"unit", "dispatched", "en_route"} <= set(log.summary.columns)


def test_words_after_a_number_give_the_priority_and_a_bare_number_does_not(read):
    codes = ["1 - Life Threatening", "P3: Low", "Code 2 (Non-Emergent)", "Cat 3", "3"]
    log = read(
        "id,time,lat,lon,priority\n" + "".join(f"{n},2025-06-14 21:1{n},41.5,-81.7,{c}\n" for n, c in enumerate(codes))
    )
    assert log.calls["priority"].to_list() == ["urgent", "routine", "routine", "urgent", "urgent"]
    assert "codes 3, Cat 3 mean" in log.summary.warnings[0]
