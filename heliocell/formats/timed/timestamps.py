"""Reads times as loggers write them, and refuses to guess between day and month."""

import re
from collections.abc import Sequence
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from heliocell.formats.lookalikes import Lookalikes, group_lookalikes
from heliocell.support.arrays import Floats
from heliocell.support.text import UNDECODABLE
from heliocell.support.units import DAY_S

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?:{'|'.join(_MONTHS)})[a-z]{{0,6}}"
_WEEKDAY = "mon|tue|wed|thu|fri|sat|sun"
_ZONE = (
    r"(?:\s*\(?(?:(?P<utc>z|utc|gmt)|[a-z]{1,3}t))?"
    r"(?:\s*(?P<sign>[-+])(?P<zh>\d\d?):?(?P<zm>\d\d)?)?\)?"
)
# A span is read by its start, be it "start - end", "start to end" or ISO 8601's "start/end".
_TO_ITS_END = r"(?:(?:/\d{4}-|\s+(?:-|to)\s+\d|-\d+[-/.]\d).*)?"
# A date's three fields are a, b and c. An hour with no minutes must begin a span, as in "13 - 14".
_WRITTEN = re.compile(
    rf"\s*(?:(?:{_WEEKDAY})[a-z]*\.?,?\s+)?"
    rf"(?:(?P<a>\d{{1,4}}|{_MONTH})(?P<mark>[-/. ])\s*(?P<b>\d\d?|{_MONTH})"
    r"(?:[-/.,]\s*|\s+|(?<=[a-z]))(?P<c>\d{1,4})\.?,?(?:[\st_]+|$))?"
    r"(?:(?P<hour>\d\d?)(?:(?(a)[:h.]|[:h])(?P<minute>\d\d)(?:[:.](?P<second>\d\d(?:[.,]\d+)?))?"
    rf"(?:\s*(?P<half>[ap])\.?(?:m\.?)?)?{_ZONE}|h?\s*-\s*\d\d?h?))?{_TO_ITS_END}\s*",
    re.IGNORECASE | re.ASCII,
)
_COMPACT = re.compile(
    r"\s*(?P<a>(?:19|20)\d\d)(?P<mark>)(?P<b>\d\d)(?P<c>\d\d)[ t:_]?"
    rf"(?P<hour>\d\d):?(?P<minute>\d\d)(?::?(?P<second>\d\d))?(?P<half>){_ZONE}\s*",
    re.IGNORECASE | re.ASCII,
)
# Seconds, or milli-, micro- or nanoseconds.
_UNIX = re.compile(r"\s*(?P<count>\d{10}(?P<finer>(?:\d{3}){0,3})(?:[.,]\d+)?)\s*", re.ASCII)


class StampKind(IntEnum):
    TEXT = 0  # as of a repeated header or a footer
    BLANK = 1
    DAMAGED = 2
    CLOCK_ONLY = 3
    DATED = 4
    # The order of these three is open. They are stored as if the month came first.
    DOTTED = 5  # By custom the day comes first.
    EITHER_ORDER = 6
    EITHER_END = 7  # The year may be first or last too.


STAMP = np.dtype(
    [
        ("kind", np.int8),
        ("year", np.int16),
        ("is_year_short", np.bool_),
        ("month", np.int16),
        ("day", np.int16),
        ("clock_s", np.float64),
        ("zone_s", np.float32),  # NaN if none is stated
    ]
)


def time_parts(cell: str) -> set[str]:
    """Which of "date" and "clock" the cell has. Neither if it is no time."""
    if _UNIX.fullmatch(cell):
        return {"date", "clock"}
    parts = _match(cell)
    return {name for name, key in (("date", "a"), ("clock", "hour")) if parts and parts[key]}


def parse_stamps(cells: Sequence[str]) -> NDArray[Any]:
    """A `STAMP` for each cell. Dates are not checked yet, as their order may be open."""
    stamps = blank_stamps(len(cells))
    for group in group_lookalikes(cells):
        for name, values in _parse_group(group).items():
            stamps[name][group.rows] = values
    return stamps


def blank_stamps(count: int) -> NDArray[Any]:
    stamps = np.zeros(count, STAMP)
    stamps["zone_s"] = np.nan
    return stamps


def as_text(time_s: float) -> str:
    return str(np.datetime64(round(time_s), "s"))[:16].replace("T", " ")


def usual_step_s(times_s: Floats) -> float:
    """0 if there is only one time."""
    steps = np.diff(np.sort(times_s))
    return float(np.median(steps[steps > 0])) if steps.any() else 0.0


def midnights_s(year: NDArray[Any], month: NDArray[Any], day: NDArray[Any]) -> Floats:
    """Seconds since 1970 at which the days begin. NaN for a date that there never was."""
    months = ((year.astype(np.int32) - 1970) * 12 + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1).astype("timedelta64[D]")
    exists = (days.astype("datetime64[M]") == months) & (month >= 1) & (month <= 12)
    exists &= (year >= 1900) & (year <= 2200)
    return np.where(exists, days.astype(np.int64) * float(DAY_S), np.nan)


def _match(cell: str) -> re.Match[str] | None:
    # Spaces and dashes that are not ASCII become plain, so that every field stays in its place.
    plain = re.sub(rf"[\s{UNDECODABLE}]", " ", cell).replace("–", "-")
    parts = _WRITTEN.fullmatch(plain) or _COMPACT.fullmatch(plain)
    return parts if parts and (parts["a"] or parts["hour"]) else None


def _parse_group(group: Lookalikes) -> dict[str, Any]:
    if unix := _UNIX.fullmatch(group.example):
        seconds = group.decimals(unix.span("count")) / 10 ** len(unix["finer"])
        epoch = {"year": 1970, "month": 1, "day": 1}
        return {"kind": StampKind.DATED, **epoch, "clock_s": seconds, "zone_s": 0}
    if (parts := _match(group.example)) is None:
        start = group.example.strip()[:1]
        kind = StampKind.DAMAGED if start.isdigit() else StampKind.TEXT
        return {"kind": kind if start else StampKind.BLANK}
    fields = _date(group, parts) if parts["a"] else {"kind": StampKind.CLOCK_ONLY}
    clock_s = _clock_s(group, parts)
    kinds = np.where(np.isnan(clock_s), StampKind.DAMAGED, fields["kind"])
    return fields | {"kind": kinds, "clock_s": clock_s, "zone_s": _zone_s(group, parts)}


def _date(group: Lookalikes, parts: re.Match[str]) -> dict[str, Any]:
    a, b, c, mark = parts["a"], parts["b"], parts["c"], parts["mark"]
    kind = StampKind.DATED
    if a.isdigit() and len(a) == 4:
        year, month, day = "a", "b", "c"
    elif b.isalpha():
        day, month, year = "a", "b", "c"
    else:
        month, day, year = "a", "b", "c"
        if a.isdigit() and mark == ".":
            kind = StampKind.DOTTED
        elif a.isdigit():
            kind = StampKind.EITHER_END if mark == "-" and len(c) <= 2 else StampKind.EITHER_ORDER
    if parts[day].isalpha():
        return {"kind": StampKind.DAMAGED}
    years = group.integers(parts.span(year))
    if is_year_short := len(parts[year]) <= 2:
        years += np.where(years < 70, 2000, 1900)
    name = parts[month][:3].casefold()
    months = _MONTHS.index(name) + 1 if name.isalpha() else group.integers(parts.span(month))
    days = group.integers(parts.span(day))
    return {
        "kind": kind,
        "year": years,
        "is_year_short": is_year_short,
        "month": months,
        "day": days,
    }


def _clock_s(group: Lookalikes, parts: re.Match[str]) -> Floats:
    """NaN for a time of day that cannot be. 24:00 can."""
    hour, minute = (group.integers(parts.span(name)) for name in ("hour", "minute"))
    second = group.decimals(parts.span("second")) if parts["second"] else np.zeros(len(hour))
    if parts["half"]:
        hour = hour % 12 + (12 if parts["half"] in "pP" else 0)
    clock_s = 3600 * hour + 60 * minute + second
    return np.where((minute > 59) | (second > 60) | (clock_s > DAY_S), np.nan, clock_s)


def _zone_s(group: Lookalikes, parts: re.Match[str]) -> Floats | float:
    """A zone's abbreviation, such as CET, is ambiguous. Its times count as local."""
    if not parts["sign"]:
        return 0.0 if parts["utc"] else np.nan
    hours, minutes = (group.integers(parts.span(name)) for name in ("zh", "zm"))
    return (3600.0 * hours + 60 * minutes) * (-1 if parts["sign"] == "-" else 1)
