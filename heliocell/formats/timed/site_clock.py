"""Puts a table's rows on the site's standard time, in order, and says how."""

import re
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from heliocell.formats.parsed_files import log
from heliocell.formats.timed.reading import TimedRows
from heliocell.formats.timed.timestamps import as_text, usual_step_s
from heliocell.support.arrays import Bools, Floats
from heliocell.support.errors import InputError
from heliocell.support.site_zone import SiteZone, zone_words
from heliocell.support.units import DAY_S

# What markets write above their times, which may not be the site's. The last is Australia's.
_MARKET_ZONES = {
    r"\b(CES?T|MES?Z)\b": "Europe/Brussels",
    r"\bEES?T\b": "Europe/Athens",
    r"\bWES?T\b": "Europe/Lisbon",
    r"SETTLEMENTDATE": "Australia/Brisbane",
}
# A title such as "Time (EST)" may mean winter time all year, or the wall clock.
_WINTER_TIME = re.compile(r"\b([ECMP]|A[ECW]|NZ)ST\b(?!.*DT)")
_FEWEST_ROWS_TO_SHOW_ENDS = 12
_MONTHS_OF_CHANGES, _HOURS_OF_CHANGES = (3, 4, 9, 10, 11), (23, 0, 1, 2, 3)


@dataclass
class Account:
    """How a file was read, for its user."""

    clauses: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)  # what was guessed, or is missing

    def __str__(self) -> str:
        return "; ".join(dict.fromkeys(self.clauses))

    def tell(self, name: str) -> None:
        log.info("%s: %s.", name, self)
        for doubt in dict.fromkeys(self.doubts):
            log.warning("%s: %s.", name, doubt)


class Intervals(NamedTuple):
    starts_s: Floats  # rising
    values: Floats
    step_s: float  # the usual time from one to the next, or 0 if there is only one

    @property
    def end_s(self) -> float:
        last_steps_s = np.diff(self.starts_s[-3:])
        return float(self.starts_s[-1] + last_steps_s.min(initial=self.step_s or DAY_S))

    def own_ends_s(self) -> Floats:
        """Each ends where the next starts, unless that is a gap in an otherwise steady table."""
        ends_s, steps_s = np.append(self.starts_s[1:], self.end_s), np.diff(self.starts_s)
        if len(steps_s) < 3 or np.mean(steps_s[1:] == steps_s[:-1]) < 0.5:
            return ends_s
        before_s, after_s = np.append(steps_s[1], steps_s[:-1]), np.append(steps_s[1:], steps_s[-2])
        near_s = np.maximum(np.minimum(before_s, after_s), self.step_s)
        # A long step that its neighbour shares is a change of step, and no gap.
        is_gap = (steps_s != before_s) & (steps_s != after_s) & (steps_s > 1.5 * near_s)
        is_skipped_hour = (steps_s - near_s == 3600) & may_be_clock_change(self.starts_s[:-1])
        ends_s[:-1] = np.where(is_gap & ~is_skipped_hour, self.starts_s[:-1] + near_s, ends_s[:-1])
        return ends_s

    def gaps(self, zone: SiteZone) -> str | None:
        """In words, as in "7 days from 2024-06-16 00:00"."""
        ends_s = self.own_ends_s()[:-1]
        if not (gaps_s := self.starts_s[1:] - ends_s).any():
            return None
        count, start = np.count_nonzero(gaps_s), zone.wall_time(ends_s.item(gaps_s.argmax()))
        longest = f"{duration_words(gaps_s.max())} from {start:%Y-%m-%d %H:%M}"
        return longest + (f", and in {count - 1:,} more gaps" if count > 1 else "")

    def span(self, zone: SiteZone) -> str:
        first, end = (zone.wall_time(each) for each in (self.starts_s.item(0), self.end_s))
        every = f"every {duration_words(self.step_s).removeprefix('1 ')} " if self.step_s else ""
        return f"{every}from {first:%Y-%m-%d %H:%M} to {end:%Y-%m-%d %H:%M}"


def intervals_of(
    rows: TimedRows, values: Floats, zone: SiteZone, account: Account, are_instants: bool = False
) -> Intervals:
    """The readings that are there. A counter's `are_instants`, and belong to no interval."""
    times_s, is_known = rows.times_s, ~np.isnan(values)
    if not is_known.any():
        remedy = f"Check the file and {rows.wanted.key('column')}."
        raise InputError(f"{rows.columns.table.path}: {rows.name} has no readings. {remedy}")
    if not are_instants and (rows.layout.stamp == "end" or _runs_to_midnight(times_s)):
        account.clauses.append("a time ends its interval")
        times_s = _starts_from_ends_s(times_s)
    starts_s = on_site_clock_s(rows, times_s, zone, account)
    kept = np.flatnonzero(is_known)
    kept = kept[np.argsort(starts_s[kept], kind="stable")]
    is_outdated = np.append(np.diff(starts_s[kept]) == 0, False)
    differs = np.zeros(len(values), np.bool_)
    differs[kept[1:]] = is_outdated[:-1] & (np.diff(values[kept]) != 0)
    _account_for_repeats(rows, differs, starts_s, zone, account)
    kept = kept[~is_outdated]
    if starts_s.min() < starts_s[kept[0]]:
        first = zone.wall_time(starts_s.item(kept[0]))
        account.doubts.append(f"{rows.name} has no readings before {first:%Y-%m-%d %H:%M}")
    return Intervals(starts_s[kept], values[kept], usual_step_s(starts_s))


def on_site_clock_s(rows: TimedRows, times_s: Floats, zone: SiteZone, account: Account) -> Floats:
    """`times_s` are on the file's clock."""
    zones_s, has_zone = rows.zones_s, ~np.isnan(rows.zones_s)
    stated = " and ".join(zone_words(each / 3600) for each in np.unique(zones_s[has_zone]).tolist())
    must_be_moved = (zones_s == 0).all() or rows.wanted.keys.file_utc_offset_h is not None
    if must_be_moved and zone.offset_h is None:
        remedy = "Set energy.timezone to the site's zone, or else energy.utc_offset_h."
        raise InputError(f"{rows.columns.table.path}: is in {stated}. {remedy}")
    if not (zone.rules or must_be_moved):
        account.clauses.append("local time as written")
        ahead_h = zones_s / 3600 - (np.nan if zone.offset_h is None else zone.offset_h)
        if ((ahead_h < 0) | (ahead_h > 1)).any():  # One hour ahead is the site's summer time.
            remedy = "Set energy.timezone to move them"
            account.doubts.append(f"its times are in {stated}, but count as the site's. {remedy}")
        return times_s
    files_zone = _zone_in_title(rows.layout.time_title) or zone
    is_moved = stated or files_zone != zone
    account.clauses.append(
        f"{stated or files_zone} moved to {zone}" if is_moved else f"by the clock of {zone}"
    )
    if not is_moved and (winter := _WINTER_TIME.search(rows.layout.time_title)):
        remedy = f"If it is {winter[0]} all year, set {rows.wanted.key('file_utc_offset_h')}"
        account.doubts.append(f"its times are taken to follow summer time. {remedy}")
    utc_s = files_zone.standard_s(times_s, is_second_pass(times_s))
    utc_s = utc_s - 3600 * (files_zone.offset_h or 0)
    return zone.from_utc_s(np.where(has_zone, times_s - zones_s, utc_s))


def is_second_pass(times_s: Floats) -> Bools:
    """Of two rows with one time, the later in a file that runs forward."""
    is_backward = times_s[0] > times_s[-1]
    is_repeat = np.ones(len(times_s), np.bool_)
    is_repeat[np.unique(times_s[::-1] if is_backward else times_s, return_index=True)[1]] = False
    return is_repeat[::-1] if is_backward else is_repeat


def may_be_clock_change(times_s: Floats) -> Bools:
    """Wherever on Earth the site is."""
    months = (times_s // DAY_S).astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)
    hours = times_s // 3600 % 24
    return np.isin(months % 12 + 1, _MONTHS_OF_CHANGES) & np.isin(hours, _HOURS_OF_CHANGES)


def duration_words(seconds: float) -> str:
    sizes = {"day": 2 * DAY_S, "hour": 3600, "minute": 60, "second": 0}
    unit = next(name for name, least_s in sizes.items() if seconds >= least_s)
    count = seconds / {"day": DAY_S, "hour": 3600, "minute": 60, "second": 1}[unit]
    return f"{round(count, 1):,.10g} {unit}{'' if count == 1 else 's'}"


def _zone_in_title(time_title: str) -> SiteZone | None:
    for name in re.findall(r"[A-Z][a-z]+/[A-Z][\w/]+", time_title):
        with suppress(KeyError, ValueError, OSError):  # It may be "Date/Time".
            return SiteZone.named(name)
    names = (name for title, name in _MARKET_ZONES.items() if re.search(title, time_title))
    return next(map(SiteZone.named, names), None)


def _runs_to_midnight(times_s: Floats) -> bool:
    """Whole days whose first time is one step past midnight, and whose last is midnight."""
    first_s, last_s, step_s = times_s.min() % DAY_S, times_s.max() % DAY_S, usual_step_s(times_s)
    return bool(len(times_s) >= _FEWEST_ROWS_TO_SHOW_ENDS and first_s == step_s and not last_s)


def _starts_from_ends_s(ends_s: Floats) -> Floats:
    different_s, place = np.unique(ends_s, return_inverse=True)
    step_s, lengths_s = usual_step_s(different_s), np.diff(different_s, prepend=-np.inf)
    starts_s: Floats = ends_s - np.where(lengths_s <= max(step_s, 3600), lengths_s, step_s)[place]
    return starts_s


def _account_for_repeats(
    rows: TimedRows, differs: Bools, starts_s: Floats, zone: SiteZone, account: Account
) -> None:
    """`differs` marks the rows that contradict an earlier one of the same time."""
    if not differs.any():
        return
    key = rows.wanted.key
    if (is_wrong := differs & ~may_be_clock_change(starts_s)).any():
        remedy = f"Keep one, or set {key('series')} or {key('time_column')}."
        problem = f"comes twice, with different readings. {remedy}"
        raise rows.columns.error(is_wrong, problem, *rows.layout.times.all)
    when = as_text(zone.wall_s(starts_s[differs]).item(0))
    remedy = (
        f"If its clock has no summer time, set {key('file_utc_offset_h')}"
        if zone.rules
        else "Set energy.timezone to keep both"
    )
    account.doubts.append(f"{when} comes twice, as clocks change, and the later stands. {remedy}")
