"""Checking each row's position against the others."""

import polars as pl

from replay.logs.file_rows import FileRows
from replay.logs.findings import Findings, counted, leave_out
from replay.tables.placement import Point, centre_of, exchanged, km_from, on_earth, zone_city
from replay.tables.positions import to_degrees

ANOTHER_PLACE_KM = 500
FAR_KM = 25


def resolve_positions(file: FileRows, epsg: int | None) -> None:
    """Makes a file's positions degrees, and gives a cause to the rows that have none."""
    rows, position = file.rows, pl.col("lat", "lon", "position_text")
    if {"call_id", "unit"} <= file.columns.plain.keys() and rows["position_text"].has_nulls():
        # Some exports give the position on a call's first row alone.
        lacking = pl.col("position_text").is_null() & pl.col("call_id").is_not_null()
        rows = rows.with_columns(
            pl.when(lacking).then(position.forward_fill().over("call_id")).otherwise(position).name.keep()
        )
    lat, lon = to_degrees(rows["lat"], rows["lon"], epsg, file.name)
    file.rows = leave_out(
        rows.with_columns(lat=lat, lon=_signed(lon)),
        {
            "no position": pl.col("position_text").is_null(),
            "unreadable position": lat.is_null() | lon.is_null(),
            "position at 0,0": (lat.abs() < 0.01) & (lon.abs() < 0.01),
        },
    )


def _signed(lon: pl.Series) -> pl.Series:
    return (lon - 360).zip_with(lon.is_between(180, 360, closed="right").fill_null(False), lon)


def mend_positions(rows: pl.DataFrame, findings: Findings) -> pl.DataFrame:
    """Swaps back exchanged coordinates, and leaves out positions that cannot belong to this log."""
    sound = rows["cause"].is_null()
    lat, lon = (rows[name].set(~sound, None) for name in ("lat", "lon"))
    swap = exchanged(lat, lon)
    if swap.any():
        lat, lon = lon.zip_with(swap, lat), lat.zip_with(swap, lon)
        findings.warnings.append(
            f"latitude and longitude were swapped in {counted(swap.sum(), 'row')}, and have been swapped back "
            f"(first: {rows['place'][swap.arg_true()[0]]} {rows['row'][swap.arg_true()[0]]})."
        )
    real = on_earth(lat, lon)
    rows = leave_out(rows.with_columns(lat=lat, lon=lon), {"position off the globe": ~real})
    if centre := centre_of(lat.filter(real), lon.filter(real)):
        km = km_from(centre, lat, lon)
        limit = max(ANOTHER_PLACE_KM, 10 * (km.filter(real).quantile(0.75, "lower") or 0))
        rows = leave_out(rows, {f"position over {limit:,.0f} km from the others": km > limit})
    return rows


def check_positions(calls: pl.DataFrame, zone: str, findings: Findings) -> None:
    centre = centre_of(calls["lat"], calls["lon"])
    if centre is None:
        return
    km = km_from(centre, calls["lat"], calls["lon"])
    limit = max(FAR_KM, 2.5 * (km.quantile(0.9, "lower") or 0))
    far = (km > limit).sum()
    where = f"over {limit:,.0f} km from the centre at {centre.lat:.3f}, {centre.lon:.3f}"
    findings.checks["far away"] = f"{counted(far, 'call')} {where}"
    if far:
        findings.warnings.append(f"kept {counted(far, 'call')} far away, {where}.")
    lat, lon, most = calls.group_by("lat", "lon").len().top_k(1, by=["len", "lat", "lon"]).row(0)
    if most > max(50, calls.height / 10):
        findings.warnings.append(f"{most:,} calls are at exactly {lat}, {lon}. It may be a default position.")
    if (twins := calls.height - calls.n_unique(["time", "lat", "lon"])) > max(5, calls.height / 20):
        findings.warnings.append(
            f"{twins:,} calls have the time and position of another. If they are rows of one call, name the column "
            "that they share with --column call_id=COLUMN."
        )
    if (city := zone_city(zone)) and _is_elsewhere(centre, city):
        findings.warnings.append(
            f"the calls are around {centre.lat:.2f}, {centre.lon:.2f}, which is far from the zone {zone}. Check "
            "--timezone, the sign of the longitudes, and that latitude and longitude are not swapped (--column)."
        )


def _is_elsewhere(centre: Point, city: Point) -> bool:
    as_is, swapped = km_from(city, pl.Series(centre), pl.Series(centre[::-1]))
    return bool(as_is > 3500 or as_is > max(1500, 2 * swapped))
