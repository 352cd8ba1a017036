"""Choosing a log's columns, by their names and by what they hold."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import polars as pl

from fleet.errors import InputError
from replay.logs.column_names import FIELDS, PLAIN_NAMES, TIME_NAMES
from replay.logs.priorities import mpds_letters
from replay.logs.stamps import Kind, kind_of
from replay.tables import Table
from replay.tables.names import listed, matching, named, shown, squash, suggestion
from replay.tables.numbers import numbers, present
from replay.tables.positions import PositionColumns, find_positions

_OTHER_SPELLINGS = {"id": "call_id", "latitude": "lat", "y": "lat", "longitude": "lon", "lng": "lon", "x": "lon"}
_OTHER_SPELLINGS |= {"location": "position", "point": "position", "received": "time", "dispatch": "dispatched"}
_NAME_THE_POSITION = "Name them with --column lat=COLUMN --column lon=COLUMN, or --column position=COLUMN for one."
_NOT_THE_SCENE = "\\w*(?:unit|vehicle|from|origin|start|dest|hospital|station|post|home)\\w*"
_NOT_WHEN_RECEIVED = "\\w*(?:birth|dob|updat|modif|edit|load|asof|export|extract)\\w*"


@dataclass(frozen=True)
class TimeColumns:
    column: str
    date: str | None = None
    """The column with the date, when the first holds only the time of day."""
    is_clock: bool = False
    endings: tuple[str, ...] = ()
    """Columns that hold the rest of the time: AM or PM, and its zone."""

    @property
    def names(self) -> tuple[str, ...]:
        return (*filter(None, [self.date]), self.column, *self.endings)

    @property
    def is_utc(self) -> bool:
        return bool(matching(self.names, ["\\w*(?:utc|gmt|zulu)", "(?:utc|gmt)\\w*", "\\w*[^o]utc\\w*"]))


@dataclass(frozen=True)
class Columns:
    times: dict[str, TimeColumns]
    position: PositionColumns
    plain: dict[str, str]

    def by_field(self) -> dict[str, tuple[str, ...]]:
        times = {field: found.names for field, found in self.times.items()}
        plain = {field: (name,) for field, name in self.plain.items()}
        return {"time": times["time"], "position": self.position.columns} | plain | times


def parse_overrides(options: tuple[str, ...]) -> dict[str, str]:
    """The columns that `--column` names. An empty name turns a field off."""
    overrides = {}
    for option in options:
        word, equals, column = option.partition("=")
        field = named(FIELDS, word) or _OTHER_SPELLINGS.get(squash(word))
        if not equals or not field:
            raise InputError(
                f"--column {shown(option)}: write FIELD=COLUMN, such as 'time=Call Received'."
                f"{suggestion(word, FIELDS) if equals else ''} The fields are: {listed(FIELDS)}."
            )
        overrides[field] = column.strip()
    return overrides


def choose_columns(table: Table, overrides: Mapping[str, str], zones: Mapping[str, int], epsg: int | None) -> Columns:
    given = {field: table.column(name, f"--column {field}") for field, name in overrides.items() if name}
    of_the_call = [name for name in table.columns if not matching([name], [_NOT_THE_SCENE])]
    position = find_positions(table, of_the_call, given, epsg, _NAME_THE_POSITION)
    free = [name for name in table.columns if name not in (*given.values(), *position.columns)]
    free = [name for name in free if not _is_bookkeeping(name, table.columns)]
    plain = {field: given[field] for field in PLAIN_NAMES if field in given}
    for field, patterns in PLAIN_NAMES.items():
        fitting = (name for name in matching(free, patterns) if _holds(field, table.sample[name]))
        if field not in overrides and (name := next(fitting, None)):
            plain[field] = name
    times = _TimeChoice(table, given, zones, free).choose({field for field, name in overrides.items() if not name})
    return Columns(times, position, plain)


def _is_bookkeeping(name: str, columns: list[str]) -> bool:
    """Socrata and ArcGIS add when a row was uploaded, under names that a dispatch system might use for a call."""
    editor_tracking = name in ("created_date", "CreationDate") and not {"last_edited_date", "EditDate"}.isdisjoint(
        columns
    )
    return editor_tracking or name.startswith(":")


def _holds(field: str, sample: pl.Series) -> bool:
    """Whether a column with a fitting name also has fitting cells: `Units` may be a count, or a list of names."""
    cells = present(sample).drop_nulls()
    if field == "mpds":
        return 10 * mpds_letters(cells, sample.name).count() > len(cells)
    if field == "units" or field.endswith(("_minutes", "_seconds")):
        return 2 * numbers(cells).count() >= len(cells)
    return not cells.is_empty() or field != "call_id"


class _TimeChoice:
    def __init__(self, table: Table, given: Mapping[str, str], zones: Mapping[str, int], free: list[str]) -> None:
        self.table, self.given, self.zones, self.free = table, given, zones, free

    def choose(self, turned_off: set[str]) -> dict[str, TimeColumns]:
        stages = {field: self._stage(field) for field in TIME_NAMES if field != "time" and field not in turned_off}
        found = {field: columns for field, columns in stages.items() if columns}
        received = self._received(found)
        # Beside a full stamp, a bare 00:07:30 is as likely to be a duration as a time of day.
        usable = {f: c for f, c in found.items() if not c.is_clock or c.date or received.is_clock or f in self.given}
        return {"time": replace(received, endings=self._endings())} | usable

    def _endings(self) -> tuple[str, ...]:
        halves = matching(self.free, ["ampm|amorpm|meridiem"])
        zones = matching(self.free, ["timezone|tz|utcoffset"])
        offsets = [
            name for name in zones if self.table.sample[name].str.contains(r"^(?:UTC|GMT|[-+]\d\d:?\d\d)$").all()
        ]
        return (*halves[:1], *offsets[:1])

    def _kind(self, name: str) -> Kind | None:
        bare_clocks = name in self.given.values() or bool(matching([name], ["\\w*(?:time|tm|hora|zeit|heure)\\w*"]))
        return kind_of(self.table.sample[name], self.zones, bare_clocks)

    def _candidates(self, field: str) -> list[str]:
        return matching(self.free, TIME_NAMES[field])

    def _first_usable(self, names: list[str], dates: list[str]) -> TimeColumns | None:
        for name in names:
            if (kind := self._kind(name)) == "moment":
                return TimeColumns(name)
            if kind == "clock":
                date = next((other for other in dates if self._kind(other) in ("date", "moment")), None)
                return TimeColumns(name, date, is_clock=True)
        return None

    def _stage(self, field: str) -> TimeColumns | None:
        names = self._candidates(field)
        if field in self.given:
            return self._first_usable([self.given[field]], names) or TimeColumns(self.given[field])
        # A column that is empty at the top of a long file may be filled further down.
        empty = (TimeColumns(name) for name in names if not present(self.table.sample[name]).count())
        return self._first_usable(names, names) or next(empty, None)

    def _received(self, stages: dict[str, TimeColumns]) -> TimeColumns:
        names = self._candidates("time")
        if "date" in self.given:
            clocks = [self.given["time"]] if "time" in self.given else [n for n in names if self._kind(n) == "clock"]
            if clocks:
                return TimeColumns(clocks[0], self.given["date"], is_clock=True)
            names = [self.given["date"]]
        taken = {name for columns in stages.values() for name in columns.names}
        others = [n for n in self.free if n not in taken and not matching([n], [_NOT_WHEN_RECEIVED])]
        found = self._first_usable([self.given["time"]] if "time" in self.given else names, names)
        if found and found.is_clock and not found.date:
            found = TimeColumns(found.column, self._only(others, "date"), is_clock=True)
        if found and (found.date or not found.is_clock):
            return found
        return self._last_resort(names, others, stages)

    def _only(self, names: list[str], kind: Kind) -> str | None:
        fitting = [name for name in names if self._is_text(name) and self._kind(name) == kind]
        return fitting[0] if len(fitting) == 1 else None

    def _last_resort(self, names: list[str], others: list[str], stages: dict[str, TimeColumns]) -> TimeColumns:
        table = self.table
        if "time" in self.given:
            names = [self.given["time"]]
        else:
            if moment := self._only(others, "moment"):
                return TimeColumns(moment)
            if (clock := self._only(others, "clock")) and (date := self._only(others, "date")):
                return TimeColumns(clock, date, is_clock=True)
            if (dispatched := stages.get("dispatched")) and (dispatched.date or not dispatched.is_clock):
                table.warnings.append(
                    f"{table.name} has no time of receipt, so '{shown(dispatched.column)}' stands for it."
                )
                return stages.pop("dispatched")
        kinds = {name: self._kind(name) for name in names}
        for name, kind in kinds.items():
            if kind == "date" and table.sample.height < 3 and table.sample[name].str.contains(":").all():
                return TimeColumns(name)  # one or two calls may well be at midnight
            if kind:
                has, lacks = ("dates", "time of day") if kind == "date" else ("times of day", "date")
                raise InputError(
                    f"{table.name}: '{shown(name)}' holds {has}, and no column with the {lacks} was found. Name both "
                    f"with --column date=COLUMN --column time=COLUMN. The columns are: {listed(table.columns)}."
                )
        if names:
            return TimeColumns(names[0])
        raise InputError(
            f"{table.name}: no column with the time of the call was found. The columns are: {listed(table.columns)}. "
            "Name it with --column time=COLUMN."
        )

    def _is_text(self, name: str) -> bool:
        """Under an unknown name, a number that could be a time is more likely a postcode or a telephone number."""
        return not numbers(self.table.sample[name]).count()
