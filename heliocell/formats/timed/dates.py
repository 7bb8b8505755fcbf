"""Turns the fields of a table's stamps into times, and refuses to guess the order of a date."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from heliocell.formats.columns import Columns
from heliocell.formats.timed.layout import TimedLayout, Wanted
from heliocell.formats.timed.rows import YEAR_OF_UNDATED
from heliocell.formats.timed.timestamps import StampKind, midnights_s
from heliocell.support.arrays import Bools, Floats
from heliocell.support.units import DAY_S

_MOST_OFFSETS_OF_A_ZONE = 2
# Where a larger share of rows go back in time, their order says nothing.
_MOST_DISORDER = 0.05


def written_times_s(rows: Columns, layout: TimedLayout, wanted: Wanted) -> Floats:
    """Seconds since 1970 on the file's own clock."""
    kind, clock_s = rows.stamps["kind"], rows.stamps["clock_s"]
    midnight_s = midnights_s(*_dates(rows, layout, wanted))
    is_undated = kind == StampKind.CLOCK_ONLY
    if (is_bad := (kind < StampKind.CLOCK_ONLY) | (np.isnan(midnight_s) & ~is_undated)).any():
        raise rows.error(is_bad, "is not a time. Write 2024-06-21 13:00.", *layout.times.all)
    if is_undated.any():
        midnight_s = _carry_dates(midnight_s, clock_s, is_undated)
    return _with_late_midnights(midnight_s, clock_s)


def stated_zones_s(rows: Columns, layout: TimedLayout, wanted: Wanted) -> Floats:
    """How far each row's clock is ahead of UTC. NaN where nothing says."""
    zones_s = rows.stamps["zone_s"].astype(np.float64)
    if len(np.unique(zones_s[zones_s < 0])) > _MOST_OFFSETS_OF_A_ZONE:
        zones_s[:] = np.nan  # They are the ends of spans, as in 13:00-14:00.
    for hours in (wanted.keys.file_utc_offset_h, layout.zone_h):
        zones_s[np.isnan(zones_s)] = np.nan if hours is None else 3600 * hours
    return zones_s


def _dates(
    rows: Columns, layout: TimedLayout, wanted: Wanted
) -> tuple[NDArray[Any], NDArray[Any], NDArray[Any]]:
    """Year, month and day. Where their order is open, they were stored as month, day and year."""
    kind, first, second, last = (rows.stamps[name] for name in ("kind", "month", "day", "year"))
    is_open, order, key = kind >= StampKind.DOTTED, wanted.keys.date_order, wanted.key("date_order")
    if not is_open.any():
        return last, first, second
    if order is None:
        # From one date to the next it is the day that usually changes, and not the year.
        last_is_day = np.count_nonzero(np.diff(last)) > 2 * np.count_nonzero(
            np.diff(first) | np.diff(second)
        )
        is_short = rows.stamps["is_year_short"]
        if (
            is_unclear := (kind == StampKind.EITHER_END) | (is_open & last_is_day & is_short)
        ).any():
            remedy = f'Write the year in four digits, or set {key}, such as "ymd".'
            problem = f"may have the year first or last. {remedy}"
            raise rows.error(is_unclear, problem, *layout.times.all)
        order = "dmy" if (kind == StampKind.DOTTED).any() else layout.date_order
        settles = (kind > StampKind.DOTTED) & (np.maximum(first, second) > 12)
        if settles.any():  # No month has a higher number.
            order = "dmy" if first[settles.argmax()] > 12 else "mdy"
    if order is None and (is_unclear := is_open & (first != second)).any():
        problem = f'may have the day or the month first. Set {key} to "dmy" or "mdy".'
        raise rows.error(is_unclear, problem, *layout.times.all)
    meant = {"dmy": (last, second, first), "ymd": (2000 + first, second, last % 100)}
    stored = (last, first, second)
    year, month, day = np.where(is_open, meant.get(str(order), stored), stored)
    return year, month, day


def _carry_dates(midnight_s: Floats, clock_s: Floats, is_undated: Bools) -> Floats:
    """A row with no date is on the day of the row before, or the next if its clock went back."""
    turns_s = np.cumsum(is_undated & (np.diff(clock_s, prepend=0) < 0)) * float(DAY_S)
    last_dated = np.maximum.accumulate(np.where(is_undated, 0, np.arange(len(clock_s))))
    first_s = np.datetime64(f"{YEAR_OF_UNDATED}", "s").astype(np.float64)
    carried: Floats = np.where(is_undated, first_s, midnight_s - turns_s)[last_dated] + turns_s
    return carried


def _with_late_midnights(midnight_s: Floats, clock_s: Floats) -> Floats:
    """Some tools write 00:00 under the date of the day that it ends."""
    times = midnight_s + clock_s
    was_rising = times[1:-1] > times[:-2]
    is_late = was_rising & (clock_s[2:] == 0) & (midnight_s[2:] == midnight_s[1:-1])
    if np.count_nonzero(~was_rising) <= is_late.sum() + _MOST_DISORDER * len(times):
        times[2:][is_late] += DAY_S
    return times
