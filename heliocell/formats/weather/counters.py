"""Turns an energy counter into power."""

from dataclasses import replace

import numpy as np

from heliocell.formats.timed.counters import counter_gains, is_sound
from heliocell.formats.weather.readings import BRIDGED_GAP_S, Readings
from heliocell.support.arrays import Floats
from heliocell.support.units import HOUR_S

# A counter that ticks fewer times than this between two readings at noon is too coarse for them.
_FEWEST_TICKS = 4
_LONGEST_STALL_S = 3900


def counter_rates(readings: Readings) -> Readings:
    """What it gains in an hour, from each reading to the next."""
    is_known = ~np.isnan(readings.values)
    times, counts = readings.starts_s[is_known], readings.values[is_known]
    is_kept = is_sound(counts) & (np.diff(times, prepend=-np.inf) > 0)
    times, counts = times[is_kept], counts[is_kept]
    if len(times) < 2:
        return replace(readings, values=np.full(len(readings.values), np.nan))
    gains, step_s = counter_gains(counts), readings.step_s
    # When in a long silence the energy came is unknown. A little of it is only the night's.
    is_outage = np.diff(times) > max(BRIDGED_GAP_S, 2 * step_s)
    if step_s < HOUR_S and gains.any() and gains.max() < _FEWEST_TICKS * gains[gains > 0].min():
        total = np.append(0, np.where(is_outage, 0, gains).cumsum())
        hours = np.arange(times[0] // HOUR_S, np.ceil(times[-1] / HOUR_S) + 1) * HOUR_S
        return Readings(hours[:-1], np.diff(np.interp(hours, times, total)), HOUR_S)
    rates = gains * HOUR_S / np.diff(times)
    rates = np.where(is_outage & (gains > 0), np.nan, _spread_over_stalls(times, gains, rates))
    return Readings(times, np.append(rates, 0), step_s, on_change=True)


def _spread_over_stalls(times_s: Floats, gains: Floats, rates: Floats) -> Floats:
    """A counter that is logged more often than it is updated stands still, and then catches up."""
    rises = np.flatnonzero(gains > 0)
    spans_s = np.diff(times_s[rises + 1])  # from the end of one rise to the end of the next
    means = np.where(spans_s <= _LONGEST_STALL_S, gains[rises[1:]] * HOUR_S / spans_s, np.nan)
    next_rise = np.searchsorted(rises, np.arange(len(gains)))
    spread = np.concatenate([[np.nan], means, [np.nan]])[next_rise]
    return np.where(np.isnan(spread), rates, spread)
