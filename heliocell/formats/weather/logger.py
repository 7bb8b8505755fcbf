"""Reads a logger's plain CSV: a time, and a power or an irradiance."""

import re

import numpy as np
import pandas as pd

from heliocell.formats.tables import Row, Table
from heliocell.formats.weather.samples import (
    LOWEST_READING,
    Samples,
    irradiance_in_suns,
    usual_step_s,
)
from heliocell.formats.weather.timestamps import is_time, read_times
from heliocell.scenario.settings.physics import Energy
from heliocell.support.arrays import Floats
from heliocell.support.errors import InputError, suggest

_MISSING_CODES = (9999, 65535, 99999, 999999)
_IRRADIANCE = re.compile(
    r"w[/_ ]?(per[_ ])?m\^?[2²\ufffd-]|irradian|(?<![a-z])(ghi|poa)(?![a-z])", re.I
)
_SOLAR = re.compile(r"(?<![a-z])p?pv|solar|panel|harvest", re.I)
_POWER = re.compile(r"power|watt|leistung|(?<![a-z])[km]?w(?![a-z])", re.I)
_OTHER = re.compile(
    r"load|grid|batt|consum|volt(?!aic)|current|temp|(?<![a-z])([km]?wh|v|a|soc)(?![a-z])", re.I
)


def read_logger(table: Table, top: int, energy: Energy) -> Samples:
    found = (n for n, row in enumerate(table.rows) if len(row.cells) > 1 and _time_columns(row))
    first = next(found, None)
    if first is None:
        raise InputError(
            f"{table.path}: is not TMY3, EPW, NSRDB or PVGIS, and has no row with a time and a "
            "power. Write rows such as 2024-06-21 13:00,85.5"
        )
    time_columns = _time_columns(table.rows[first])
    titles = _titles(table.rows[:first], len(table.rows[first].cells))
    rows = [row for row in table.rows[first:] if _is_reading(row, time_columns[0])]
    for row in rows:
        if len(row.cells) > len(titles):
            raise table.error(row, "has too many values. With decimal commas, use semicolons.")
    column = _value_column(table, titles, time_columns, energy)
    stamps = [" ".join(row.cells[time_columns[0] : time_columns[-1] + 1]) for row in rows]
    times = read_times(table, rows, stamps, energy.date_order, energy.utc_offset_h)
    values = table.numbers(rows, column)
    _refuse_conflicts(table, rows, times, values)
    step_s, title = usual_step_s(table.path, times), titles[column]
    if _IRRADIANCE.search(title):
        suns = irradiance_in_suns(values * _prefix(title))
        return Samples(f"logger, irradiance in {title!r}", times, suns, step_s)
    watts = values * _prefix(title)
    watts[(values < LOWEST_READING) | np.isin(values, _MISSING_CODES)] = np.nan
    panel_w = energy.panel_w or float(np.nanmax(watts, initial=1e-9))
    description = (
        f"logger, power in {title or 'the column after the time'!r}, full sun at {panel_w:g} W"
    )
    return Samples(description, times, watts.clip(min=0) / panel_w, step_s)


def _time_columns(row: Row) -> list[int]:
    """The first time in a row, whose date and time of day may be in two cells."""
    for column, cell in enumerate(row.cells):
        if is_time(cell):
            is_split = column + 1 < len(row.cells) and is_time(
                " ".join(row.cells[column : column + 2])
            )
            return [column, column + 1] if is_split else [column]
    return []


def _is_reading(row: Row, time_column: int) -> bool:
    """Not a repeated header, a total or a footer. A damaged time still counts, and is refused."""
    cell = row.cell(time_column)
    return cell[:1].isdigit() or is_time(cell) or not cell


def _titles(above: list[Row], width: int) -> list[str]:
    """From the header, joined with a row of units below it if there is one."""
    header = [row.cells for row in above[-2:] if len(row.cells) > 1]
    if len(header) == 2 and len(header[0]) < len(header[1]):
        del header[0]
    return [
        " ".join(cells[column] for cells in header if column < len(cells))
        for column in range(len(header[0]) if header else width)
    ]


def _value_column(table: Table, titles: list[str], taken: list[int], energy: Energy) -> int:
    columns = [column for column in range(len(titles)) if column not in taken]
    if energy.column:
        named = [c for c in columns if titles[c].casefold() == energy.column.strip().casefold()]
        if not named:
            remedy = suggest(energy.column, [titles[column] for column in columns])
            raise InputError(f"{table.path}: has no column {energy.column!r}. {remedy}")
        return named[0]
    if len(columns) > 1:
        hints = _SOLAR, _IRRADIANCE, _POWER
        columns = [c for c in columns if any(hint.search(titles[c]) for hint in hints)]
    columns = [column for column in columns if not _OTHER.search(titles[column])]
    sunny = [c for c in columns if _SOLAR.search(titles[c]) or _IRRADIANCE.search(titles[c])]
    columns = sunny or columns
    for hint in (_IRRADIANCE, _POWER):
        columns = [column for column in columns if hint.search(titles[column])] or columns
    if len(columns) != 1:
        choices = ", ".join(repr(title) for title in titles if title) or "it has no header"
        raise InputError(
            f"{table.path}: no one column is clearly a power ({choices}). Set energy.column. "
            "With decimal commas, separate the columns with semicolons."
        )
    return columns[0]


def _prefix(title: str) -> float:
    if re.search(r"(?<![a-z])kw", title, re.I):
        return 1e3
    return 1e-3 if re.search(r"(?<![A-Za-z])m[Ww]", title) else 1.0


def _refuse_conflicts(
    table: Table, rows: list[Row], times: pd.DatetimeIndex, values: Floats
) -> None:
    seen: dict[pd.Timestamp, float] = {}
    for row, time, value in zip(rows, times, values, strict=True):
        if np.isfinite(value) and seen.setdefault(time, value) != value:
            raise table.error(row, f"{time} comes twice, with different readings. Keep one.")
