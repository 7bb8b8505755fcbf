"""Reads a column of times, and refuses to guess between day and month."""

import re
from datetime import UTC, date, datetime, timedelta
from typing import Literal, NamedTuple

import pandas as pd

from heliocell.formats.tables import Row, Table

DateOrder = Literal["dmy", "mdy"]

_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec"
_STAMP = re.compile(
    r"(?:(?P<a>\d{1,4}|[a-z]{3,9})(?P<mark>[-/. ]) ?(?P<b>\d\d?|[a-z]{3,9})[-/.,]? ?(?P<c>\d{1,4})"
    r"\.?,?(?:[ t]+|$))?"
    r"(?:(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))? ?(?P<half>[ap]m)?"
    r" ?(?P<zone>z|utc|[-+]\d\d(?::?\d\d)?)?)?",
    re.ASCII,
)
_UNIX = re.compile(r"\d{10}(?:[.,]\d+)?|\d{13}", re.ASCII)


class _Stamp(NamedTuple):
    day: date | None
    clock: timedelta
    zone: timedelta | None


def _match(text: str) -> re.Match[str] | None:
    return _STAMP.fullmatch(" ".join(text.casefold().split())) if text else None


def is_time(text: str) -> bool:
    return bool(_UNIX.fullmatch(text) or _match(text))


def read_times(
    table: Table, rows: list[Row], texts: list[str], order: DateOrder | None, offset_h: float | None
) -> pd.DatetimeIndex:
    """Local times. Those with a zone are moved to `offset_h`, or else to the first one's zone."""
    order = order or _date_order(table, rows, texts)
    stamps = []
    for row, text in zip(rows, texts, strict=True):
        try:
            stamps.append(_stamp(text, order))
        except (ValueError, OverflowError):
            raise table.error(row, f"{text!r} is not a time. Write 2024-06-21 13:00.") from None
    local = stamps[0].zone if offset_h is None else timedelta(hours=offset_h)
    times: list[datetime] = []
    for day, clock, zone in stamps:
        time = datetime.combine(
            day or (times[-1].date() if times else date(2001, 1, 1)), datetime.min.time()
        )
        time += clock + (local - zone if zone is not None and local is not None else timedelta())
        if times and time < times[-1] and (day is None or _is_late_midnight(time, clock, times)):
            time += timedelta(days=1)
        times.append(time)
    return pd.DatetimeIndex(times)


def _is_late_midnight(time: datetime, clock: timedelta, before: list[datetime]) -> bool:
    """00:00 written under the date of the day that it ends."""
    rising = len(before) > 1 and before[-2] < before[-1]
    return rising and not clock and time.date() == before[-1].date()


def _stamp(text: str, order: DateOrder) -> _Stamp:
    if _UNIX.fullmatch(text):
        seconds = float(text.replace(",", ".")) / (
            1000 if text.isdigit() and len(text) == 13 else 1
        )
        time = datetime.fromtimestamp(seconds, UTC)
        return _Stamp(time.date(), timedelta(seconds=seconds % 86_400), timedelta())
    if not (parts := _match(text)):
        raise ValueError(text)
    hour, minute = int(parts["hour"] or 0), int(parts["minute"] or 0)
    if parts["half"]:
        hour = hour % 12 + (12 if parts["half"] == "pm" else 0)
    second = float((parts["second"] or "0").replace(",", "."))
    clock = timedelta(hours=hour, minutes=minute, seconds=second)
    if minute > 59 or second > 60 or clock > timedelta(days=1):
        raise ValueError(text)
    return _Stamp(_day(parts, order) if parts["a"] else None, clock, _zone(parts["zone"]))


def _day(parts: re.Match[str], order: DateOrder) -> date:
    a, b, c = parts["a"], parts["b"], parts["c"]
    if a.isdigit() and len(a) == 4:
        year, month, day = a, b, c
    elif a.isalpha() or (b.isdigit() and order == "mdy" and parts["mark"] != "."):
        month, day, year = a, b, c
    else:
        day, month, year = a, b, c
    number = _MONTHS.split().index(month[:3]) + 1 if month.isalpha() else int(month)
    century = 2000 if len(year) <= 2 else 0
    return date(century + int(year), number, int(day))


def _zone(text: str | None) -> timedelta | None:
    if text is None:
        return None
    if text.isalpha():  # Z or UTC
        return timedelta()
    offset = timedelta(hours=int(text[1:3]), minutes=int(text[3:].lstrip(":") or 0))
    return -offset if text[0] == "-" else offset


def _date_order(table: Table, rows: list[Row], texts: list[str]) -> DateOrder:
    """Points mean day first. With slashes or dashes, only a number above 12 settles it."""
    doubtful = None
    for row, text in zip(rows, texts, strict=True):
        parts = _match(text)
        a, b = (parts["a"] or "", parts["b"] or "") if parts else ("", "")
        if not (parts and a.isdigit() and b.isdigit()) or len(a) == 4 or parts["mark"] == ".":
            continue
        if parts["mark"] == "-" and len(parts["c"]) <= 2:
            remedy = "Write the year in four digits, or set energy.date_order if it comes last."
            raise table.error(row, f"{text!r} may have the year first or last. {remedy}")
        if max(int(a), int(b)) > 12:
            return "dmy" if int(a) > 12 else "mdy"
        if doubtful is None and int(a) != int(b):
            doubtful = row, text
    if doubtful:
        row, text = doubtful
        remedy = 'Set energy.date_order to "dmy" or "mdy".'
        raise table.error(row, f"{text!r} may have the day or the month first. {remedy}")
    return "dmy"
