"""A spreadsheet that has lost a column's format writes its times as days since 1900: 45464.5."""

import csv
import io
import re
from datetime import datetime, timedelta

from heliocell.formats.numbers import parse_number
from heliocell.formats.tables import Table
from heliocell.support.units import DAY_S

_DAY_ZERO = datetime(1899, 12, 30)
_DAY_NUMBER = re.compile(r"(3[6-9]|[45]\d)\d{3}([.,]\d+)?")  # from 1998 to 2064
_TITLE = re.compile(r"time|date|zeit|datum|heure|(start|end|from|to)\b", re.IGNORECASE)
# With fewer decimals than this, a day number cannot hold seconds.
_DECIMALS_FOR_SECONDS = 6


def day_number_columns(table: Table) -> list[int]:
    """They have a time's title, and some have a fraction, which a slot's number never has."""
    rows = table.head_without_comments

    def holds_them(column: int) -> bool:
        cells = [row.cell(column) for row in rows if row.cell(column)]
        first = next((n for n, cell in enumerate(cells) if _DAY_NUMBER.fullmatch(cell)), 0)
        numbers = [cell for cell in cells[first:] if cell[0].isdigit()]
        has_title = first > 0 and _TITLE.match(cells[first - 1])
        are_days = all(map(_DAY_NUMBER.fullmatch, numbers))
        return bool(has_title and are_days and any((parse_number(n) or 0) % 1 for n in numbers))

    return list(filter(holds_them, range(max((len(row.cells) for row in rows), default=0))))


def with_written_times(text: str, delimiter: str, columns: list[int]) -> str:
    output = io.StringIO()
    writer = csv.writer(output, delimiter=delimiter, lineterminator="\n")
    for row in csv.reader(io.StringIO(text), delimiter=delimiter):
        writer.writerow(_written(cell) if n in columns else cell for n, cell in enumerate(row))
    return output.getvalue()


def _written(cell: str) -> str:
    if not (found := _DAY_NUMBER.fullmatch(cell.strip())):
        return cell
    unit_s = 1 if len(found[2] or "") > _DECIMALS_FOR_SECONDS else 60
    seconds = round((parse_number(found[0]) or 0) * DAY_S / unit_s) * unit_s
    return str(_DAY_ZERO + timedelta(seconds=seconds))
