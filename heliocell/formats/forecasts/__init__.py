"""Reads a sun forecast: a weather service's JSON, or Home Assistant's or evcc's form of it."""

from heliocell.formats.forecasts.documents import parse_forecast, read_forecast_file
from heliocell.formats.forecasts.series import SunForecast

__all__ = ["SunForecast", "parse_forecast", "read_forecast_file"]
