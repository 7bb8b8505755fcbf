"""The settings of [site] and [grid], which count a station's energy in watts and money."""

import re
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import (
    AfterValidator,
    Field,
    PlainValidator,
    ValidationInfo,
    model_validator,
)

from heliocell.scenario.settings.base import DelayMs, Percent, Price, Section, resolve_path
from heliocell.scenario.settings.power import Power, Watts
from heliocell.scenario.settings.signals import PeriodMs
from heliocell.support.units import DAY_S

# Dates are placed in this leap year, whatever year they are of.
CALENDAR_START = datetime(2000, 1, 1)
CALENDAR_S = 366 * DAY_S
USUAL_PRICE_PER_KWH = 0.25

_Tariff = int | float | dict[str, float] | str


def _check_forecast(value: str, info: ValidationInfo) -> str:
    if _is_json_file(value):
        return resolve_path(value, info)
    if value in ("history", "perfect") or re.fullmatch(r"[^+#\0-\x1f]*/[^+#\0-\x1f]*", value):
        return value
    raise ValueError(
        'is not "history", "perfect", a file that ends in .json, '
        "or an MQTT topic with a / in it and no wildcard"
    )


def _is_json_file(forecast: str) -> bool:
    return forecast.lower().endswith(".json")


class Conserve(Section):
    """What a station may give up to stay lit. Neither key ever tightens what it relaxes."""

    delay_limit_ms: DelayMs | None = None
    period_ms: PeriodMs | None = None

    @model_validator(mode="after")
    def _gives_something_up(self) -> Self:
        if not (self.delay_limit_ms or self.period_ms):
            raise ValueError("is empty. Write { delay_limit_ms = 300, period_ms = 160 }")
        return self


class SiteSettings(Section):
    power: Power | None = None
    fixed_w: Watts = 0.0
    panel_wp: Watts = 0.0
    panel_loss: Annotated[float, Field(ge=0, lt=1)] = 0.14
    tilt_deg: Annotated[float, Field(ge=0, le=90)] = 0.0
    azimuth_deg: Annotated[float, Field(ge=0, le=360)] | None = None
    battery_wh: Annotated[float, Field(ge=0, le=1e9)] = 0.0
    start_percent: Percent = 50.0
    reserve_percent: Annotated[float, Field(ge=0, lt=100)] = 20.0
    efficiency: Annotated[float, Field(gt=0, le=1)] = 0.95
    max_charge_w: Watts | None = None
    max_discharge_w: Watts | None = None
    wear_per_kwh: Price = 0.0
    grid_charging: bool = False
    dispatch: Literal["planned", "battery-first"] = "planned"
    conserve: Conserve | None = None
    forecast: Annotated[str, AfterValidator(_check_forecast)] = "history"

    @property
    def full_sun_w(self) -> float:
        """The harvest at 1000 W/m² on the panel."""
        return self.panel_wp * (1 - self.panel_loss)

    @property
    def forecast_file(self) -> Path | None:
        return Path(self.forecast) if _is_json_file(self.forecast) else None

    @property
    def forecast_topic(self) -> str | None:
        return self.forecast if "/" in self.forecast and not self.forecast_file else None

    def overridden_by(self, own: "SiteSettings | None") -> "SiteSettings":
        keys = {key: getattr(own, key) for key in own.model_fields_set} if own else {}
        return self.model_copy(update=keys)


class Window(NamedTuple):
    """A span of time that comes again after each `period_s`: a day, or the calendar's year."""

    start_s: float
    length_s: float
    period_s: float


_DATE = r"(?:(?:\d{4}-)?(\d\d-\d\d)[ T])?"
_WINDOW = re.compile(rf"\s*{_DATE}(\d\d?:\d\d)\s*(?:-|–|/|to)\s*{_DATE}(\d\d?:\d\d)\s*")


def parse_clock_s(text: str) -> int:
    """ "HH:MM" as seconds, up to 24:00."""
    if found := re.fullmatch(r"\s*(\d\d?):([0-5]\d)\s*", text):
        seconds = 3600 * int(found[1]) + 60 * int(found[2])
        if seconds <= DAY_S:
            return seconds
    raise ValueError(f'{text!r} is not a time of day. Write one such as "17:00"')


def parse_window(text: str) -> Window:
    """ "19:00-24:00" is daily. "12-08 19:00-23:00" and "12-08 19:00 to 12-10 06:00" are dated."""

    def calendar_s(date: str | None, clock: str) -> float:
        day = datetime.strptime(f"{CALENDAR_START.year}-{date or '01-01'}", "%Y-%m-%d")
        return (day - CALENDAR_START) / timedelta(seconds=1) + parse_clock_s(clock)

    with suppress(ValueError):
        if (found := _WINDOW.fullmatch(text)) and (found[1] or not found[3]):
            start_s = calendar_s(found[1], found[2])
            length_s = calendar_s(found[3] or found[1], found[4]) - start_s
            if length_s < 0:  # It ends on the next day, or in the next year.
                length_s += CALENDAR_S if found[3] else DAY_S
            if length_s:
                return Window(start_s, length_s, CALENDAR_S if found[1] else DAY_S)
    raise ValueError(
        f'{text!r} is not a span of time. Write "19:00-24:00", or "12-08 19:00 to 12-09 06:00"'
    )


def _check_window(text: str) -> str:
    if parse_window(text).length_s > CALENDAR_S / 2:
        raise ValueError(f"{text!r} lasts over half a year. Are its ends swapped?")
    return text


def _check_tariff(value: object, info: ValidationInfo) -> object:
    def is_price(price: object) -> bool:
        return isinstance(price, int | float) and not isinstance(price, bool) and abs(price) <= 1e9

    if isinstance(value, str) and value:
        return resolve_path(value, info)
    if isinstance(value, dict) and value and all(map(is_price, value.values())):
        if len({parse_clock_s(clock) % DAY_S for clock in value}) < len(value):
            raise ValueError("has one time of day twice. Keep one")
        return value
    if not is_price(value):
        raise ValueError(
            'is no price. Give a number, a CSV file, or a table like { "07:00" = 0.25 }'
        )
    return value


class GridSettings(Section):
    price_per_kwh: Annotated[_Tariff, PlainValidator(_check_tariff, _Tariff)] = USUAL_PRICE_PER_KWH
    outages: list[Annotated[str, AfterValidator(_check_window)]] = Field(default_factory=list)
    connected: bool = True
    dark_price_per_hour: Price | None = None
