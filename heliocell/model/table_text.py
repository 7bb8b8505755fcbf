"""Splits CSV text into cells, whichever way a spreadsheet or a logger wrote it."""

import csv
import io
import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from heliocell.model.errors import InputError

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)


class Row(NamedTuple):
    line: int
    cells: list[str]


@dataclass(frozen=True)
class Table:
    path: Path
    rows: list[Row]
    delimiter: str

    def error(self, row: Row, message: str) -> InputError:
        return InputError(f"{self.path}: line {row.line}: {message}")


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
