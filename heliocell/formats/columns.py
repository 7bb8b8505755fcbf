"""Some columns of a table, as arrays: numbers, labels and the fields of a time."""

from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from itertools import count
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from heliocell.formats.number_columns import NumberCells, NumberReader
from heliocell.formats.tables import Lines, RowChunk, Table
from heliocell.support.arrays import Bools, Floats
from heliocell.support.errors import InputError


class Labels(NamedTuple):
    """A column of text that repeats."""

    codes: NDArray[np.int32]
    names: list[str]  # by code, trimmed

    def test(self, holds: Callable[[str], object]) -> Bools:
        """For each row. Each different label is tested once."""
        return np.array([bool(holds(name)) for name in self.names], np.bool_)[self.codes]

    def in_use(self) -> list[str]:
        return [self.names[code] for code in np.unique(self.codes)]


@dataclass(frozen=True)
class Columns:
    table: Table
    lines: Lines
    numbers: dict[int, NumberCells]
    labels: dict[int, Labels]
    stamps: NDArray[Any]

    def __len__(self) -> int:
        return len(self.lines)

    def only(self, rows: Bools) -> Self:
        if rows.all():
            return self
        return replace(
            self,
            lines=self.lines[rows],
            numbers={column: cells.only(rows) for column, cells in self.numbers.items()},
            labels={c: each._replace(codes=each.codes[rows]) for c, each in self.labels.items()},
            stamps=self.stamps[rows],
        )

    def error(self, is_bad: Bools, message: str, *quoted: int) -> InputError:
        """Of the first bad row. The message follows its cells in the `quoted` columns."""
        row = self.table.row(self.lines.item(is_bad.argmax()))
        text = " ".join(map(row.cell, quoted)).strip()
        return self.table.error(row.line, f"{text!r} {message}" if quoted else message)

    def values(self, column: int, decimal_mark: str | None = None, key: str = "") -> Floats:
        """NaN where a cell has no reading. `key` is the scenario's for the decimal mark."""
        cells = self.numbers[column]
        if (is_bad := cells.where(is_bad=True)).any():
            raise self.error(is_bad, "is not a number. Correct it, or leave it empty.", column)
        if not decimal_mark and (mark := self.unclear_mark(column)):
            remedy = "Save numbers without thousands separators, and not with three decimals."
            remedy = f'Set {key} to "." or ",".' if key else remedy
            problem = f"may be a thousand or a decimal. {remedy}"
            raise self.error(cells.where(open_mark=mark), problem, column)
        return cells.read_with(decimal_mark or cells.decimal_mark() or ".")

    def bare_values(self, column: int) -> Floats:
        """The same, where no cell may have a unit."""
        for has_unit in self.numbers[column].units().values():
            raise self.error(has_unit, "is not a number. Correct it.", column)
        return self.values(column)

    def unclear_mark(self, column: int) -> str | None:
        """The mark of numbers such as 1,234, if nothing shows whether it groups thousands."""
        cells, marks = self.numbers[column], ",." if self.table.delimiter == ";" else ","
        if cells.decimal_mark():
            return None
        return next((mark for mark in marks if cells.where(open_mark=mark).any()), None)


def read_columns(
    table: Table,
    first_line: int,
    numbers: Collection[int],
    labels: Collection[int] = (),
    texts: Collection[int] = (),
    to_stamps: Callable[[RowChunk], NDArray[Any]] = lambda chunk: np.zeros(
        len(chunk.lines), np.int8
    ),
) -> Columns:
    """Chunk by chunk, `to_stamps` turns the columns of `texts` into one array."""
    points_are_decimal = not table.may_group_by_points
    readers = {column: NumberReader(points_are_decimal) for column in numbers}
    coders = {column: _LabelCoder() for column in labels}
    lines, stamps = [], []
    for chunk in table.chunks(first_line, {*numbers, *labels, *texts}):
        lines.append(chunk.lines)
        stamps.append(to_stamps(chunk))
        for column, reader in readers.items():
            reader.add(chunk.cells[column])
        for column, coder in coders.items():
            coder.add(chunk.cells[column])
    return Columns(
        table,
        np.concatenate(lines),
        {column: reader.finish() for column, reader in readers.items()},
        {column: coder.finish() for column, coder in coders.items()},
        np.concatenate(stamps),
    )


class _LabelCoder:
    def __init__(self) -> None:
        self._codes: dict[str, int] = defaultdict(count().__next__)
        self._parts: list[NDArray[np.int32]] = []

    def add(self, cells: Sequence[str]) -> None:
        if any(cells):
            codes = map(self._codes.__getitem__, map(str.strip, cells))
            self._parts.append(np.fromiter(codes, np.int32, len(cells)))
        else:
            self._parts.append(np.full(len(cells), self._codes[""], np.int32))

    def finish(self) -> Labels:
        return Labels(np.concatenate(self._parts), list(self._codes))
