"""Puts a sun file's readings in order of time, and settles the times that come twice."""

import numpy as np

from heliocell.formats.tables import Lines, Table
from heliocell.formats.timed.timestamps import as_text
from heliocell.formats.weather.layout import SunLayout
from heliocell.formats.weather.readings import Readings, ReadReport
from heliocell.support.arrays import Floats

_EPW_MISSING = 9999
# Readings below this share of the file's peak are the night's.
_DARK = 0.02


def hourly_means(starts_s: Floats, values: Floats) -> Readings:
    """An EPW file may have several rows to the hour."""
    (hours_s, hour_of), is_known = np.unique(starts_s, return_inverse=True), values < _EPW_MISSING
    sums, counts = (np.bincount(hour_of, np.where(is_known, each, 0)) for each in (values, 1))
    return Readings(hours_s, sums / np.where(counts, counts, np.nan), 3600)


def in_order(
    table: Table, readings: Readings, lines: Lines, layout: SunLayout, report: ReadReport
) -> Readings:
    """Refuses a time that comes twice with different readings, unless it does so in the dark."""
    starts_s, values = readings.starts_s, readings.values
    if (np.diff(starts_s) > 0).all():
        return readings
    # Among rows of one time the gaps go first, as it is the last that holds.
    order = np.lexsort((~np.isnan(values), starts_s))
    starts_s, values = starts_s[order], values[order]
    differences = np.where(np.diff(starts_s) == 0, np.abs(np.diff(values)), 0)
    if layout.stamp == "end":  # The first reading may have been moved onto the second's start.
        differences[0] = 0
    sizes = np.abs(values[~np.isnan(values)])
    is_conflict = differences > _DARK * np.quantile(sizes, 0.95) if len(sizes) else differences > 0
    if is_conflict.any():
        second = is_conflict.argmax() + 1
        raise table.error(
            lines.item(order[second]),
            f"{as_text(starts_s[second])} comes twice, with different readings. "
            "Keep one, or set energy.series or energy.time_column.",
        )
    if (differences > 0).any():
        when = as_text(starts_s[(differences > 0).argmax()])
        report.remarks.append(f"{when} comes twice, as when clocks go back, and the later stands")
    return Readings(starts_s, values, readings.step_s)
