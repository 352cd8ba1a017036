from tests.support.log_rows import calls_of

HISTORY = """Incident,Unit,Status,Timestamp,Lat,Lon
A,,Received,2025-06-14 07:04,41.5,-81.7
A,M1,Dispatched,2025-06-14 07:05,41.4,-81.6
A,M2,Dispatched,2025-06-14 07:05,41.4,-81.5
A,M1,En Route,2025-06-14 07:06,41.4,-81.6
A,M2,Available,2025-06-14 07:08,41.4,-81.5
A,M1,On Scene,2025-06-14 07:12,41.5,-81.7
A,M1,Transporting,2025-06-14 07:30,41.5,-81.7
A,M1,At Hospital,2025-06-14 07:40,41.6,-81.8
A,M1,Available,2025-06-14 08:00,41.6,-81.8
B,M2,On Scene,2025-06-14 09:00,41.3,-81.7
"""


def test_a_row_for_each_status_gives_the_times_of_the_job(read):
    log = read(HISTORY)
    first, lone = calls_of(log)
    assert (f"{first.time:%H:%M}", first.lat, first.lon, first.units) == ("07:04", 41.5, -81.7, 1)
    assert (first.response_minutes, first.scene_minutes, first.handover_minutes) == (8, 18, 20)
    assert lone.response_minutes is None
    assert log.summary.left_out == {"merged with its unit's other statuses": 6}


def test_a_status_that_says_how_the_call_stands_leaves_revisions_as_they_are(read):
    rows = "A,Dispatched,2025-06-14 07:04,41.5,-81.7\nA,Closed,2025-06-14 07:06,41.5,-81.7\n"
    log = read("id,status,time,lat,lon\n" + rows)
    assert (f"{log.calls['time'].item():%H:%M}", log.unit_rows.height) == ("07:04", 0)
    assert log.summary.left_out == {"revised by a later row": 1}
