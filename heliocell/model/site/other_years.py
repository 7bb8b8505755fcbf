"""Finds a site's time in a file of another year, as a run replays one year's prices in another."""

import numpy as np

from heliocell.support.arrays import Floats, Ints
from heliocell.support.site_zone import SiteZone
from heliocell.support.units import DAY_S


def years_of(times_s: Floats) -> Ints:
    days = (times_s // DAY_S).astype("datetime64[D]")
    return days.astype("datetime64[Y]").astype(np.int64) + 1970


def same_date_within(times_s: Floats, first_s: float, end_s: float, zone: SiteZone) -> Floats:
    """A time within the span stays. Any other moves to the nearest year in which the span has its
    date and its time by the wall clock, or is NaN if there is none.
    """
    found_s = np.where((first_s <= times_s) & (times_s < end_s), times_s, np.nan)
    if not np.isnan(found_s).any():
        return found_s
    first_year, last_year = years_of(zone.wall_s(np.array([first_s, end_s - 1])))
    wall_s, is_before = zone.wall_s(times_s), times_s < first_s
    for further in (0, 1):
        years = np.where(is_before, first_year + further, last_year - further)
        moved_s = zone.standard_s(_in_years(wall_s, years))
        fits = np.isnan(found_s) & (first_s <= moved_s) & (moved_s < end_s)
        found_s = np.where(fits, moved_s, found_s)
    return found_s


def _in_years(wall_s: Floats, years: Ints) -> Floats:
    """In a year with no 29 February, that is the 28th."""
    days = (wall_s // DAY_S).astype("datetime64[D]")
    months = days.astype("datetime64[M]")
    new_months = months + 12 * (years - years_of(wall_s))
    new_days = np.minimum(new_months + (days - months), (new_months + 1).astype(days.dtype) - 1)
    moved_s: Floats = new_days.astype(np.int64) * DAY_S + wall_s % DAY_S
    return moved_s
