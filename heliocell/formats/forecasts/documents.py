"""Finds the forecast in a JSON document, or says what is wrong with the document."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from heliocell.formats.forecasts import hubs, services
from heliocell.formats.forecasts.series import SunForecast
from heliocell.support.text import decode_text

_MAX_MB = 4
_WRONG_SHAPE = (
    ValueError,
    LookupError,
    TypeError,
    AttributeError,
    OverflowError,
    OSError,
    RecursionError,
)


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
        forecasts = list(_forecasts_in(document))
    except _WRONG_SHAPE:
        forecasts = []
    if not forecasts:
        return "has no sun from forecast.solar, Open-Meteo, Solcast, Home Assistant or evcc"
    if len(forecasts) > 1:
        return f"holds {len(forecasts)} forecasts. Pass on only the one for this site"
    (forecast,) = forecasts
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
        case {"error": str(text)} | {"error": {"message": str(text)}} if text:
            return text
    return None


def _forecasts_in(part: Any) -> Iterator[SunForecast]:
    """Hubs wrap theirs in states, replies and entries, so it looks inside every object."""
    match part:
        case {"result": {"watts": dict()}}:
            yield services.forecast_solar(part)
        case {"hourly": {"time": _}} | {"minutely_15": {"time": _}}:
            yield services.open_meteo(part)
        case {"forecasts": [{"period_end": _}, *_] as records}:
            yield services.solcast(records)
        case {"watts": dict(watts)}:
            yield hubs.home_assistant_watts(watts)
        case {"wh_hours": dict(wh_hours)}:
            yield hubs.home_assistant_energy(wh_hours)
        case {"detailedForecast": list(records)} | {"detailedHourly": list(records)}:
            yield hubs.home_assistant_solcast(records)  # Its other lists repeat these.
        case [{"period_start": _, "pv_estimate": _}, *_]:
            yield hubs.home_assistant_solcast(part)
        case {"rates": [{"start": _, "value": _}, *_] as rates}:
            yield hubs.evcc_rates(rates)
        case {"timeseries": list(entries)} | ([{"ts": _, "val": _} | [int(), _], *_] as entries):
            yield hubs.evcc_timeseries(entries)
        case dict():
            # Of other lists, evcc's state has many. Home Assistant's Solcast replies in `data`.
            for key, inner in part.items():
                if isinstance(inner, dict) or key == "data":
                    yield from _forecasts_in(inner)
