"""A forecast as values between edges, and how instants and periods are brought to that form."""

import cmath
from collections.abc import Iterable, Mapping
from datetime import UTC, datetime, timedelta, tzinfo
from typing import Any, Literal, NamedTuple

import numpy as np

from heliocell.support.arrays import Floats
from heliocell.support.units import DAY_S

Quantity = Literal["watts", "on the panel", "on the ground"]
# Services step by an hour at most, so a longer gap between instants is a night left out.
_SHORTEST_NIGHT_S = 4 * 3600


class SunForecast(NamedTuple):
    """Values that are constant between `edges_s`."""

    service: str
    quantity: Quantity  # the panel's watts, or an irradiance in W/m²
    zone_h: float | None  # of its times. None means the site's own.
    edges_s: Floats  # [n + 1], on that zone's clock, since 1970
    values: Floats  # [n], and NaN where it has none


def on_one_clock(written: Iterable[Any], zone: tzinfo | None = None) -> tuple[Floats, float | None]:
    """The times on the clock that `zone` has at the first, or else on the first's, and its zone."""
    times = [
        datetime.fromtimestamp(int(each), UTC)
        if str(each).isdigit()
        else datetime.fromisoformat(each)
        for each in written
    ]
    times = [each if each.tzinfo else each.replace(tzinfo=zone) for each in times]
    offset = (times[0].astimezone(zone) if zone else times[0]).utcoffset()
    utc_s = np.array([each.replace(tzinfo=each.tzinfo or UTC).timestamp() for each in times])
    if offset is None:
        return utc_s, None
    return utc_s + offset.total_seconds(), offset / timedelta(hours=1)


def as_numbers(written: Iterable[Any]) -> Floats:
    """A null becomes NaN."""
    return np.array([np.nan if each is None else float(each) for each in written])


def in_order(
    by_time: Mapping[Any, Any], zone: tzinfo | None = None
) -> tuple[Floats, Floats, float | None]:
    """Its times, its values, and the zone of the times."""
    times_s, zone_h = on_one_clock(by_time, zone)
    order = np.argsort(times_s)
    return times_s[order], as_numbers(by_time.values())[order], zone_h


def of_instants(service: str, watts: Mapping[Any, Any], zone: tzinfo | None = None) -> SunForecast:
    times_s, values, zone_h = in_order(watts, zone)
    means = np.where(np.diff(times_s) > _SHORTEST_NIGHT_S, 0, (values[:-1] + values[1:]) / 2)
    return SunForecast(service, "watts", zone_h, times_s, means)


def join_periods(starts_s: Floats, ends_s: Floats, means: Floats) -> tuple[Floats, Floats]:
    """Edges and values. A gap is unknown, unless it borders on darkness and may be one night."""
    gaps_s = starts_s[1:] - ends_s[:-1]
    is_night = ((means[:-1] == 0) | (means[1:] == 0)) & (gaps_s < DAY_S)
    after = np.flatnonzero(gaps_s > 0) + 1
    edges_s = np.append(starts_s[0], np.insert(ends_s, after, starts_s[after]))
    return edges_s, np.insert(means, after, np.where(is_night, 0, np.nan)[after - 1])


def ends_of(starts_s: Floats) -> Floats:
    """Periods last until the next one starts, but no longer than most of them do."""
    if len(starts_s) < 2:
        raise ValueError("one period does not show its length")
    usual_s = np.quantile(np.diff(starts_s), 0.5, method="lower")
    ends_s: Floats = np.minimum(starts_s + usual_s, np.append(starts_s[1:], np.inf))
    return ends_s


def with_outer_nights(forecast: SunForecast) -> SunForecast:
    """Extends one that runs from a sunrise to a sunset with darkness, as far as midnight.

    That is the sun's midnight, opposite the middle of the daylight, as the clock's may be UTC's.
    """
    edges_s, values = forecast.edges_s, forecast.values
    daylight_s = np.diff(edges_s) * (values > 0)
    if not daylight_s.any():
        return forecast
    times_of_day = np.exp(2j * np.pi * (edges_s[:-1] + edges_s[1:]) / 2 / DAY_S)
    midnight_s = round(DAY_S * cmath.phase(complex(-daylight_s @ times_of_day)) / cmath.tau)
    if 0 < (before_s := (edges_s[0] - midnight_s) % DAY_S) < DAY_S / 2:
        edges_s, values = np.append(edges_s[0] - before_s, edges_s), np.append(0, values)
    if 0 < (after_s := (midnight_s - edges_s[-1]) % DAY_S) < DAY_S / 2:
        edges_s, values = np.append(edges_s, edges_s[-1] + after_s), np.append(values, 0)
    return forecast._replace(edges_s=edges_s, values=values)
