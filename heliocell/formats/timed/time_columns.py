"""Finds the columns that hold a table's time."""

import re

from heliocell.formats.timed.header import Header
from heliocell.formats.timed.layout import TimeColumns, Wanted
from heliocell.formats.timed.preamble import zone_in
from heliocell.formats.timed.timestamps import time_parts
from heliocell.support.errors import InputError

_USUAL_TITLES = ("_time", "time", "timestamp", "datetime")
_END = re.compile(
    r"(?i:(?<![a-z])(end(s|ing|e)?|to|until|till|stop|fini?sh|bis|fin|he)(?![a-z])"
    r"|end(time|date)|settlementdate)|[a-z](End|To)(?![a-z])"
)
_START = re.compile(r"(?<![a-z])(from|von)(?![a-z])|start|begin", re.IGNORECASE)
_ROWS_LOOKED_AT = 40

_WHOLE, _DATE, _CLOCK = {"date", "clock"}, {"date"}, {"clock"}


def says_end(title: str) -> bool:
    return bool(_END.search(title)) and not _START.search(title)


def time_kind(header: Header, column: int) -> set[str]:
    """Which parts of a time the column holds, if it mostly holds times."""
    found = [time_parts(cell) for cell in header.cells(column)[:_ROWS_LOOKED_AT]]
    return set().union(*found) if 2 * sum(map(bool, found)) >= len(found) else set()


def find_time_columns(header: Header, wanted: Wanted) -> TimeColumns:
    """Where a table gives an interval's start and its end, it is the start's."""
    parts, (whole, dates, clocks) = header.parts_of_time(), _by_kind(header)
    if wanted.keys.time_column:
        named = header.find(wanted.keys.time_column, wanted.key("time_column"))
        if named in dates or named in clocks:
            whole, parts = [], parts if named in dates else {}
            dates, clocks = ([named], clocks) if named in dates else (dates, [named])
        elif named not in parts.values():
            return TimeColumns((named,))
    if {"month", "day", "hour"} <= parts.keys() and not whole:
        return TimeColumns(parts=parts)
    # An export's own start, stop and serial number stay the same from row to row.
    moving = [column for column in whole if len(set(header.cells(column))) > 1]
    if dates and clocks and not (moving and moving[0] < dates[0]):
        halves = [c for c in range(header.width) if _has_am_or_pm(header, c)]
        return TimeColumns((dates[0], clocks[0], *halves[:1]))
    if whole:
        return TimeColumns((min(moving or whole, key=lambda c: _rank(header, c, wanted)),))
    if dates:
        of_day = {name: column for name, column in parts.items() if name in ("hour", "minute")}
        return TimeColumns((dates[0],), of_day or _period_column(header, dates[0]))
    if clocks:
        return TimeColumns((clocks[0],))
    remedy = f"Give each time a row of its own, or set {wanted.key('time_column')}."
    raise InputError(f"{header.table.path}: no column clearly has the time. {remedy}")


def find_span_columns(header: Header) -> tuple[TimeColumns, TimeColumns] | None:
    """The start's and the end's. An end with only a time of day has the start's date."""
    whole, dates, clocks = _by_kind(header)
    titled = [c for c in whole if _START.search(header.title(c)) or says_end(header.title(c))]
    if len(pair := titled if len(titled) == 2 else whole) == 2:
        return TimeColumns((pair[0],)), TimeColumns((pair[1],))
    if dates and len(clocks) == 2:
        return TimeColumns((dates[0], clocks[0])), TimeColumns((dates[-1], clocks[1]))
    return None


def _by_kind(header: Header) -> list[list[int]]:
    """The columns with a whole time, with a date, and with a time of day. Ends come last."""
    columns = sorted(range(header.width), key=lambda column: says_end(header.title(column)))
    kinds = {column: time_kind(header, column) for column in columns}
    return [[c for c in columns if kinds[c] == kind] for kind in (_WHOLE, _DATE, _CLOCK)]


def _rank(header: Header, column: int, wanted: Wanted) -> tuple[bool, ...]:
    """UTC is never ambiguous, but is of no use to a site that does not know its zone."""
    title, first = header.title(column), header.cells(column)[0]
    is_utc = zone_in(title) == 0 or first.isdigit() or first.endswith("Z")
    return says_end(title), is_utc != wanted.knows_zone, title.casefold() not in _USUAL_TITLES


def _has_am_or_pm(header: Header, column: int) -> bool:
    return bool({cell.upper() for cell in header.cells(column)} & {"AM", "PM"})


def _period_column(header: Header, date_column: int) -> dict[str, int]:
    """Where a date repeats, the column that counts 1, 2, 3 through the day, whatever its title."""
    first_day = [r for r in header.data if r.cell(date_column) == header.data[0].cell(date_column)]
    for column in range(header.width):
        cells = {row.cell(column) for row in first_day}
        if len(cells) > 3 and cells == {str(n + 1) for n in range(len(cells))}:
            return {"period": column}
    return {}
