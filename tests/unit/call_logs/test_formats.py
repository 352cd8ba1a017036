import bz2
import gzip
import io
import json
import lzma
import struct
import zipfile
from datetime import date, datetime, time
from pathlib import Path

import polars as pl
import pytest
import xlsxwriter

from fleet.errors import InputError
from moveup.files import limits
from tests.support.log_rows import calls_of

HEADER = ["id", "time", "lat", "lon", "note"]
ROWS = [["K7", "2025-06-14 21:15:09", 41.5012345, -81.6912345, "café"], ["K8", "2025-06-15 00:00:00", 41.48, -81.7, ""]]
CALLS = [
    ("K7", "2025-06-14T21:15:09-04:00", 41.5012345, -81.6912345),
    ("K8", "2025-06-15T00:00:00-04:00", 41.48, -81.7),
]
RECORDS = [dict(zip(HEADER, row, strict=True)) for row in ROWS]
FRAME = pl.DataFrame(RECORDS).with_columns(pl.col("time").str.to_datetime())


def text(separator=",", end="\n", quote=""):
    return "".join(separator.join(f"{quote}{cell}{quote}" for cell in row) + end for row in [HEADER, *ROWS])


def calls(log):
    return [(call.call_id, call.time.isoformat(), call.lat, call.lon) for call in calls_of(log)]


def zipped(**members):
    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name.replace("_", "."), content)
    return data.getvalue()


def parquet(frame):
    frame.write_parquet(data := io.BytesIO())
    return data.getvalue()


def workbook(**sheets):
    with xlsxwriter.Workbook(data := io.BytesIO(), {"default_date_format": "yyyy-mm-dd hh:mm"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    return data.getvalue()


def feature(record):
    geometry = {"type": "Point", "coordinates": [record["lon"], record["lat"]]}
    return {
        "type": "Feature",
        "properties": {"id": record["id"], "time": record["time"]},
        "geometry": geometry,
        "id": 0,
    }


TYPED = [[row[0], datetime.fromisoformat(row[1]), *row[2:]] for row in ROWS]
SPLIT = [["id", "Call Date", "Call Time", "lat", "lon"], *([r[0], r[1].date(), r[1].time(), *r[2:4]] for r in TYPED)]
WKB = [struct.pack("<BIdd", 1, 1, row[3], row[2]) for row in ROWS]
SAVINGS = {
    "semicolons and decimal commas": text(";").replace(".", ","),
    "tabs in UTF-16": text("\t", "\r\n").encode("utf-16"),
    "UTF-16 with no mark": text().encode("utf-16-be"),
    "UTF-32": text().encode("utf-32"),
    "marked UTF-8": text().encode("utf-8-sig"),
    "Windows-1252": text().encode("cp1252"),
    "pipes and old Mac line ends": text("|", "\r"),
    "quotes after spaces": text(", ", quote='"'),
    "title rows": "sep=;\nCalls, by time\n\n" + text(";") + ";;;;\n",
    "a stray quote": text().replace("café", '"5 inch cut'),
    "a quote within a cell": text().replace("café", '5" cut'),
    "a cell of two lines": text().replace("café", '"one, two\nthree"'),
    "short rows": text().replace(",\n", "\n"),
    "spaces and quotes": text(" ", quote='"'),
    "spaces, and a space within the time": "Calls in June\n" + text(" ").replace(" \n", " NA\n"),
    "spaces, with date and time apart": text(" ").replace(" time", " date time").replace(" \n", " -\n"),
    "spaces and a zone": "id lat lon time\n" + "".join(f"{r[0]} {r[2]} {r[3]} {r[1]} EDT\n" for r in ROWS),
    "aligned columns": "Call Number  Received Time        Lat   Lon\n-----------  ---  ---  ---\n"
    + "".join(f"{r[0]:12} {r[1]}  {r[2]:<11} {r[3]}\n" for r in ROWS),
    "a code fence": f"```csv\n{text()}```\n",
    "gzip": gzip.compress(text().encode()),
    "bzip2": bz2.compress(text().encode()),
    "xz": lzma.compress(text().encode()),
    "zip": zipped(readme_txt="About", calls_csv=text()),
    "JSON Lines": "\n".join(map(json.dumps, RECORDS)),
    "JSON array": json.dumps(RECORDS, indent=2),
    "CKAN": json.dumps({"result": {"fields": [{"id": name} for name in HEADER], "records": RECORDS}}),
    "GeoJSON": '{"features": [\n' + ",\n".join(json.dumps(feature(record)) for record in RECORDS) + "\n]}",
    "Parquet": parquet(FRAME),
    "Parquet with a zone": parquet(FRAME.with_columns(pl.col("time").dt.replace_time_zone("Etc/GMT+4"))),
    "GeoParquet": parquet(FRAME.select("id", "time", geometry=pl.Series(WKB))),
    "Excel": workbook(Notes=[["Exported today"]], Calls=[["Title"], [], HEADER, *TYPED]),
    "Excel 97": Path(__file__).with_name("calls.xls").read_bytes(),
    "Excel with a sheet a day": workbook(Sat=[HEADER, TYPED[0]], Sun=[HEADER, TYPED[1]]),
    "Excel with date and time apart": workbook(Calls=SPLIT),
}


@pytest.mark.parametrize("saving", SAVINGS)
def test_every_saving_reads_the_same(read, saving):
    log = read(SAVINGS[saving])
    assert calls(log) == CALLS
    assert log.summary.left_out == {}


def test_a_workbook_keeps_long_ids_and_names_its_rows(read):
    rows = [
        HEADER,
        [],
        [202506140001, datetime.combine(date(2025, 6, 14), time(9)), 41.5, -81.7],
        [7, "soon", 41.5, -81.7],
    ]
    log = read(workbook(Calls=[[], *rows]))
    assert log.calls["call_id"].to_list() == ["202506140001"]
    assert log.summary.rejected.select("row", "cause").rows() == [(5, "unreadable time")]


def test_a_row_with_shifted_cells_is_set_aside_under_its_own_line(read):
    log = read(text().replace("café", '"two\nlines"') + "K9,2025-06-15 01:00:00,41,49,-81,71,\n")
    assert calls(log) == CALLS
    assert log.summary.rejected.select("row", "cause").rows() == [(5, "more cells than the header")]


@pytest.mark.parametrize("row", ["K9 2025-06-15 01:00:00 41.5 -81.7", "K9 2025-06-15 01:00:00 41.5 -81.7 chest pain"])
def test_between_spaces_a_row_whose_cells_cannot_be_told_apart_is_set_aside(read, row):
    log = read(text(" ").replace(" \n", " NA\n") + row)
    assert calls(log) == CALLS
    assert log.summary.rejected.select("row", "cause").rows() == [(4, "more or fewer cells than the header")]


def test_cells_of_many_lines_survive_the_edges_of_blocks(read):
    note = '"' + "a long note, " * 300 + '\nwith a second line"'
    rows = (f"C{n},2025-06-14 21:15:09,41.5,-81.7,{note}\n" for n in range(4000))
    log = read(",".join(HEADER) + "\n" + "".join(rows))
    assert (len(log), log.summary.left_out) == (4000, {})


def test_a_bad_json_line_costs_only_itself(read):
    log = read(SAVINGS["JSON Lines"] + '\n{"id": "K9", "ti')
    assert calls(log) == CALLS
    assert log.summary.left_out == {"not valid JSON": 1}


def test_a_named_encoding_is_used(read):
    log = read("id,time,lat,lon\nВызов,2025-06-14 21:15,41.5,-81.7".encode("cp1251"), encoding="cp1251")
    assert log.calls["call_id"][0] == "Вызов"


REFUSED = {
    "empty": (b"", "is empty"),
    "header only": ("id,time,lat,lon\n", "no usable row"),
    "cut-off gzip": (gzip.compress(text().encode())[:-12], "cannot be unpacked"),
    "cut-off Parquet": (parquet(FRAME)[:-20], "not readable Parquet"),
    "cut-off workbook": (workbook(Calls=TYPED)[:-300], "cannot be unpacked"),
    "locked workbook": (b"\xd0\xcf\x11\xe0" + bytes(600), "not a readable workbook"),
    "binary": (bytes(range(256)) * 9, "not a table"),
    "web page": ("<!DOCTYPE html><p>Sign in", "a web page"),
    "web page named .xls": ("<TABLE><TR><TD>id", "a web page"),
    "deep JSON": ('[{"a":' + "[" * 50_000, "nested too deeply"),
    "long line": (text() + "x" * 2 * limits.LINE_CHARACTERS, "line 4: longer than the limit"),
    "too wide": (",".join(["c"] * 6000), "6,000 columns"),
    "gzip bomb": (gzip.compress(bytes(40 * limits.MIB)), "decompresses to more than"),
    "zip bomb": (zipped(calls_csv=bytes(40 * limits.MIB)), "decompresses to more than"),
    "far corner": (workbook(Calls=[HEADER, *[[]] * 9000, [None] * 9000 + [1]]), "over the limit"),
}


@pytest.mark.parametrize("kind", REFUSED)
def test_what_is_no_table_is_refused_by_name(read, kind):
    content, cause = REFUSED[kind]
    with pytest.raises(InputError, match=rf"log0\.csv.*{cause}"):
        read(content)
