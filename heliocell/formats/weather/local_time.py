"""Moves a file's times to the site's local time, and a typical year's months into one year."""

import numpy as np

from heliocell.formats.timed.site_clock import is_second_pass
from heliocell.formats.timed.timestamps import midnights_s
from heliocell.formats.weather.layout import SunLayout
from heliocell.scenario.settings.physics import Energy
from heliocell.support.arrays import Floats, Ints
from heliocell.support.site_zone import zone_words
from heliocell.support.units import DAY_S

# By the clock, and allowing for summer time, the sun is highest at about this hour.
NOON_H = 12.5
FAR_FROM_NOON_H = 3.0
_JUMP_OF_YEARS_S = 300 * DAY_S


def shifts_to_local_s(
    times_s: Floats, zones_s: Floats, values: Floats, layout: SunLayout, energy: Energy
) -> tuple[Floats | float, float | None, str]:
    """What to add to each time; the local zone, if known; and what was done, in words.

    `zones_s` is NaN where a row states no zone.
    """
    zone, has_zone = energy.zone, ~np.isnan(zones_s)
    if not has_zone.any() and zone.rules:
        shifts_s = zone.standard_s(times_s, is_second_pass(times_s)) - times_s
        return shifts_s, zone.offset_h, f"by the clock of {zone}"
    if not has_zone.any():
        return 0.0, zone.offset_h, "local time as written"
    own_h, place_h = float(zones_s[has_zone.argmax()]) / 3600, layout.longitude_zone_h
    local_h = _first_given(zone.offset_h, layout.local_zone_h)
    if zone.rules and place_h is not None and abs(place_h - (local_h or 0)) > FAR_FROM_NOON_H:
        local_h = layout.local_zone_h  # It is borrowed from afar, and its noon must stay at noon.
    if local_h is None and own_h == 0 and layout.longitude_zone_h is not None:
        # Services give UTC unless they are asked for local time. The sun shows which this is.
        peak_h = peak_hour(times_s, values)
        if hours_from_noon(peak_h + layout.longitude_zone_h) + 1 < hours_from_noon(peak_h):
            local_h = layout.longitude_zone_h
    local_h = own_h if local_h is None else local_h
    words = zone_words(own_h) + ("" if local_h == own_h else f" moved to {zone_words(local_h)}")
    shifts_s = np.where(has_zone, 3600 * local_h - zones_s, 0.0)
    return shifts_s, _first_given(zone.offset_h, local_h), words


def starts_s(
    times_s: Floats, shifts_s: Floats | float, step_s: float, layout: SunLayout
) -> tuple[Floats, bool]:
    """When each reading begins to hold, in local time; and whether they are a typical year."""
    if layout.stamp == "hour":
        times_s = times_s // 3600 * 3600
    lead_s = {"middle": step_s / 2, "end": step_s}.get(layout.stamp, 0)
    # The date of a reading's middle says which month it is of, whichever way it is stamped.
    middles_s = times_s - lead_s + step_s / 2
    if is_typical := _is_typical_year(middles_s, layout):
        is_leap = _has_leap_day(middles_s)
        middles_s = _in_one_year(_in_one_year(middles_s, is_leap) + shifts_s, is_leap)
        starts, first_s = middles_s - step_s / 2, middles_s.min()
    else:
        starts, first_s = times_s + (shifts_s - lead_s), (times_s + shifts_s).min()
    # The first interval may reach back into a day of which the file has nothing else.
    return starts.clip(min=first_s // DAY_S * DAY_S), is_typical


def _is_typical_year(times_s: Floats, layout: SunLayout) -> bool:
    """Several real years are not, though their format is usually a typical year's."""
    if not layout.is_typical_year:
        return False
    if (
        layout.is_typical_year is not True
        and np.abs(np.diff(times_s)).max(initial=0) < _JUMP_OF_YEARS_S
    ):
        return False
    different = np.unique(times_s)
    return len(np.unique(_in_one_year(different, _has_leap_day(different)))) == len(different)


def _has_leap_day(times_s: Floats) -> bool:
    month, day = _months_and_days(times_s)
    return bool(((month == 2) & (day == 29)).any())


def _in_one_year(times_s: Floats, is_leap: bool) -> Floats:
    year = np.full(len(times_s), 2000 if is_leap else 2001)
    return midnights_s(year, *_months_and_days(times_s)) + times_s % DAY_S


def peak_hour(times_s: Floats, weights: Floats) -> float:
    """The time of day around which the sun centres, as a mean on the clock's circle."""
    angles, weights = times_s % DAY_S * (2 * np.pi / DAY_S), np.nan_to_num(weights).clip(min=0)
    return float(np.arctan2(weights @ np.sin(angles), weights @ np.cos(angles)) * 12 / np.pi % 24)


def hours_from_noon(hour: float) -> float:
    return abs((hour - NOON_H + 12) % 24 - 12)


def _months_and_days(times_s: Floats) -> tuple[Ints, Ints]:
    dates = (times_s // DAY_S).astype("datetime64[D]")
    months = dates.astype("datetime64[M]")
    return months.astype(np.int64) % 12 + 1, (dates - months).astype(np.int64) + 1


def _first_given(*hours: float | None) -> float | None:
    return next((each for each in hours if each is not None), None)
