"""Reads a sun forecast, as the JSON of forecast.solar, Open-Meteo or Solcast."""

import json
import re
from datetime import UTC, datetime, timedelta, tzinfo
from pathlib import Path
from typing import Any, Literal, NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from heliocell.support.arrays import Floats
from heliocell.support.text import decode_text
from heliocell.support.units import DAY_S

_MAX_MB = 4
_WRONG_SHAPE = (
    ValueError,
    LookupError,
    TypeError,
    AttributeError,
    StopIteration,
    OverflowError,
    OSError,
)
_Quantity = Literal["watts", "on the panel", "on the ground"]
# Of each service's fields, the first that is there is used. Solcast gives power in kW.
_OPEN_METEO: dict[str, _Quantity] = {
    "global_tilted_irradiance": "on the panel",
    "global_tilted_irradiance_instant": "on the panel",
    "shortwave_radiation": "on the ground",
    "shortwave_radiation_instant": "on the ground",
}
_SOLCAST: dict[str, tuple[_Quantity, float]] = {
    "pv_estimate": ("watts", 1000),
    "pv_power_rooftop": ("watts", 1000),
    "gti": ("on the panel", 1),
    "ghi": ("on the ground", 1),
}


class SunForecast(NamedTuple):
    """Values that are constant between `edges_s`."""

    service: str
    quantity: _Quantity  # the panel's watts, or an irradiance in W/m²
    zone_h: float | None  # of its times. None means the site's own.
    edges_s: Floats  # [n + 1], on that zone's clock, since 1970
    values: Floats  # [n], and NaN where it has none


def read_forecast_file(path: Path) -> SunForecast | str:
    """The forecast, or a clause that says what is wrong with it."""
    try:
        with path.open("rb") as file:
            return parse_forecast(file.read(_MAX_MB * 2**20 + 1))
    except OSError as error:
        return f"cannot be read ({error.strerror})"


def parse_forecast(data: bytes) -> SunForecast | str:
    """The forecast, or a clause that says what is wrong with it."""
    if len(data) > _MAX_MB * 2**20:
        return f"is over the limit of {_MAX_MB} MB"
    try:
        document = json.loads(decode_text(data))
    except (ValueError, RecursionError):
        return "is not valid JSON"
    if refusal := _refusal(document):
        return f"is the service's error, {refusal[:120]!r}"
    try:
        if "result" in document:
            forecast = _forecast_solar(document)
        elif "forecasts" in document:
            forecast = _solcast(document["forecasts"])
        else:
            forecast = _open_meteo(document)
    except _WRONG_SHAPE:
        return "has no sun from forecast.solar, Open-Meteo or Solcast"
    if np.isnan(forecast.values).all() or np.isinf(forecast.values).any():
        return "has no usable values"
    if (np.diff(forecast.edges_s) <= 0).any():
        return "has times that do not rise"
    return forecast._replace(values=forecast.values.clip(min=0))


def _refusal(document: Any) -> str | None:
    """Each service has its own place for it."""
    match document:
        case {"message": {"type": "error", "text": str(text)}}:
            return text
        case {"error": True, "reason": str(text)} | {"response_status": {"message": str(text)}}:
            return text
    return None


def _forecast_solar(document: dict[str, Any]) -> SunForecast:
    """It gives the watts at instants, from sunrise to sunset, for whole days."""
    watts = document["result"]["watts"]
    zone = document.get("message", {}).get("info", {}).get("timezone")
    times_s, zone_h = _clock(list(watts), ZoneInfo(zone) if zone else None)
    order = np.argsort(times_s)
    times_s, values = times_s[order], np.array(list(watts.values()), np.float64)[order]
    is_night = np.diff(times_s) > DAY_S / 6
    means = np.where(is_night, 0, (values[:-1] + values[1:]) / 2)
    first_s, last_s = (times_s[0] - 1) // DAY_S * DAY_S, (times_s[-1] // DAY_S + 1) * DAY_S
    edges_s = np.concatenate([[first_s], times_s, [last_s]])
    return SunForecast("forecast.solar", "watts", zone_h, edges_s, np.pad(means, 1))


def _open_meteo(document: dict[str, Any]) -> SunForecast:
    """A value is the mean of the period before its time, unless it is named an instant's."""
    rows, name = next(
        (document[period], name)
        for name in _OPEN_METEO
        for period in ("minutely_15", "hourly")
        if name in document.get(period, {})
    )
    zone_h = document.get("utc_offset_seconds", 0) / 3600
    ends_s, written_h = _clock(rows["time"], None)
    if written_h is not None:  # Unix times are UTC, whatever zone was asked for.
        ends_s += 3600 * (zone_h - written_h)
    values = np.array(rows[name], np.float64).reshape(len(ends_s))
    if name.endswith("_instant"):
        means = (values[:-1] + values[1:]) / 2
        return SunForecast("Open-Meteo", _OPEN_METEO[name], zone_h, ends_s, means)
    edges_s = np.append(2 * ends_s[0] - ends_s[1], ends_s)
    return SunForecast("Open-Meteo", _OPEN_METEO[name], zone_h, edges_s, values)


def _solcast(records: list[dict[str, Any]]) -> SunForecast:
    """A value is the mean of the `period` before its `period_end`."""
    name = next(name for name in _SOLCAST if name in records[0])
    quantity, scale = _SOLCAST[name]
    ends_s, zone_h = _clock([record["period_end"] for record in records], UTC)
    count, unit = re.findall(r"^PT(\d+)([MH])$", records[0].get("period", "PT30M"))[0]
    edges_s = np.append(ends_s[0] - int(count) * (60 if unit == "M" else 3600), ends_s)
    values = np.array([record.get(name) for record in records], np.float64).reshape(len(ends_s))
    return SunForecast("Solcast", quantity, zone_h, edges_s, scale * values)


def _clock(written: list[Any], zone: tzinfo | None) -> tuple[Floats, float | None]:
    """The times on the clock of the first, and its zone. `zone` is for those that state none."""
    times = [
        datetime.fromtimestamp(int(each), UTC)
        if str(each).isdigit()
        else datetime.fromisoformat(each)
        for each in written
    ]
    times = [each if each.tzinfo else each.replace(tzinfo=zone) for each in times]
    offset = times[0].utcoffset()
    utc_s = np.array([each.replace(tzinfo=each.tzinfo or UTC).timestamp() for each in times])
    if offset is None:
        return utc_s, None
    return utc_s + offset.total_seconds(), offset / timedelta(hours=1)
