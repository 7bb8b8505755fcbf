"""The forms in which Home Assistant and evcc pass a service's forecast on."""

from typing import Any

import numpy as np

from heliocell.formats.forecasts.series import (
    SunForecast,
    as_numbers,
    ends_of,
    in_order,
    join_periods,
    of_instants,
    on_one_clock,
    with_outer_nights,
)

_HOME_ASSISTANT = "Home Assistant"
_QUARTER_HOUR_S = 900


def home_assistant_watts(watts: dict[str, Any]) -> SunForecast:
    """Watts at instants. Whoever asked for them may have had them end in daylight."""
    forecast = of_instants(_HOME_ASSISTANT, watts)
    _, values, _ = in_order(watts)
    return with_outer_nights(forecast) if values[-1] == 0 else forecast


def home_assistant_energy(wh_hours: dict[str, Any]) -> SunForecast:
    """The energy dashboard's Wh in each period, which despite the name need not be an hour."""
    times_s, energies_wh, zone_h = in_order(wh_hours)
    # A time starts its period. But older releases pass on forecast.solar's, which end theirs.
    # Only those have a sunset as their last time.
    if times_s[-1] % _QUARTER_HOUR_S:
        starts_s, ends_s, energies_wh = times_s[:-1], times_s[1:], energies_wh[1:]
    else:
        starts_s, ends_s = times_s, ends_of(times_s)
    with np.errstate(all="ignore"):  # A time that comes twice is refused later.
        edges_s, watts = join_periods(starts_s, ends_s, 3600 * energies_wh / (ends_s - starts_s))
    return with_outer_nights(SunForecast(_HOME_ASSISTANT, "watts", zone_h, edges_s, watts))


def home_assistant_solcast(records: list[dict[str, Any]]) -> SunForecast:
    """Mean kW. Unlike Solcast's own records, these give the start of their period."""
    starts_s, kw, zone_h = in_order({each["period_start"]: each["pv_estimate"] for each in records})
    edges_s, watts = join_periods(starts_s, ends_of(starts_s), 1000 * kw)
    return SunForecast(_HOME_ASSISTANT, "watts", zone_h, edges_s, watts)


def evcc_rates(rates: list[dict[str, Any]]) -> SunForecast:
    """Its solar "tariff", whose values are mean watts."""
    times_s, zone_h = on_one_clock(rate[key] for rate in rates for key in ("start", "end"))
    watts = as_numbers(rate["value"] for rate in rates)
    return SunForecast("evcc", "watts", zone_h, *join_periods(times_s[::2], times_s[1::2], watts))


def evcc_timeseries(entries: list[Any]) -> SunForecast:
    """Watts at instants, as pairs or, before August 2026, as objects."""
    pairs = [(each["ts"], each["val"]) if isinstance(each, dict) else each for each in entries]
    return of_instants("evcc", dict(pairs))
