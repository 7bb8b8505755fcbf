"""Reads a CSV file of times and prices. Agents read it too, so it does without pandas."""

import csv
import re
from collections.abc import Iterator
from datetime import datetime, timedelta
from pathlib import Path
from typing import NamedTuple

from heliocell.formats.numbers import parse_number
from heliocell.support.errors import InputError
from heliocell.support.text import read_text

_MAX_FILE_MB = 16
_REMEDY = "Write rows such as 2024-06-21 13:00,0.25"
# What a title may say of the prices' unit, and what they are then multiplied by.
_IN_CENTS = r"¢|(?<![a-z])((cents?|pence)(?![a-z])|(p|c|ct|öre|øre|rp)\.?[ _]?(/|per[ _]))"
_SCALES = ((re.compile(r"(?<![a-z])mwh", re.I), 0.001), (re.compile(_IN_CENTS, re.I), 0.01))
_IN_UTC = re.compile(r"(?<![a-z])(utc|gmt)(?![a-z]|\s*[-+−]\s*\d)", re.IGNORECASE)
_TIME = re.compile(
    r"(\d{1,4})([-/.])(\d\d?)\2(\d{1,4})"
    r"(?:[ T]+(\d\d?):(\d\d)(?::\d\d(?:\.\d+)?)?\s*([AP]M)?\s*(Z|UTC|[-+]\d\d:?(?:\d\d)?)?)?"
    r"(?: - .*)?",  # Of a span, the start counts.
    re.IGNORECASE,
)
_CLOCK = re.compile(r"\d\d?:\d\d.*")


class _PriceRow(NamedTuple):
    line: int
    time: re.Match[str]
    price: float


def read_prices(path: Path, utc_offset_h: float | None = None) -> dict[datetime, float]:
    """Each price per kWh, by the local time from which it holds.

    Times are local as they are written, unless the file is in UTC. That needs `utc_offset_h`.
    """
    lines = read_text(path, _MAX_FILE_MB).split("\n")
    try:
        rows = list(_rows(lines))
        if not rows and any(map(_CLOCK.match, lines)):
            raise ValueError('has no dates. For a daily tariff, write a table: { "07:00" = 0.25 }')
        if not rows:
            raise ValueError(f"has no prices. {_REMEDY}")
        titles = "\n".join(lines[: rows[0].line - 1])
        is_day_first, shift = _is_day_first(rows), _shift(rows, titles, utc_offset_h)
        scale = next((scale for unit, scale in _SCALES if unit.search(titles)), 1.0)
        # Of an hour that comes twice, the later stands.
        return {_time_of(row, is_day_first) + shift: scale * row.price for row in rows}
    except (ValueError, csv.Error) as error:
        raise InputError(f"{path}: {error}") from None


def _rows(lines: list[str]) -> Iterator[_PriceRow]:
    """Titles, comments, columns of text and a period's end are passed over."""
    dated = next((line for line in reversed(lines) if _TIME.search(line)), "")
    delimiter = next((each for each in ";\t|" if each in dated), ",")
    has_begun = False
    for number, line in enumerate(lines, 1):
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
        cells = [" ".join(cell.split()) for cell in cells if cell.strip()]
        if len(cells) > 1 and _CLOCK.fullmatch(cells[1]):
            cells[:2] = [f"{cells[0]} {cells[1]}"]
        time = next(filter(None, map(_TIME.fullmatch, cells)), None)
        prices = [price for cell in cells if (price := _price_in(cell)) is not None]
        if line.lstrip().startswith("#"):
            continue
        if time and len(prices) == 1:
            has_begun = True
            yield _PriceRow(number, time, prices[0])
        elif time and prices:
            raise ValueError(f"line {number}: has {len(prices)} numbers. Keep only the price")
        elif cells and (_TIME.match(cells[0]) or (has_begun and (time or cells[0][0].isdigit()))):
            raise ValueError(f"line {number}: is not a time and a price. {_REMEDY}")


def _price_in(cell: str) -> float | None:
    return parse_number(re.sub(r"[$€£]", "", cell).strip())


def _is_day_first(rows: list[_PriceRow]) -> bool:
    """For dates that end with the year."""
    dates = [row.time for row in rows if len(row.time[1]) < 4]
    if not dates or dates[0][2] == "." or any(int(each[1]) > 12 for each in dates):
        return True
    if any(int(each[3]) > 12 for each in dates):
        return False
    raise ValueError(f"line {rows[0].line}: its day cannot be told from its month. {_REMEDY}")


def _shift(rows: list[_PriceRow], titles: str, utc_offset_h: float | None) -> timedelta:
    zones = {row.time[8] for row in rows}
    is_utc = all(re.fullmatch(r"Z|UTC|[-+][0:]+", zone or "", re.IGNORECASE) for zone in zones)
    if not (is_utc or (zones == {None} and _IN_UTC.search(titles))):
        return timedelta()
    if utc_offset_h is None:
        raise ValueError("is in UTC. Set energy.utc_offset_h to the site's zone")
    return timedelta(hours=utc_offset_h)


def _time_of(row: _PriceRow, is_day_first: bool) -> datetime:
    first, _, second, last, hour, minute, half, _ = row.time.groups("")
    if len(first) == 4:
        year, month, day = first, second, last
    else:
        year, month, day = (last, second, first) if is_day_first else (last, first, second)
    hours = int(hour or 0) % 12 + 12 * (half.upper() == "PM") if half else int(hour or 0)
    try:
        if len(year) != 4 or hours > 24 or int(minute or 0) > 59:
            raise ValueError
        date = datetime(int(year), int(month), int(day))
    except ValueError:
        raise ValueError(f"line {row.line}: {row.time[0]!r} is not a time. {_REMEDY}") from None
    return date + timedelta(hours=hours, minutes=int(minute or 0))
