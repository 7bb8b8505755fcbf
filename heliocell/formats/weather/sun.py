"""Turns samples into sunshine that can be replayed at any speed."""

import logging
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path

import numpy as np
import pandas as pd

from heliocell.formats.weather.formats import read_weather
from heliocell.formats.weather.samples import Samples
from heliocell.scenario.schema import Scenario
from heliocell.scenario.settings.physics import BUILT_IN_SUN, parse_start
from heliocell.support.arrays import Floats
from heliocell.support.errors import InputError

# A gap up to this long is bridged by a straight line. A longer one gives no harvest.
BRIDGED_GAP_S = 3 * 3600


@dataclass(frozen=True)
class Sun:
    """Irradiance that is constant between `edges_s`, and starts again at its end."""

    description: str
    start: pd.Timestamp  # local time of the first edge
    edges_s: Floats  # [n + 1]
    total_s: Floats  # [n + 1] running total, in seconds of full sun
    missing_s: float

    def full_sun_seconds(self, times_s: Floats, since: float) -> Floats:
        laps, within = np.divmod(np.append(times_s, since), self.edges_s[-1])
        total: Floats = laps * self.total_s[-1] + np.interp(within, self.edges_s, self.total_s)
        return total[:-1] - float(total[-1])


def open_sun(scenario: Scenario) -> tuple[Sun, float]:
    """The scenario's sun, and the seconds from its start to `energy.start`."""
    energy = scenario.energy
    built_in = BUILT_IN_SUN.get(str(energy.sun))
    path = Path(str(files("pvlib") / "data" / built_in if built_in else energy.sun))
    try:
        sun = _replayable(read_weather(path, energy))
    except InputError as error:
        raise scenario.error("energy.sun", str(error)) from None
    if sun.missing_s:
        logging.getLogger("heliocell").warning(
            "%s has no data for %.3g hours. Gaps of up to %d hours are bridged, "
            "and longer ones give no harvest.",
            *(path, sun.missing_s / 3600, BRIDGED_GAP_S // 3600),
        )
    if energy.start is None:
        return sun, 0.0
    wanted, end = parse_start(energy.start), sun.start + pd.Timedelta(seconds=sun.edges_s[-1])
    for year in range(sun.start.year, end.year + 1):
        if (wanted.month, wanted.day) != (2, 29) or pd.Timestamp(year, 1, 1).is_leap_year:
            start = pd.Timestamp(wanted.replace(year=year))
            if sun.start.normalize() <= start < end:
                return sun, (start - sun.start).total_seconds()
    span = f"{sun.start:%m-%d %H:%M} to {end:%m-%d %H:%M}"
    raise scenario.error("energy.start", f"is not in {path}, which runs from {span}. Pick another.")


def _replayable(samples: Samples) -> Sun:
    """A sample holds until the next one, unless that is missing or long in coming."""
    order = np.argsort(samples.starts, kind="stable")
    first = samples.starts[order[0]].normalize()
    times = np.asarray((samples.starts[order] - first).total_seconds(), np.float64)
    suns, step = samples.suns[order], samples.step_s
    # The day that a file starts in the middle of, or a day that it cuts short, is dark for the
    # rest: replay then keeps the time of day when it starts again.
    length = 86_400 * np.ceil((times[-1] + step / 2) / 86_400)
    ends = np.append(times[1:], min(times[-1] + step, length))
    ends = np.where(ends - times > 1.9 * step, times + step, ends)
    known = np.isfinite(suns)
    times, ends, suns = times[known], ends[known], suns[known]
    gaps = np.append(times[1:] - ends[:-1], 0)
    bridges = np.append(suns[1:] + suns[:-1], 0) / 2 * (gaps <= BRIDGED_GAP_S)
    edges = np.concatenate([[0], np.column_stack([times, ends]).ravel(), [length]])
    gained = np.column_stack([suns * (ends - times), bridges * gaps]).ravel()
    total = np.concatenate([[0, 0], gained.cumsum()])
    missing_s = float(gaps.sum() + step * (np.argmax(known) + np.argmax(known[::-1])))
    return Sun(samples.description, first, edges, total, missing_s)
