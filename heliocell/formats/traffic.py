"""Reads a cell's traffic by the clock: an amount for each interval, a rate, or a counter."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from heliocell.formats.tables import Table
from heliocell.formats.timed.counters import counter_gains, is_sound, only_rises
from heliocell.formats.timed.finding import find_layout, layout_around
from heliocell.formats.timed.header import Header, find_header
from heliocell.formats.timed.layout import Wanted
from heliocell.formats.timed.reading import TimedRows, read_timed
from heliocell.formats.timed.rows import read_rows
from heliocell.formats.timed.site_clock import Account, Intervals, duration_words, intervals_of
from heliocell.formats.timed.time_columns import find_time_columns
from heliocell.formats.timed.timestamps import time_parts
from heliocell.formats.traffic_units import TrafficSize, traffic_unit_in
from heliocell.scenario.settings.physics import Traffic
from heliocell.support.arrays import Floats
from heliocell.support.errors import InputError
from heliocell.support.site_zone import SiteZone
from heliocell.support.units import DAY_S

_DOWNLINK = re.compile(r"(?<![a-z])(dl|down)|[a-z](?-i:DL|Dl)", re.IGNORECASE)
_UPLINK = re.compile(r"(?<![a-z])(ul(?![a-z])|up(link|load|stream|(?![a-z])))", re.IGNORECASE)
_FEWEST_ROWS_OF_A_COUNTER = 8
_IF_UNTIMED = "has no row with a time and an amount. Write rows such as 2024-06-21 13:00,1500."
_SET_UNIT = 'Set traffic.unit to "bytes", "kB", "MB", "GB", "Mbit/s" or "packets".'


class TrafficCurve(NamedTuple):
    users: list[str]  # who share it evenly
    edges_s: Floats  # on the site's standard time
    total_packets: Floats  # up to each edge


class TrafficFile(NamedTuple):
    curves: list[TrafficCurve]
    account: Account


def has_times(table: Table) -> bool:
    """Of the clock. A column of slots, whatever its title, has none."""
    rows = table.head_without_comments
    return 2 * sum(any(map(time_parts, row.cells)) for row in rows[-20:]) >= len(rows[-20:]) > 0


def read_traffic(
    table: Table, traffic: Traffic, stations: dict[str, list[str]], zone: SiteZone
) -> TrafficFile:
    """`stations` has the users who follow the file."""
    wanted = Wanted("traffic", traffic, "the traffic", _IF_UNTIMED, _likeliest, bool(zone.rules))
    header, account, curves = find_header(table, _IF_UNTIMED), Account(), []
    for rows, groups in _rows_by_owner(header, wanted, stations):
        edges_s, total = _running_total(rows, header, traffic, zone, account)
        curves += [TrafficCurve(users, edges_s, total) for users in groups]
    return TrafficFile(curves, account)


def _likeliest(titles: list[str]) -> list[int]:
    places = [n for n, title in enumerate(titles) if not _UPLINK.search(title)]
    places = [n for n in places if traffic_unit_in(titles[n])] or places
    return [n for n in places if _DOWNLINK.search(titles[n])] or places


def _rows_by_owner(
    header: Header, wanted: Wanted, stations: dict[str, list[str]]
) -> Iterator[tuple[TimedRows, list[list[str]]]]:
    """Columns or series that are named for users, or for stations; or else one for each station."""
    table, keys = header.table, wanted.keys
    users = {user: [user] for names in stations.values() for user in names}
    layout = layout_around(header, find_time_columns(header, wanted))
    for owners in () if keys.column else (users, stations):
        found = {name: _column_of(name, header, layout.columns) for name in owners}
        if any(column is not None for column in found.values()):
            if missing := [name for name, column in found.items() if column is None]:
                remedy = "Add one, give it a load of its own, or set traffic.column."
                raise InputError(f"{table.path}: has no one column for {missing[0]!r}. {remedy}")
            columns = tuple(column for column in found.values() if column is not None)
            rows = read_timed(table, replace(layout, columns=columns), wanted)
            for column, group in zip(columns, owners.values(), strict=True):
                own = replace(layout, columns=(column,), title=header.title(column))
                yield replace(rows, layout=own), [group]
            return
    layout = find_layout(header, wanted)
    all_rows = read_rows(table, layout, wanted)
    labels = {name for column in layout.labels for name in all_rows.labels[column].in_use()}
    for owners in () if keys.series else (users, stations):
        if owners.keys() <= labels:
            for name, group in owners.items():
                own_keys = keys.model_copy(update={"series": name})
                yield TimedRows.of(all_rows, layout, wanted._replace(keys=own_keys)), [group]
            return
    yield TimedRows.of(all_rows, layout, wanted), list(stations.values())


def _column_of(name: str, header: Header, columns: tuple[int, ...]) -> int | None:
    named = re.compile(rf"{re.escape(name)}(?![^\W_])", re.IGNORECASE)
    found = [column for column in columns if named.match(header.title(column))]
    best = _likeliest([header.title(column) for column in found])
    return found[best[0]] if len(best) == 1 else None


def _running_total(
    rows: TimedRows, header: Header, traffic: Traffic, zone: SiteZone, account: Account
) -> tuple[Floats, Floats]:
    packets, unit = _in_packets(rows, header, traffic)
    is_counter = _is_counter(rows, packets, unit, traffic)
    kind = "a rate" if unit.is_rate else "a counter" if is_counter else "an amount per interval"
    account.clauses.append(f"{rows.name} is {kind}, in {unit.name}")
    read = intervals_of(rows, packets, zone, account, are_instants=is_counter)
    if not read.step_s:
        raise InputError(f"{rows.columns.table.path}: has only one time. Give at least two rows.")
    account.clauses.append(read.span(zone))
    if (span_s := read.end_s - read.starts_s.item(0)) < DAY_S:
        account.doubts.append(f"it covers only {duration_words(span_s)}. The rest has no traffic")
    if is_counter:
        return _counter_total(read, account)
    if gaps := read.gaps(zone):
        account.doubts.append(f"{rows.name} has no readings for {gaps}. A gap has no traffic")
    ends_s = read.own_ends_s()
    total = np.cumsum(read.values * (ends_s - read.starts_s if unit.is_rate else 1))
    edges_s = np.column_stack([read.starts_s, ends_s]).ravel()
    return edges_s, np.append(0, np.repeat(total, 2)[:-1])


def _in_packets(rows: TimedRows, header: Header, traffic: Traffic) -> tuple[Floats, TrafficSize]:
    column, path = rows.layout.columns[0], rows.columns.table.path
    values, by_row = rows.values(column), {} if traffic.unit else rows.units(column)
    if (is_negative := values < 0).any():
        raise rows.columns.error(is_negative, "is negative. Correct it, or leave it empty.", column)
    texts = traffic.unit or "", *by_row, rows.layout.title, rows.series, str(header.preamble)
    if (unit := next(filter(None, map(traffic_unit_in, texts)), None)) is None:
        raise InputError(f"{path}: {rows.name} states no clear unit. {_SET_UNIT}")
    sizes = np.full(len(values), unit.size)
    for name, has_it in by_row.items():
        own = traffic_unit_in("bytes" if name == "B" else name)
        if not own or (own.is_packets, own.is_rate) != (unit.is_packets, unit.is_rate):
            raise rows.columns.error(has_it, f"is not in a unit like the rest. {_SET_UNIT}", column)
        sizes[has_it] = own.size
    return values * sizes / (1 if unit.is_packets else traffic.packet_bytes), unit


def _is_counter(rows: TimedRows, packets: Floats, unit: TrafficSize, traffic: Traffic) -> bool:
    if unit.is_rate or traffic.counter is not None:
        return bool(traffic.counter) and not unit.is_rate
    in_order = packets[np.argsort(rows.times_s, kind="stable")]
    steps = np.diff(in_order[~np.isnan(in_order)])
    if only_rises(in_order) and len(steps) >= _FEWEST_ROWS_OF_A_COUNTER:
        return True
    if steps.any() and (steps >= 0).all():
        raise InputError(
            f"{rows.columns.table.path}: {rows.name} never falls, but rises too seldom to show "
            "whether it is a counter. Set traffic.counter to true or false."
        )
    return False


def _counter_total(read: Intervals, account: Account) -> tuple[Floats, Floats]:
    is_kept = is_sound(read.values)
    times_s, counts = read.starts_s[is_kept], read.values[is_kept]
    if falls := int(np.sum(np.diff(counts) < 0)):
        account.doubts.append(
            f"its counter falls {falls:,} time{'s' * (falls > 1)}, as at a reset, and traffic "
            "just before that is lost. If it is no counter, set traffic.counter = false"
        )
    return times_s, np.append(0, np.cumsum(counter_gains(counts)))
