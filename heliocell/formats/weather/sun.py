"""A scenario's sunshine, ready to be replayed at any speed."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from heliocell.formats.parsed_files import log, needs_full_install, parse_once
from heliocell.formats.timed.site_clock import duration_words
from heliocell.formats.weather.files import read_sun_file, tilted
from heliocell.formats.weather.readings import BRIDGED_GAP_S, FLAT, Facing, Readings, ReadReport
from heliocell.formats.weather.sense import doubts_about
from heliocell.scenario.schema import Scenario
from heliocell.scenario.settings.physics import BUILT_IN_SUN, SUN_FILE_KEYS, Energy
from heliocell.support.arrays import Floats
from heliocell.support.errors import InputError
from heliocell.support.units import DAY_S

_PARTS_OF_MEAN_DAY = 48


@dataclass(frozen=True)
class Sun:
    """Irradiance that is constant between `edges_s`, and starts again at its end."""

    report: ReadReport
    start: datetime  # local time of the first edge
    edges_s: Floats  # [n + 1]
    total_s: Floats  # [n + 1] running total, in seconds of full sun
    missing_s: float

    @property
    def days(self) -> int:
        return int(self.edges_s[-1] // DAY_S)

    @property
    def hours_a_day(self) -> float:
        """Of full sun."""
        return float(self.total_s[-1]) / 3600 / self.days

    def full_sun_seconds(self, times_s: Floats, since: float) -> Floats:
        laps, within = np.divmod(np.append(times_s, since), self.edges_s[-1])
        total: Floats = laps * self.total_s[-1] + np.interp(within, self.edges_s, self.total_s)
        return total[:-1] - float(total[-1])

    def mean_day(self) -> Floats:
        """In suns, for each half hour."""
        edges = np.linspace(0, self.edges_s[-1], self.days * _PARTS_OF_MEAN_DAY + 1)
        suns = np.diff(np.interp(edges, self.edges_s, self.total_s)) / edges[1]
        mean: Floats = suns.reshape(self.days, -1).mean(axis=0)
        return mean

    def describe(self) -> str:
        """How its file was read, in one line."""
        report = self.report
        series = f" of {report.series!r}" if report.series else ""
        full_sun = f", with full sun at {report.full_sun_w:.6g} W" if report.full_sun_w else ""
        is_held = report.is_logged_on_change and "counter" not in report.quantity
        held = ", logged on change" if is_held else ""
        first_day = self.start.strftime("%m-%d" if report.is_typical_year else "%Y-%m-%d")
        return (
            f"read as {report.format}: {report.column!r}{series} is {report.quantity} in "
            f"{report.unit}{held}{full_sun}; {report.time_zone}; "
            f"{self.days:,} day{'s' if self.days > 1 else ''} from {first_day}, "
            f"with {self.hours_a_day:.2f} sun-hours a day"
        )

    def remarks(self) -> list[str]:
        """What was mended or is missing, as clauses."""
        return [*self.report.remarks, *filter(None, [self._gaps(), self._dark_ends()])]

    def _gaps(self) -> str | None:
        if not self.missing_s:
            return None
        words = f"it has no data for {duration_words(self.missing_s)}. "
        words += f"Gaps of up to {duration_words(BRIDGED_GAP_S)} are bridged"
        if self.missing_s <= BRIDGED_GAP_S:
            return words
        words += ", and longer ones give no harvest"
        if self.missing_s > 0.9 * self.edges_s[-1]:
            return f"{words}. That is nearly all of it, so check its dates, or set energy.start"
        hint = ". If it logs only changes, set energy.on_change = true"
        return words + ("" if self.report.is_logged_on_change else hint)

    def _dark_ends(self) -> str | None:
        """Replay covers whole days."""
        if self.days > 1 and self.edges_s[1] > DAY_S / 2:
            return "its first morning has no data, and is replayed dark. energy.start can skip it"
        if self.days > 1 and self.edges_s[-1] - self.edges_s[-2] > 0.9 * DAY_S:
            return "its last day has only its first readings, and is replayed dark"
        return None


def open_sun(scenario: Scenario, name: str, facing: Facing = FLAT) -> Sun:
    """`name` is `energy.sun`, or a station's own. Either is read by the keys of [energy]."""
    energy = scenario.energy.model_copy(update={"sun": name})
    keys = [getattr(energy, key) for key in SUN_FILE_KEYS]
    try:
        path = _path(name)
        return parse_once("sun", path, (keys, facing), lambda: _read(path, energy, facing))
    except InputError as error:
        owner = "energy" if name == scenario.energy.sun else "station"
        raise scenario.error(f"{owner}.sun", str(error)) from None


def _path(sun: str) -> Path:
    if sun not in BUILT_IN_SUN:
        return Path(sun)
    pvlib = find_spec("pvlib")  # Importing it would take a second.
    if not (pvlib and pvlib.origin):
        raise InputError(f"{sun}: {needs_full_install('pvlib')}")
    return Path(pvlib.origin).parent / "data" / BUILT_IN_SUN[sun]


def _read(path: Path, energy: Energy, facing: Facing) -> Sun:
    suns, report, layout = read_sun_file(path, energy)
    if facing.tilt_deg:
        suns = tilted(suns, path, energy, report, layout, facing)
    sun = _replayable(suns, report)
    report.doubts += doubts_about(suns, sun.mean_day(), layout, energy, report)
    name = energy.sun if energy.sun in BUILT_IN_SUN else path.name
    log.info("%s: %s.", name, sun.describe())
    for clause in (*sun.remarks(), *report.doubts):
        log.warning("%s: %s.", name, clause)
    return sun


def _replayable(suns: Readings, report: ReadReport) -> Sun:
    first_s = suns.starts_s[0] // DAY_S * DAY_S
    starts, step = suns.starts_s - first_s, suns.step_s
    # The day that a file starts in the middle of, or a day that it cuts short, is dark for the
    # rest: replay then keeps the time of day when it starts again.
    length = DAY_S * np.ceil((starts[-1] + step / 2) / DAY_S)
    known = np.isfinite(suns.values)
    starts, ends = starts[known], (suns.ends_s() - first_s).clip(max=length)[known]
    values = suns.values[known]
    gaps = starts[1:] - ends[:-1]
    before_gap = np.flatnonzero(gaps)
    bridges = (values[before_gap] + values[before_gap + 1]) / 2 * gaps[before_gap]
    bridges[gaps[before_gap] > BRIDGED_GAP_S] = 0
    gained = np.insert(values * (ends - starts), before_gap + 1, bridges)
    edges = np.insert(starts, before_gap + 1, ends[before_gap])
    return Sun(
        report,
        datetime(1970, 1, 1) + timedelta(seconds=first_s),
        np.concatenate([[0], edges, [ends[-1], length]]),
        np.concatenate([[0, 0], np.append(gained, 0).cumsum()]),
        float(gaps.sum() + step * (np.argmax(known) + np.argmax(known[::-1]))),
    )
