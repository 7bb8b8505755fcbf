"""Checks that what was read behaves as sunshine does."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from heliocell.formats.weather.layout import SunLayout
from heliocell.formats.weather.local_time import FAR_FROM_NOON_H, NOON_H, hours_from_noon, peak_hour
from heliocell.formats.weather.readings import Readings, ReadReport
from heliocell.scenario.settings.physics import Energy
from heliocell.support.arrays import Floats
from heliocell.support.units import DAY_S

# Less of a day than this says nothing of its shape.
_SHORTEST_SPAN_S = 10 * 3600
_NIGHT_H = 3
_BRIGHTEST_NIGHT = 0.08  # as a share of the mean day's peak
_DIMMEST_PEAK, _BRIGHTEST_PEAK = 0.02, 2.0  # in suns


def doubts_about(
    suns: Readings, mean_day: Floats, layout: SunLayout, energy: Energy, report: ReadReport
) -> list[str]:
    """Each is a clause about the file, and then a sentence with the key that settles it."""
    if not mean_day.any():
        return ["it has no sun at all. Check energy.column, energy.series and energy.unit"]
    doubts = [] if layout.is_published else [_size(suns, energy, report)]
    if suns.starts_s[-1] - suns.starts_s[0] >= _SHORTEST_SPAN_S:
        if _has_night(mean_day):
            doubts.append(_peak(mean_day, energy, report))
        elif not (layout.is_published or energy.quantity):
            doubts.append(_sun_at_night(suns))
    return [doubt for doubt in doubts if doubt]


def _size(suns: Readings, energy: Energy, report: ReadReport) -> str | None:
    peak = float(np.nanmax(suns.values))
    if _DIMMEST_PEAK <= peak <= _BRIGHTEST_PEAK or (energy.unit and peak < _DIMMEST_PEAK):
        return None
    keys = "energy.unit or energy.panel_w" if report.full_sun_w else "energy.unit"
    return f"its brightest reading is {peak:.2g} times full sun. Set {keys}"


def _has_night(mean_day: Floats) -> bool:
    spans = sliding_window_view(np.tile(mean_day, 2), _NIGHT_H * len(mean_day) // 24)
    return bool(spans.mean(axis=1).min() <= _BRIGHTEST_NIGHT * mean_day.max())


def _sun_at_night(suns: Readings) -> str:
    if suns.step_s >= DAY_S / 2:
        return (
            "it has too few readings a day to show the night. Use hourly or finer readings, "
            "or set energy.quantity to accept these"
        )
    return (
        "it has sun all night, so it may be a load, a voltage or a counter. "
        "Set energy.column or energy.series to the sun's, or energy.quantity to what this is"
    )


def _peak(mean_day: Floats, energy: Energy, report: ReadReport) -> str | None:
    hour = peak_hour((np.arange(len(mean_day)) + 0.5) * DAY_S / len(mean_day), mean_day)
    is_zoneless = "UTC" not in report.time_zone
    is_settled = energy.file_utc_offset_h is not None and energy.zone.offset_h is not None
    if hours_from_noon(hour) <= FAR_FROM_NOON_H or is_settled:
        return None
    if is_zoneless:
        remedy = "If its times are UTC, set energy.file_utc_offset_h = 0 and energy.utc_offset_h"
    else:
        remedy = "Set energy.utc_offset_h or energy.timezone to the site's zone"
    shift_h = round((NOON_H - hour + 12) % 24 - 12)
    return (
        f"its sun peaks at {int(hour):02}:{int(hour % 1 * 60):02}, so its clock is about "
        f"{abs(shift_h)} hours {'behind' if shift_h > 0 else 'ahead of'} the site's. {remedy}"
    )
