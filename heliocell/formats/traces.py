"""Reads recorded arrivals: a CSV file with a row per slot."""

from itertools import pairwise

import numpy as np

from heliocell.formats.columns import Columns, read_columns
from heliocell.formats.numbers import MISSING, parse_number
from heliocell.formats.parsed_files import log
from heliocell.formats.tables import Row, Table
from heliocell.support.arrays import Bools, Floats
from heliocell.support.errors import InputError, suggest

MAX_PER_SLOT = 1_000_000


def read_trace(table: Table, names: list[str]) -> Floats:
    """Running totals from 0: [slots + 1, queues], or [slots + 1, 1] if one column serves all.

    Under a header, columns are found by name. Without one they stand in the order of `names`.
    """
    head = table.head_without_comments
    first = next((n for n, row in enumerate(head) if _is_data(row, names)), None)
    if first is None:
        raise InputError(f"{table.path}: has no row of numbers. Give one row of counts per slot.")
    header = _header(head[:first], len(head[first].cells)) or _commented_header(table, names)
    width = len((header or head[first]).cells)
    columns = _named_columns(table, header, names) if header else list(range(width))
    if not header and width not in (1, len(names)):
        remedy = f"Give 1 or {len(names)}, or add a header."
        raise table.error(head[first].line, f"has {width} columns. {remedy}")
    rows = read_columns(table, head[first].line, numbers=columns, labels=[width])
    _refuse_any(rows, rows.labels[width].test(bool), width, width)
    if header:
        _check_slots(table, header, head[first:], rows.lines.item(-1))
    totals = np.zeros((len(rows) + 1, len(columns)))
    for n, column in enumerate(columns):
        counts = rows.bare_values(column)
        _refuse_any(rows, ~((counts >= 0) & (counts <= MAX_PER_SLOT)), column, width)
        np.cumsum(counts, out=totals[1:, n])
    if not header and width == 2 and table.delimiter == "," and _may_be_decimals(totals):
        remedy = "Add a header."
        raise table.error(
            head[first].line, f"may be two columns, or one with decimal commas. {remedy}"
        )
    return totals


def _is_data(row: Row, names: list[str]) -> bool:
    is_header = len(row.cells) > 1 and set(names) <= set(row.cells)  # Names may be numbers.
    is_missing = all(cell.casefold() in MISSING - {"-"} for cell in row.cells)
    return not is_header and (is_missing or any(parse_number(c) is not None for c in row.cells))


def _header(above: list[Row], width: int) -> Row | None:
    """The row just above the numbers, unless it is only a title."""
    return above[-1] if above and (len(above[-1].cells) > 1 or width == 1) else None


def _commented_header(table: Table, names: list[str]) -> Row | None:
    """As NumPy writes it."""
    return next(
        (row for row in table.head if row.is_comment and set(names) <= set(row.cells)), None
    )


def _check_slots(table: Table, header: Row, first_rows: list[Row], last_line: int) -> None:
    """The column of slots is not used, but it can show that a row is no slot."""
    titles = [title.casefold() for title in header.cells]
    if table.last_row_starts_with("total", "sum"):
        raise table.error(last_line, "is a total, and no slot. Remove it.")
    slots = [parse_number(row.cell(titles.index("slot"))) for row in first_rows if "slot" in titles]
    if any(a is not None and b is not None and b != a + 1 for a, b in pairwise(slots)):
        log.warning(
            "%s: its slots do not count up by 1, but each row is one slot.", table.path.name
        )


def _named_columns(table: Table, header: Row, names: list[str]) -> list[int]:
    titles = [title if title in names else title.casefold() for title in header.cells]
    values = [column for column, title in enumerate(titles) if title not in ("slot", "time", "")]
    if len(values) == 1 and titles[values[0]] not in names:
        return values
    columns = []
    for name in names:
        found = [c for c, title in enumerate(titles) if title in (name, name.casefold())]
        if len(found) != 1:
            remedy = "Remove the repeats." if found else suggest(name, header.cells)
            raise table.error(header.line, f"has {len(found)} columns named {name!r}. {remedy}")
        columns += found
    return columns


def _refuse_any(rows: Columns, is_bad: Bools, column: int, width: int) -> None:
    if not is_bad.any():
        return
    row = rows.table.row(rows.lines.item(is_bad.argmax()))
    if len(row.cells) == width:
        complaint = f"{row.cell(column)!r} is not a count. Use 0 to {MAX_PER_SLOT:,}."
    else:
        complaint = (
            f"has {len(row.cells)} values, not {width}. Give every column a value, "
            "and separate columns with semicolons if numbers have decimal commas."
        )
    raise rows.error(is_bad, complaint)


def _may_be_decimals(totals: Floats) -> bool:
    """Whether every row is like 0,25."""
    return not totals[-1, 0] and not (totals[:, 1] % 1).any()
