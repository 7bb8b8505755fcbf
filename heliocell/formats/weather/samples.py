"""What every weather format is read into."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from heliocell.support.arrays import Floats
from heliocell.support.errors import InputError

# Sensors read a little below zero at night. Anything lower is a missing-value code.
LOWEST_READING = -50
_HIGHEST_IRRADIANCE = 2000


@dataclass(frozen=True)
class Samples:
    description: str
    starts: pd.DatetimeIndex  # local time at which each sample begins to hold
    suns: Floats  # 1 is 1000 W/m², or a panel's rated power. NaN is a gap.
    step_s: float


def irradiance_in_suns(w_per_m2: Floats) -> Floats:
    """Missing-value codes, such as -9900 and 9999, become gaps."""
    plausible = (w_per_m2 >= LOWEST_READING) & (w_per_m2 <= _HIGHEST_IRRADIANCE)
    return np.where(plausible, w_per_m2.clip(min=0) / 1000, np.nan)


def usual_step_s(path: Path, times: pd.DatetimeIndex) -> float:
    steps = np.diff((times.unique().sort_values() - times.min()).total_seconds())
    if not len(steps):
        raise InputError(f"{path}: has only one time. Give at least two rows.")
    return float(np.median(steps))


def in_one_year(times: pd.DatetimeIndex, leap: bool | None = None) -> pd.DatetimeIndex:
    """A typical year takes each month from a different year."""
    if leap is None:
        leap = bool(((times.month == 2) & (times.day == 29)).any())
    return pd.DatetimeIndex([time.replace(year=2000 if leap else 2001) for time in times])
