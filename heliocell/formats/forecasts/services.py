"""The replies of forecast.solar, Open-Meteo and Solcast.

The fields, with the first preferred, are forecast.solar's `result.watts`; Open-Meteo's
`global_tilted_irradiance` or `shortwave_radiation`, or either with `_instant`, from `minutely_15`
or `hourly`; and Solcast's `pv_estimate`, `pv_power_rooftop`, `gti` or `ghi`. Open-Meteo labels its
hours as if a zone had no minutes, so in India its 12:00 is 12:30.
"""

import math
import re
from datetime import UTC
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from heliocell.formats.forecasts.series import (
    Quantity,
    SunForecast,
    as_numbers,
    join_periods,
    of_instants,
    on_one_clock,
    with_outer_nights,
)

# Of each service's fields, the first that is there is used. Solcast gives power in kW.
_OPEN_METEO: dict[str, Quantity] = {
    "global_tilted_irradiance": "on the panel",
    "global_tilted_irradiance_instant": "on the panel",
    "shortwave_radiation": "on the ground",
    "shortwave_radiation_instant": "on the ground",
}
_SOLCAST: dict[str, tuple[Quantity, float]] = {
    "pv_estimate": ("watts", 1000),
    "pv_power_rooftop": ("watts", 1000),
    "gti": ("on the panel", 1),
    "ghi": ("on the ground", 1),
}


def forecast_solar(document: dict[str, Any]) -> SunForecast:
    """It gives the watts at instants, from sunrise to sunset, for whole days of the site's."""
    name = document.get("message", {}).get("info", {}).get("timezone")
    zone = ZoneInfo(name) if name else None
    return with_outer_nights(of_instants("forecast.solar", document["result"]["watts"], zone))


def open_meteo(document: dict[str, Any]) -> SunForecast:
    """A value is the mean of the period before its time, unless it is named an instant's."""
    (period, name), *_ = [
        (period, name)
        for name in _OPEN_METEO
        for period in ("minutely_15", "hourly")
        if name in document.get(period, {})
    ]
    rows, offset_s = document[period], document.get("utc_offset_seconds", 0)
    ends_s, written_h = on_one_clock(rows["time"])
    if written_h is not None:  # Unix times are UTC, whatever zone was asked for.
        ends_s += offset_s - 3600 * written_h
    if period == "hourly" and (ends_s[0] - offset_s) % 3600:
        # Its hours are UTC's, and it labels them as if the zone had no minutes. So what it
        # calls 12:00 in India is 12:30 there.
        ends_s += math.fmod(offset_s, 3600)
    values, zone_h = as_numbers(rows[name]).reshape(len(ends_s)), offset_s / 3600
    if name.endswith("_instant"):
        means = (values[:-1] + values[1:]) / 2
        return SunForecast("Open-Meteo", _OPEN_METEO[name], zone_h, ends_s, means)
    edges_s = np.append(2 * ends_s[0] - ends_s[1], ends_s)
    return SunForecast("Open-Meteo", _OPEN_METEO[name], zone_h, edges_s, values)


def solcast(records: list[dict[str, Any]]) -> SunForecast:
    """A value is the mean of the `period` before its `period_end`."""
    name, *_ = (name for name in _SOLCAST if name in records[0])
    quantity, scale = _SOLCAST[name]
    written = [record["period_end"] for record in records]
    ends_s, zone_h = on_one_clock(written)
    if zone_h is None:
        ends_s, zone_h = on_one_clock(written, UTC)
    count, unit = re.findall(r"^PT(\d+)([MH])$", records[0].get("period", "PT30M"))[0]
    starts_s = ends_s - int(count) * (60 if unit == "M" else 3600)
    means = scale * as_numbers(record.get(name) for record in records)
    return SunForecast("Solcast", quantity, zone_h, *join_periods(starts_s, ends_s, means))
