"""Reads a calendar of outages: a table of starts and ends."""

import re
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from heliocell.formats.tables import Table
from heliocell.formats.timed.finding import layout_around
from heliocell.formats.timed.header import Header, find_header
from heliocell.formats.timed.layout import TimeColumns, Wanted
from heliocell.formats.timed.reading import TimedRows, open_table, read_timed
from heliocell.formats.timed.series import names_a_series
from heliocell.formats.timed.site_clock import Account, duration_words, on_site_clock_s
from heliocell.formats.timed.time_columns import find_span_columns, says_end
from heliocell.scenario.settings.grid import GridSettings
from heliocell.scenario.settings.spans import LONGEST_SPAN
from heliocell.scenario.settings.table_keys import TableKeys
from heliocell.support.arrays import Floats
from heliocell.support.errors import InputError
from heliocell.support.site_zone import SiteZone
from heliocell.support.units import DAY_S

_MAX_FILE_MB = 16
_AREA_TITLE = re.compile(r"zone|group|block|city|town|district|location|circuit", re.IGNORECASE)
_IF_UNTIMED = (
    "has no row with a start and an end. Write rows such as 2024-06-21 18:00,2024-06-21 20:30."
)


class OutageFile(NamedTuple):
    starts_s: Floats
    ends_s: Floats
    account: Account


def read_outages(path: Path, grid: GridSettings, zone: SiteZone) -> OutageFile:
    table, account = open_table(path, _MAX_FILE_MB), Account()
    if _has_only_titles(table):
        account.clauses.append("it lists no outage")
        return OutageFile(np.zeros(0), np.zeros(0), account)
    header = find_header(table, _IF_UNTIMED)
    if (columns := find_span_columns(header)) is None:
        raise InputError(f'{path}: {_IF_UNTIMED} Among more times, title them "start" and "end".')
    starts, ends = (_read_times(header, each, grid) for each in columns)
    if (is_alone := ~np.isin(starts.columns.lines, ends.columns.lines)).any():
        raise starts.columns.error(is_alone, "has no end. Give it one, or remove it.")
    if (is_alone := ~np.isin(ends.columns.lines, starts.columns.lines)).any():
        raise ends.columns.error(is_alone, "has no start. Give it one, or remove it.")
    shares_a_date = columns[0].written[0] == columns[1].written[0]
    overnight_s = DAY_S * (shares_a_date & (ends.times_s <= starts.times_s))
    starts_s = on_site_clock_s(starts, starts.times_s, zone, account)
    ends_s = on_site_clock_s(ends, ends.times_s + overnight_s, zone, account)
    if (is_bad := (ends_s < starts_s) | (ends_s - starts_s > LONGEST_SPAN.total_seconds())).any():
        raise starts.columns.error(is_bad, "ends before it starts, or lasts over half a year.")
    first, last = zone.wall_time(starts_s.min()), zone.wall_time(ends_s.max())
    count, series = len(starts_s), f" of {starts.series!r}" if starts.series else ""
    account.clauses = [
        f"{count:,} outage{'s' * (count > 1)}{series}, "
        f"of {duration_words(float(np.mean(ends_s - starts_s)))} on average",
        *account.clauses,
        f"from {first:%Y-%m-%d %H:%M} to {last:%Y-%m-%d %H:%M}",
    ]
    if len(np.unique(starts_s)) < count / 1.5:
        remedy = "If they are of several areas, set grid.outage_series"
        account.doubts.append(f"many of its outages start together, and all count. {remedy}")
    return OutageFile(starts_s, ends_s, account)


def _has_only_titles(table: Table) -> bool:
    """As a calendar has while the grid is well."""
    rows = table.head_without_comments
    return len(rows) == 1 and any(map(says_end, rows[0].cells))


def _read_times(header: Header, times: TimeColumns, grid: GridSettings) -> TimedRows:
    """A row's other cells, such as its stage or its cause, do not matter."""
    keys = TableKeys(series=grid.outage_series, date_order=grid.date_order)
    wanted = Wanted("grid", keys, "", _IF_UNTIMED, lambda names: [], True, "outage_series")
    titles = {c: header.title(c) for c in range(header.width) if c not in times.all}
    areas = {c: t for c, t in titles.items() if names_a_series(t) or _AREA_TITLE.fullmatch(t)}
    if grid.outage_series and not areas:
        areas = titles
    layout = replace(layout_around(header, times), columns=(), labels=areas, spare_column=None)
    return read_timed(header.table, layout, wanted)
