"""Reads recorded arrivals: a CSV file with a row per slot."""

from pathlib import Path

import numpy as np

from heliocell.formats.tables import Row, Table, parse_number, split_table
from heliocell.support.arrays import Floats
from heliocell.support.errors import InputError, suggest
from heliocell.support.text import read_text

MAX_FILE_MB = 128
MAX_PER_SLOT = 1_000_000


def read_trace(path: Path, names: list[str]) -> Floats:
    """[slots, queues], or [slots, 1] if one column serves every queue.

    Under a header, columns are found by name. Without one they stand in the order of `names`.
    """
    table = split_table(path, read_text(path, MAX_FILE_MB))
    first = next((n for n, row in enumerate(table.rows) if _is_data(row, names)), None)
    if first is None:
        raise InputError(f"{path}: has no row of numbers. Give one row of counts per slot.")
    header = _header(table.rows[:first], len(table.rows[first].cells))
    width = len((header or table.rows[first]).cells)
    columns = _columns(table, header, table.rows[first], names)
    rows = table.rows[first:]
    for row in rows:
        if len(row.cells) != width:
            raise table.error(
                row,
                f"has {len(row.cells)} values, not {width}. Give every column a value, "
                "and separate columns with semicolons if numbers have decimal commas.",
            )
    counts = np.column_stack([table.numbers(rows, column) for column in columns])
    for n, column in np.argwhere(~((counts >= 0) & (counts <= MAX_PER_SLOT))):
        cell = rows[n].cells[columns[column]]
        raise table.error(rows[n], f"{cell!r} is not a count. Use 0 to {MAX_PER_SLOT:,}.")
    return counts


def _is_data(row: Row, names: list[str]) -> bool:
    is_header = len(row.cells) > 1 and set(names) <= set(row.cells)  # Names may be numbers.
    return not is_header and any(parse_number(cell) is not None for cell in row.cells)


def _header(above: list[Row], width: int) -> Row | None:
    """The row just above the numbers, unless it is only a title."""
    return above[-1] if above and (len(above[-1].cells) > 1 or width == 1) else None


def _columns(table: Table, header: Row | None, first: Row, names: list[str]) -> list[int]:
    if header is None:
        if len(first.cells) not in (1, len(names)):
            raise table.error(
                first, f"has {len(first.cells)} columns. Give 1 or {len(names)}, or add a header."
            )
        pairs = table.delimiter == "," and len(first.cells) == 2
        if pairs and all(row.cells[0] == "0" and row.cell(1).isdigit() for row in table.rows):
            raise table.error(
                first, "may be two columns, or one with decimal commas. Add a header."
            )
        return list(range(len(first.cells)))
    titles = [title if title in names else title.casefold() for title in header.cells]
    values = [column for column, title in enumerate(titles) if title not in ("slot", "time", "")]
    if len(values) == 1 and titles[values[0]] not in names:
        return values
    columns = []
    for name in names:
        found = [c for c, title in enumerate(titles) if title in (name, name.casefold())]
        if len(found) != 1:
            remedy = "Remove the repeats." if found else suggest(name, header.cells)
            raise table.error(header, f"has {len(found)} columns named {name!r}. {remedy}")
        columns += found
    return columns
