"""The settings of [site], which counts a station's energy in watts."""

import re
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, ValidationInfo, model_validator

from heliocell.scenario.settings.base import DelayMs, Percent, Price, Section, resolve_path
from heliocell.scenario.settings.grid import RandomOutages
from heliocell.scenario.settings.power import Power, Watts
from heliocell.scenario.settings.signals import PeriodMs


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
    expected_outages: RandomOutages = Field(default_factory=lambda: RandomOutages(per_week=7.0))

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
