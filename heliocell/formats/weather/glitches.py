"""Finds a logger's glitches, which would otherwise pass for full sun."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from heliocell.formats.timed.timestamps import as_text
from heliocell.formats.weather.readings import Readings, ReadReport
from heliocell.scenario.settings.physics import Energy
from heliocell.support.arrays import Floats

# How far above the highest sustained level a reading is doubtful, and certainly a glitch. The
# edge of a cloud gives up to 1.4. A file's first or last reading may be from a sunrise cut short.
_DOUBTFUL, _CERTAIN, _CERTAIN_AT_AN_END = 1.6, 3.0, 20.0
_FEWEST_SUNNY_READINGS = 6
_MOST_STUCK_SHARE = 0.1  # of the sunny readings
_LONGEST_GLITCH_S = 2 * 3600
# In a log with steps up to this long, a glitch may last for three readings. Otherwise, for one.
_FINE_STEP_S = 900


def without_spikes(readings: Readings, energy: Energy, report: ReadReport) -> Readings:
    """The readings are powers, and not negative. A spike becomes a gap."""
    watts = np.nan_to_num(readings.values)
    if np.count_nonzero(watts) < _FEWEST_SUNNY_READINGS or readings.step_s > _LONGEST_GLITCH_S:
        return readings
    known = readings.values[~np.isnan(readings.values)]
    windows = sliding_window_view(known, 4 if readings.step_s <= _FINE_STEP_S else 2)
    is_long = readings.ends_s() - readings.starts_s > _LONGEST_GLITCH_S
    sustained = max(windows.min(axis=1).max(), watts[is_long].max(initial=0))
    sustained = min(sustained, _level_below_stuck_readings(readings, watts))
    if not sustained:
        return readings
    heights = watts / max(sustained, (energy.panel_w or 0) / 2)
    is_spike = heights > _CERTAIN
    is_spike[[0, -1]] = heights[[0, -1]] > _CERTAIN_AT_AN_END
    if count := int(is_spike.sum()):
        first = is_spike.argmax()
        report.remarks.append(
            f"a spike of {watts[first]:.6g} at {as_text(readings.starts_s[first])} was left out"
            + (f", and {count - 1:,} more" if count > 1 else "")
        )
    heights[is_spike] = 0
    highest = heights[1:-1].argmax() + 1
    if heights[highest] > _DOUBTFUL and not energy.panel_w:
        report.doubts.append(
            f"full sun is taken from one brief peak, of {watts[highest]:.6g} at "
            f"{as_text(readings.starts_s[highest])}. Set energy.panel_w to the panel's rated power"
        )
    return replace(readings, values=np.where(is_spike, np.nan, readings.values))


def _level_below_stuck_readings(readings: Readings, watts: Floats) -> float:
    """Sunshine passes through every level. A few readings far above all others are stuck codes."""
    sunny = np.sort(watts[watts > 0])
    top = sunny[-max(int(_MOST_STUCK_SHARE * len(sunny)), 1) - 1 :]
    for below, above in pairwise(top[np.append(True, top[1:] > top[:-1])].tolist()):
        if above > _CERTAIN * below:
            stuck_s = (readings.ends_s() - readings.starts_s)[watts >= above].sum()
            if stuck_s <= _LONGEST_GLITCH_S or above > _CERTAIN_AT_AN_END * below:
                return float(below)
    return np.inf
