"""Reads a timed table's rows, with the fields of the time that each is stamped with."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from heliocell.formats.columns import Columns, read_columns
from heliocell.formats.tables import RowChunk, Table
from heliocell.formats.timed.layout import TimedLayout, Wanted
from heliocell.formats.timed.timestamps import StampKind, blank_stamps, parse_stamps
from heliocell.support.arrays import Bools, Floats
from heliocell.support.errors import InputError
from heliocell.support.units import DAY_S

YEAR_OF_UNDATED = 2001
_PERIODS_A_DAY = (24, 48, 96, 288)
# Clocks in most places change as the day's third hour begins.
_HOURS_BEFORE_A_CHANGE = 2


def read_rows(table: Table, layout: TimedLayout, wanted: Wanted) -> Columns:
    """The layout's columns, less repeated headers and footers."""
    written, parts, spare = layout.times.written, layout.times.parts, layout.spare_column

    def to_stamps(chunk: RowChunk) -> NDArray[Any]:
        if not written:
            return blank_stamps(len(chunk.lines))
        first, *more = (chunk.cells[column] for column in written)
        return parse_stamps(list(map(" ".join, zip(first, *more, strict=True))) if more else first)

    labels = [*layout.labels, *([] if spare is None else [spare])]
    numbers = {*layout.columns, *parts.values()}
    rows = read_columns(table, layout.first_line, numbers, labels, written, to_stamps)
    rows = rows.only(_has_written_time(rows) if written else _has_parts_of_time(rows, layout))
    if not len(rows):
        remedy = f"Check {wanted.key('time_column')}."
        raise InputError(f"{table.path}: has no row with a time. {remedy}")
    if spare is not None and table.delimiter == ",":
        is_split = rows.labels[spare].test(re.compile(r"\d+").fullmatch)
        if is_split.any():
            raise rows.error(is_split, "has too many values. With decimal commas, use semicolons.")
    return replace(rows, stamps=_with_parts(rows, layout)) if parts else rows


def _has_written_time(rows: Columns) -> Bools:
    kind = rows.stamps["kind"]
    return _with_damaged(kind > StampKind.BLANK, kind == StampKind.BLANK)


def _has_parts_of_time(rows: Columns, layout: TimedLayout) -> Bools:
    numeric = [np.isfinite(rows.numbers[c].values) for c in layout.times.parts.values()]
    return _with_damaged(np.all(numeric, axis=0), np.sum(numeric, axis=0) >= 2)


def _with_damaged(is_timed: Bools, lacks_time: Bools) -> Bools:
    """A row that lacks its time is kept, to be refused. Below the last reading it is a total."""
    end = len(is_timed) - is_timed[::-1].argmax() if is_timed.any() else 0
    return is_timed | (lacks_time & (np.arange(len(is_timed)) < end))


def _with_parts(rows: Columns, layout: TimedLayout) -> NDArray[Any]:
    """Fill in the stamps' fields from columns of whole numbers."""
    parts, stamps = {}, rows.stamps.copy()
    for name, column in layout.times.parts.items():
        parts[name] = values = rows.bare_values(column)
        if (is_bad := ~((values % 1 == 0) & (values >= 0) & (values <= 9999))).any():
            raise rows.error(is_bad, f"has no whole {name}. Correct it.")
    if not layout.times.written:
        has_leap_day = ((parts["month"] == 2) & (parts["day"] == 29)).any()
        stamps["kind"], stamps["month"], stamps["day"] = (
            StampKind.DATED,
            parts["month"],
            parts["day"],
        )
        stamps["year"] = parts.get("year", 2000 if has_leap_day else YEAR_OF_UNDATED)
    hour, minute = parts.get("hour", np.zeros(len(rows))), parts.get("minute", 0)
    stamps["clock_s"] = 3600 * hour + 60 * minute
    if "period" in parts or ("minute" not in parts and hour.min() > 0 and hour.max() >= 24):
        at_end = layout.stamp == "end"
        stamps["clock_s"] = _periods_clock_s(parts.get("period", hour), stamps, at_end)
    is_damaged = ~(stamps["clock_s"] <= DAY_S) | (minute > 59)
    stamps["kind"][is_damaged] = StampKind.DAMAGED
    return stamps


def _periods_clock_s(count: Floats, stamps: NDArray[Any], at_end: bool) -> Floats:
    """Markets count a day's periods from 1. A day on which clocks change has 23 or 25 hours."""
    per_day = min(_PERIODS_A_DAY, key=lambda each: abs(each - count.max()))
    per_hour = per_day // 24
    if abs(per_day - count.max()) > per_hour:
        return np.full(len(count), np.nan)
    days, day_of = np.unique(stamps[["year", "month", "day"]], return_inverse=True)
    lengths = np.zeros(len(days))
    np.maximum.at(lengths, day_of, count)
    extra = (lengths - per_day)[day_of]
    last_before = _HOURS_BEFORE_A_CHANGE * per_hour + extra.clip(min=0)
    is_changed = (np.abs(extra) == per_hour) & (count > last_before)
    is_changed &= (extra > 0) | (day_of != day_of[-1])  # The file's last day may only be cut short.
    clock_s: Floats = (count - extra * is_changed - (not at_end)) * DAY_S / per_day
    return clock_s
