"""Splits CSV text into cells, whichever way a spreadsheet or a logger wrote it."""

import csv
import io
import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from heliocell.support.arrays import Floats, Ints
from heliocell.support.errors import InputError

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_EITHER_WAY = re.compile(r"-?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = re.compile(r"-?[1-9]\d{0,2}[.,]\d{3}(?!\d)")
_GROUPING_SPACE = re.compile(r"(?<=\d)[\s'’](?=\d{3}(?!\d))")
_MISSING = {"", "-", "--", "nan", "na", "n/a", "#n/a", "null", "none", "unavailable", "unknown"}


class Row(NamedTuple):
    line: int
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True)
class Table:
    path: Path
    rows: list[Row]
    delimiter: str

    def error(self, row: Row, message: str) -> InputError:
        return InputError(f"{self.path}: line {row.line}: {message}")

    def numbers(self, rows: list[Row], column: int) -> Floats:
        """A column's values, with NaN where a cell is empty or says that it has none."""
        cells = [row.cell(column) for row in rows]
        cells = [_GROUPING_SPACE.sub("", cell) for cell in cells]
        grouping = self._grouping_mark(rows, cells)
        values = np.full(len(rows), np.nan)
        for n, (row, cell) in enumerate(zip(rows, cells, strict=True)):
            if cell.casefold() not in _MISSING:
                is_grouped = grouping and _GROUPED.match(cell)
                value = parse_number(cell.replace(grouping, "") if is_grouped else cell)
                if value is None:
                    raise self.error(
                        row, f"{cell!r} is not a number. Correct it, or leave it empty."
                    )
                values[n] = value
        return values

    def whole_numbers(self, rows: list[Row], column: int) -> Ints:
        values = self.numbers(rows, column)
        for row, value in zip(rows, values, strict=True):
            if not (value.is_integer() and abs(value) < 1e9):
                raise self.error(row, f"column {column + 1} is not a whole number. Correct it.")
        return values.astype(np.int64)

    def _grouping_mark(self, rows: list[Row], cells: list[str]) -> str:
        """The thousands separator, as the column's other numbers show it, or "" for none."""
        marked = [
            (row, cell) for row, cell in zip(rows, cells, strict=True) if set(cell) & set(".,")
        ]
        doubtful = [(row, cell) for row, cell in marked if _EITHER_WAY.fullmatch(cell)]
        for _, cell in marked:
            if not _EITHER_WAY.fullmatch(cell):
                return "." if cell.rfind(",") > cell.rfind(".") else ","
        if doubtful and ("," in doubtful[0][1] or self.delimiter == ";"):
            row, cell = doubtful[0]
            remedy = "Save numbers without thousands separators, and not with three decimals."
            raise self.error(row, f"{cell!r} may be a thousand or a decimal. {remedy}")
        return ""


def split_table(path: Path, text: str) -> Table:
    """The rows that are not blank, with trimmed cells and no empty cells at their ends."""
    declared = re.match(r'"?sep=(.)"?\n', text)
    if declared:
        text = text[declared.end() - 1 :]
    delimiter = declared[1] if declared else _delimiter(text)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows = []
    try:
        for raw in reader:
            cells = [cell.strip() for cell in raw]
            while cells and not cells[-1]:
                cells.pop()
            if cells and not cells[0].startswith("#"):
                rows.append(Row(reader.line_num, cells))
    except csv.Error as error:
        raise InputError(f"{path}: line {reader.line_num}: is not CSV ({error}).") from None
    return Table(path, rows, delimiter)


def _delimiter(text: str) -> str:
    """A comma is the last choice, because it may be a decimal mark."""
    lines = [line for line in text[:200_000].split("\n") if line.strip()][:200]
    for delimiter in "\t;|":
        if 2 * sum(delimiter in line for line in lines) > len(lines):
            return delimiter
    return ","


def parse_number(cell: str) -> float | None:
    """The cell's value, with a point or a comma as decimal mark, or None if it is no number."""
    plain = cell.replace("\N{MINUS SIGN}", "-").replace(",", ".")
    if _NUMBER.fullmatch(plain) and math.isfinite(value := float(plain)):
        return value
    return None
