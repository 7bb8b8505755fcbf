"""Reads a sun file's rows of readings, with the time that each is stamped with."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from heliocell.formats.number_columns import bare_numbers
from heliocell.formats.tables import Table, first_line_of
from heliocell.formats.weather.layout import SunLayout
from heliocell.formats.weather.timestamps import StampKind, midnights_s, parse_stamps
from heliocell.scenario.settings.physics import DateOrder
from heliocell.support.arrays import Bools, Floats
from heliocell.support.errors import InputError
from heliocell.support.units import DAY_S

_YEAR_OF_UNDATED = 2001


def read_rows(table: Table, layout: SunLayout) -> pd.DataFrame:
    """The layout's columns and the fields of `parse_stamps`, less repeated headers and footers."""
    written, parts, spare = layout.times.written, layout.times.parts, layout.spare_column

    def with_stamps(chunk: pd.DataFrame) -> pd.DataFrame:
        if not written:
            return chunk
        cells = chunk[written[0]]
        for column in written[1:]:
            cells = cells + " " + chunk[column]
        return pd.concat([chunk.drop(columns=list(written)), parse_stamps(cells)], axis=1)

    labels = [*layout.labels, *parts.values(), *([] if spare is None else [spare])]
    rows = table.read(layout.first_line, layout.columns, labels, written, with_stamps)
    is_reading = _has_written_time(rows) if written else _has_parts_of_time(rows, layout)
    rows = rows if is_reading.all() else rows[is_reading]
    if rows.empty:
        raise InputError(f"{table.path}: has no row with a time. Check energy.time_column.")
    if spare is not None and table.delimiter == ",":
        is_split = _cells_match(rows, spare, r"\s*\d+\s*$")
        if is_split.any():
            remedy = "With decimal commas, use semicolons."
            raise table.error(first_line_of(rows, is_split), f"has too many values. {remedy}")
    return _with_parts(table, rows, layout) if parts else rows


def written_times_s(
    table: Table, rows: pd.DataFrame, layout: SunLayout, order: DateOrder | None
) -> Floats:
    """Seconds since 1970 on the file's own clock."""
    kind = rows["kind"].to_numpy()
    year, month, day = _dates(table, rows, layout, order)
    midnight_s, is_undated = midnights_s(year, month, day), kind == StampKind.CLOCK_ONLY
    is_bad = (kind < StampKind.CLOCK_ONLY) | (np.isnan(midnight_s) & ~is_undated)
    _refuse_any(table, rows, layout, is_bad, "is not a time. Write 2024-06-21 13:00.")
    clock_s = rows["clock_s"].to_numpy()
    if is_undated.any():
        midnight_s = _carry_dates(midnight_s, clock_s, is_undated)
    return _with_late_midnights(midnight_s, clock_s)


def _dates(
    table: Table, rows: pd.DataFrame, layout: SunLayout, order: DateOrder | None
) -> tuple[NDArray[Any], NDArray[Any], NDArray[Any]]:
    """Year, month and day. Where their order is open, they were stored as month, day and year."""
    kind, first, second, last = (rows[name].to_numpy() for name in ("kind", "month", "day", "year"))
    is_open = kind >= StampKind.DOTTED
    if not is_open.any():
        return last, first, second
    if order is None:
        # From one date to the next it is the day that usually changes, and not the year.
        last_is_day = np.count_nonzero(np.diff(last)) > 2 * np.count_nonzero(
            np.diff(first) | np.diff(second)
        )
        is_unclear = (kind == StampKind.EITHER_END) | (
            is_open & last_is_day & rows["is_year_short"].to_numpy()
        )
        remedy = 'Write the year in four digits, or set energy.date_order, such as "ymd".'
        _refuse_any(table, rows, layout, is_unclear, f"may have the year first or last. {remedy}")
        order = "dmy" if (kind == StampKind.DOTTED).any() else layout.date_order
        settles = (kind > StampKind.DOTTED) & (np.maximum(first, second) > 12)
        if settles.any():  # No month has a higher number.
            order = "dmy" if first[settles.argmax()] > 12 else "mdy"
    if order is None:
        complaint = 'may have the day or the month first. Set energy.date_order to "dmy" or "mdy".'
        _refuse_any(table, rows, layout, is_open & (first != second), complaint)
    meant = {"dmy": (last, second, first), "ymd": (2000 + first, second, last % 100)}
    stored = (last, first, second)
    year, month, day = np.where(is_open, meant.get(str(order), stored), stored)
    return year, month, day


def _refuse_any(
    table: Table, rows: pd.DataFrame, layout: SunLayout, is_bad: Bools, complaint: str
) -> None:
    if is_bad.any():
        row = table.row(first_line_of(rows, is_bad))
        text = " ".join(map(row.cell, layout.times.all)).strip()
        raise table.error(row.line, f"{text!r} {complaint}")


def _has_written_time(rows: pd.DataFrame) -> Bools:
    kind = rows["kind"].to_numpy()
    return _with_damaged(kind > StampKind.BLANK, kind == StampKind.BLANK)


def _has_parts_of_time(rows: pd.DataFrame, layout: SunLayout) -> Bools:
    numeric = [_cells_match(rows, column, r"\s*\d") for column in layout.times.parts.values()]
    return _with_damaged(np.all(numeric, axis=0), np.sum(numeric, axis=0) >= 2)


def _with_damaged(is_timed: Bools, lacks_time: Bools) -> Bools:
    """A row that lacks its time is kept, to be refused. Below the last reading it is a total."""
    end = len(is_timed) - is_timed[::-1].argmax() if is_timed.any() else 0
    return is_timed | (lacks_time & (np.arange(len(is_timed)) < end))


def _cells_match(rows: pd.DataFrame, column: int, pattern: str) -> Bools:
    cells = rows[column].cat
    matches: Bools = np.asarray(cells.categories.str.match(pattern), np.bool_)[cells.codes]
    return matches


def _with_parts(table: Table, rows: pd.DataFrame, layout: SunLayout) -> pd.DataFrame:
    """Fill in the stamps' fields from columns of whole numbers."""
    parts = {}
    for name, column in layout.times.parts.items():
        parts[name] = values = bare_numbers(table, rows[column])
        is_bad = ~((values % 1 == 0) & (values >= 0) & (values <= 9999))
        if is_bad.any():
            raise table.error(first_line_of(rows, is_bad), f"has no whole {name}. Correct it.")
    hour, minute = parts.get("hour", 0), parts.get("minute", 0)
    clock_s = np.zeros(len(rows)) + 3600 * hour + 60 * minute
    is_damaged = (clock_s > DAY_S) | (minute > 59)
    kind = np.where(is_damaged, StampKind.DAMAGED, rows.get("kind", StampKind.DATED))
    if layout.times.written:
        return rows.assign(kind=kind, clock_s=clock_s)
    month, day = (parts[name].astype(np.int16) for name in ("month", "day"))
    usual_year = 2000 if ((month == 2) & (day == 29)).any() else _YEAR_OF_UNDATED
    year = parts.get("year", np.full(len(rows), usual_year)).astype(np.int16)
    return rows.assign(kind=kind, year=year, month=month, day=day, clock_s=clock_s, zone_s=np.nan)


def _carry_dates(midnight_s: Floats, clock_s: Floats, is_undated: Bools) -> Floats:
    """A row with no date is on the day of the row before, or the next if its clock went back."""
    turns = np.cumsum(is_undated & (np.diff(clock_s, prepend=0) < 0)) * float(DAY_S)
    first_s = pd.Timestamp(_YEAR_OF_UNDATED, 1, 1).timestamp()
    carried: Floats = pd.Series(midnight_s - turns).ffill().fillna(first_s).to_numpy() + turns
    return carried


def _with_late_midnights(midnight_s: Floats, clock_s: Floats) -> Floats:
    """Some tools write 00:00 under the date of the day that it ends."""
    times = midnight_s + clock_s
    was_rising = times[1:-1] > times[:-2]
    is_late = was_rising & (clock_s[2:] == 0) & (midnight_s[2:] == midnight_s[1:-1])
    times[2:][is_late] += DAY_S
    return times
