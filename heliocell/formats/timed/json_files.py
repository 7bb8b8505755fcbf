"""Rewrites JSON as the table that the same download would have been in CSV."""

import csv
import io
import json
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from heliocell.formats.tables import Table
from heliocell.support.errors import InputError

Records = list[dict[str, Any]]
# The lines above the table, and its rows. None for a document that it does not know.
SpecialJson = Callable[[Any], tuple[str, Records] | None]


def json_table(path: Path, text: str, special: SpecialJson | None) -> Table:
    try:
        document = json.loads(text)
        preamble, records = (special and special(document)) or _any_records(document)
        rows = [dict(_flattened(record)) for record in records]
    except json.JSONDecodeError as error:
        raise InputError(f"{path}: is not valid JSON ({error}).") from None
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise InputError(
            f"{path}: is not JSON with hourly or finer readings. Give a list of records, each "
            "with a time."
        ) from None
    table = io.StringIO()
    titles = dict.fromkeys(title for row in rows for title in row)
    writer = csv.DictWriter(table, list(titles), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return Table(path, preamble + table.getvalue(), row_word="as a table, line")


def records_of(columns: dict[str, list[Any]]) -> Records:
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _any_records(document: Any) -> tuple[str, Records]:
    """The longest list of records and others like it, such as today's and tomorrow's."""
    unit = document.get("unit") if isinstance(document, dict) else None
    preamble = f"Unit: {unit}\n" if isinstance(unit, str) else ""
    if lists := list(_lists_of_records(document)):
        keys = max(lists, key=len)[0].keys()
        return preamble, [record for each in lists if each[0].keys() == keys for record in each]
    columns = {name: each for name, each in document.items() if isinstance(each, list)}
    if len(columns) < 2:
        raise ValueError("it has no times beside its readings")
    return preamble, records_of(columns)


def _lists_of_records(value: Any) -> Iterator[Records]:
    if isinstance(value, dict):
        for inner in value.values():
            yield from _lists_of_records(inner)
    elif isinstance(value, list) and value and isinstance(value[0], dict):
        yield value
        if len(value) == 1:  # It may only wrap the records.
            yield from _lists_of_records(value[0])


def _flattened(record: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in record.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name}", value
