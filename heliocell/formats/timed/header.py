"""Finds where a table's readings begin, and the titles above them, which may span rows."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import groupby

from heliocell.formats.number_columns import is_number
from heliocell.formats.numbers import MISSING
from heliocell.formats.tables import Row, Table
from heliocell.formats.timed.preamble import Preamble
from heliocell.formats.timed.timestamps import time_parts
from heliocell.support.errors import InputError, suggest

_TIME_TITLE = re.compile(r"time(?! ?zone)|date|stamp|zeit|datum|period|last_", re.IGNORECASE)
_UNIT = re.compile(r"\W*([kmg]?(w|wh|j|b|bytes|bit/s|bps)(/c?m.{1,2})?|.{1,4}/[km]wh)\W*", re.I)
_PART_TITLES = {
    "year": ("year", "yr", "yyyy", "jahr"),
    "month": ("month", "mo", "mon", "monat"),
    "day": ("day", "dy", "tag"),
    "hour": ("hour", "hr", "hour ending", "he", "stunde", "heure", "hora", "ora"),
    "minute": ("minute", "min", "mn"),
}
_MOST_HEADER_ROWS = 6
# Fewer rows of times than this may be a preamble's, such as the dates of an export.
_ROWS_OF_DATA = 3


@dataclass(frozen=True)
class Header:
    table: Table
    preamble: Preamble
    rows: list[Row]
    data: list[Row]  # the first rows below it

    @property
    def width(self) -> int:
        return max(len(row.cells) for row in self.rows or self.data[:1])

    def words(self, column: int) -> list[str]:
        """The column's cell in each of the header's rows."""
        return [row.cell(column) for row in self.rows if row.cell(column)]

    def title(self, column: int) -> str:
        return " ".join(self.words(column))

    def cells(self, column: int) -> list[str]:
        """Of the first rows, less those with no reading."""
        cells = (row.cell(column) for row in self.data)
        return [cell for cell in cells if cell.casefold() not in MISSING]

    def parts_of_time(self) -> dict[str, int]:
        return _parts_of_time(self.rows[0]) if self.rows else {}

    def listed(self, columns: list[int]) -> str:
        """For a message. A column that cannot be told by its title is given by its number."""
        titles = [self.title(column) for column in columns]
        return ", ".join(
            repr(title) if title and titles.count(title) == 1 else f"{column + 1} {title}".strip()
            for column, title in list(zip(columns, titles, strict=True))[:20]
        )

    def find(self, name: str, key: str) -> int:
        """The column that has this title, or some of its rows' words, or this number."""
        columns, wanted = range(self.width), _plain(name)
        whole = [column for column in columns if _plain(self.title(column)) == wanted]
        found = whole or [column for column in columns if wanted in self._aliases(column)]
        if not found and name.isdecimal() and 1 <= int(name) <= self.width:
            return int(name) - 1
        if len(found) > 1:
            raise InputError(
                f"{self.table.path}: has {len(found)} columns named {name!r}. "
                f"Set {key} to one of: {self.listed(found)}."
            )
        if not found:
            remedy = suggest(name, filter(None, map(self.title, columns)))
            remedy = remedy if self.rows else f"It has no header, so set {key} to a number."
            raise InputError(f"{self.table.path}: has no column {name!r}. {remedy}")
        return found[0]

    def _aliases(self, column: int) -> set[str]:
        words = self.words(column)
        spans = [(n, m) for n in range(len(words)) for m in range(n + 1, len(words) + 1)]
        without_unit = re.sub(r"[(\[][^(\[]*$", "", self.title(column))
        return {_plain(without_unit), *(_plain(" ".join(words[n:m])) for n, m in spans)}


def find_header(table: Table, if_untimed: str) -> Header:
    """`if_untimed` is the complaint about a table that has no times."""
    rows = table.head_without_comments
    for top, row in enumerate(rows):
        if {"month", "day", "hour"} <= _parts_of_time(row).keys():
            data = [each for each in rows[top + 1 :] if is_number(each.cells[0])]
            if data:
                units = [each for each in rows[top + 1 :] if each.line < data[0].line]
                return Header(table, _above(table, row), [row, *units], data)
    column = _commonest_time_column(rows)
    if column is None:
        raise InputError(f"{table.path}: {if_untimed}")
    first = _first_of_data(rows, column)
    header = _header_rows(rows[:first], column) or _commented_header(table, rows[first])
    return Header(table, _above(table, (header or rows[first:])[0]), header, rows[first:])


def _above(table: Table, row: Row) -> Preamble:
    return Preamble([each for each in table.head if each.line < row.line])


def _parts_of_time(row: Row) -> dict[str, int]:
    titles = [cell.casefold() for cell in row.cells]
    return {
        part: titles.index(name)
        for part, names in _PART_TITLES.items()
        for name in names
        if name in titles
    }


def _commonest_time_column(rows: list[Row]) -> int | None:
    counts = Counter(n for row in rows for n, cell in enumerate(row.cells) if time_parts(cell))
    if not counts or all(len(row.cells) < 2 for row in rows):
        return None
    last = rows[-1]
    return max(counts, key=lambda column: (counts[column], bool(time_parts(last.cell(column)))))


def _first_of_data(rows: list[Row], column: int) -> int:
    """A damaged time counts as data too, so that it is refused and not passed over."""

    def is_data(index: int) -> bool:
        cell = rows[index].cell(column)
        return bool(time_parts(cell) or re.match(r"\d+([-/.])\d+\1|\d+:\d|\d{4}-", cell))

    runs = [list(run) for is_run, run in groupby(range(len(rows)), is_data) if is_run]
    for run in runs:
        has_numbers = any(is_number(cell) for n in run for cell in rows[n].cells)
        if has_numbers or len(run) >= _ROWS_OF_DATA:
            return run[0]
    return runs[-1][0]


def _header_rows(above: list[Row], time_column: int) -> list[Row]:
    """The row with the time's title, those below it, and those just above whose time is empty."""
    rows: list[Row] = []
    for row in reversed(above[-_MOST_HEADER_ROWS:]):
        if len(row.cells) < 2 or (rows and any(_is_written_time(cell) for cell in row.cells)):
            break
        rows.insert(0, row)
    titled = [n for n, row in enumerate(rows) if _TIME_TITLE.search(row.cell(time_column))]
    top = titled[-1] if titled else len(rows) - 1
    if top > 0 and not titled and _is_units(rows[top]) and len(rows[top - 1].cells) > 2:
        top -= 1
    while top > 0 and not rows[top - 1].cell(time_column) and _adjoin(rows[top - 1], rows[top]):
        top -= 1
    return rows[top:]


def _commented_header(table: Table, first: Row) -> list[Row]:
    """As NumPy and CAMS write it: the last comment, if it is as wide as the data."""
    above = [row for row in table.head if row.line < first.line]
    is_header = above and above[-1].is_comment and len(above[-1].cells) >= max(len(first.cells), 2)
    return above[-1:] if is_header else []


def _is_written_time(cell: str) -> bool:
    """Not a Unix time, which a serial number looks like."""
    return bool(time_parts(cell)) and not cell.isdigit()


def _is_units(row: Row) -> bool:
    return any(map(_UNIT.fullmatch, row.cells))


def _adjoin(upper: Row, lower: Row) -> bool:
    return lower.line - upper.line == 1


def _plain(title: str) -> str:
    """Without case, spacing and brackets, and with any way of writing a square."""
    return re.sub(r"[\s()\[\]^]", "", re.sub("[²\ufffd]", "2", title.casefold()))
