"""Real sunshine, replayed from a weather file."""

from dataclasses import dataclass
from importlib.resources import files
from io import StringIO
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib

from heliocell.model.arrays import Floats
from heliocell.model.errors import InputError
from heliocell.model.scenario import Scenario
from heliocell.model.settings.physics import BUILT_IN_SUN, parse_start
from heliocell.model.text import read_text

MAX_FILE_MB = 128


@dataclass(frozen=True)
class Sun:
    """Irradiance that is constant between `edges_s`, and starts again at its end."""

    start: pd.Timestamp  # local time of the first edge
    edges_s: Floats  # [n + 1]
    total_s: Floats  # [n + 1] running total, in seconds at 1000 W/m²

    def full_sun_seconds(self, times_s: Floats, since: float) -> Floats:
        laps, within = np.divmod(np.append(times_s, since), self.edges_s[-1])
        total: Floats = laps * self.total_s[-1] + np.interp(within, self.edges_s, self.total_s)
        return total[:-1] - float(total[-1])


def open_sun(scenario: Scenario) -> tuple[Sun, float]:
    """The scenario's sun, and the seconds from its start to `energy.start`."""
    name = str(scenario.energy.sun)
    built_in = BUILT_IN_SUN.get(name)
    try:
        sun = _read_tmy3(Path(str(files("pvlib") / "data" / built_in) if built_in else name))
    except InputError as error:
        raise scenario.error("energy.sun", str(error)) from None
    if scenario.energy.start is None:
        return sun, 0.0
    try:
        start = parse_start(scenario.energy.start).replace(year=sun.start.year)
    except ValueError:
        raise scenario.error("energy.start", "the file has no such day. Pick another.") from None
    return sun, (pd.Timestamp(start) - sun.start).total_seconds()


def _read_tmy3(path: Path) -> Sun:
    text = read_text(path, MAX_FILE_MB)
    try:
        data, _ = pvlib.iotools.read_tmy3(StringIO(text), coerce_year=2001, map_variables=True)
        ghi = data["ghi"].astype(float)
    except (ValueError, KeyError, IndexError, AttributeError) as error:
        raise InputError(f"{path}: is not a TMY3 file ({error}).") from None
    ghi = ghi.where(ghi.between(0, 2000)).interpolate().fillna(0)
    start = data.index[0].tz_localize(None) - pd.Timedelta(hours=1)  # A row ends its hour.
    total_s = np.concatenate([[0], ghi.cumsum() * 3.6])
    return Sun(start, np.arange(len(total_s), dtype=np.float64) * 3600, total_s)
