"""The settings of [traffic], [energy] and [cost]: what arrives, and what things cost."""

import math
import re
from contextlib import suppress
from datetime import date, datetime
from difflib import get_close_matches
from typing import Annotated, Literal, Self
from zoneinfo import ZoneInfo, available_timezones

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    ValidationInfo,
    field_validator,
    model_validator,
)

from heliocell.scenario.settings.base import (
    MAX_BUFFER,
    USUAL_MOST_BUFFER,
    BatteryUnits,
    DelayMs,
    FilePath,
    KeyProblem,
    Price,
    Rate,
    Section,
    resolve_path,
)
from heliocell.scenario.settings.table_keys import TableKeys, UtcOffset
from heliocell.support.site_zone import SiteZone, offsets_h

Objective = Literal["queue", "delay", "outage"]
PacketProcess = Literal["bernoulli", "poisson", "bursts", "trace", "files", "periodic"]
Mbps = Annotated[float, Field(ge=0, le=1e6)]
FileKb = Annotated[float, Field(gt=0, le=1e9)]
TrafficUnit = Literal["bytes", "kB", "MB", "GB", "Mbit/s", "packets"]
SunQuantity = Literal["irradiance", "power", "energy", "counter"]
SunUnit = Literal[
    "W", "kW", "mW", "MW", "Wh", "kWh", "MWh",
    "W/m2", "kW/m2", "Wh/m2", "kWh/m2", "J/m2", "kJ/m2", "MJ/m2", "J/cm2",
]  # fmt: skip

# The keys of [energy] that say how the sun's file is read.
SUN_FILE_KEYS = (
    *TableKeys.model_fields,
    "quantity",
    "unit",
    "on_change",
    "panel_w",
    "timezone",
    "utc_offset_h",
)
# The TMY3 years in pvlib's wheel.
BUILT_IN_SUN = {"greensboro": "723170TYA.CSV", "sand-point": "703165TY.csv"}
# The EARTH project's daily traffic profile, digitised, from hour 0.
_EARTH_DAY = (
    0.79, 0.62, 0.42, 0.28, 0.20, 0.16, 0.15, 0.19, 0.26, 0.39, 0.51, 0.59,
    0.64, 0.65, 0.68, 0.72, 0.75, 0.78, 0.81, 0.86, 0.94, 0.99, 1.00, 0.92,
)  # fmt: skip


def _date_as_text(value: object) -> object:
    """TOML takes 2024-06-21, without quotes, for a date."""
    return f"{value:%Y-%m-%d %H:%M}" if isinstance(value, date) else value


def _plain_square(value: object) -> object:
    return value.replace("²", "2").replace("^2", "2") if isinstance(value, str) else value


def _resolve_sun(sun: str, info: ValidationInfo) -> str:
    return sun if sun in BUILT_IN_SUN else resolve_path(sun, info)


def _check_timezone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        near = get_close_matches(name.title(), sorted(available_timezones()), n=1)
        example = near[0] if near else "Europe/Berlin"
        raise ValueError(f'is {name!r}. Use an IANA name, such as "{example}"') from None
    return name


SunFile = Annotated[str, Field(min_length=1), AfterValidator(_resolve_sun)]


class Arrivals(TableKeys):
    """How packets or energy units arrive."""

    process: PacketProcess = "bernoulli"
    burst_slots: Annotated[float, Field(ge=1, le=1e9)] = 10.0
    burst_rate: Annotated[float, Field(gt=0, le=1)] = 1.0
    trace: FilePath | None = None

    @model_validator(mode="before")
    @classmethod
    def _trace_implies_its_process(cls, keys: object) -> object:
        if isinstance(keys, dict) and keys.get("trace"):
            return {"process": "trace", **keys}
        return keys

    @model_validator(mode="after")
    def _trace_has_a_file(self) -> Self:
        if self.process == "trace" and self.trace is None:
            raise KeyProblem("trace", "is missing. Name a CSV file")
        return self

    def check_rate(self, rate: float, key: str | tuple[str | int, ...]) -> None:
        """Refuse a mean rate that this process cannot produce."""
        if self.process == "bernoulli" and rate > 1:
            raise KeyProblem(key, f'is {rate:g}. Use at most 1, or set process = "poisson"')
        most = self.burst_rate * self.burst_slots / (self.burst_slots + 1)
        if self.process == "bursts" and rate > most:
            raise KeyProblem(
                key, f"is {rate:g}. Use at most {most:.3g}, or raise burst_rate or burst_slots"
            )


def _named_day(daily: object) -> object:
    named = {"earth": list(_EARTH_DAY), "flat": [1.0] * 24}
    shape = named.get(daily) if isinstance(daily, str) else daily
    if not isinstance(shape, list | tuple) or len(shape) != 24:
        raise ValueError('is not "earth", "flat", nor 24 numbers')
    if not any(shape):
        raise ValueError("is 0 at every hour. Give it a peak")
    return shape


DailyShape = Annotated[list[Price], BeforeValidator(_named_day)]


class Traffic(Arrivals):
    rate: Rate = 0.25
    buffer: Annotated[int, Field(ge=1, le=MAX_BUFFER)] = 15
    mbps: Mbps | None = None
    file_kb: FileKb = 500.0
    packet_bytes: Annotated[int, Field(ge=1, le=10**7)] = 1500
    daily: DailyShape | None = None
    unit: TrafficUnit | None = None
    counter: bool | None = None

    @property
    def file_packets(self) -> int:
        return math.ceil(1000 * self.file_kb / self.packet_bytes - 1e-9)

    @model_validator(mode="before")
    @classmethod
    def _megabits_come_in_batches(cls, keys: object) -> object:
        if isinstance(keys, dict) and keys.get("mbps") is not None:
            return {"process": "poisson", "buffer": USUAL_MOST_BUFFER, **keys}
        if isinstance(keys, dict) and keys.get("process") == "files":
            return {"buffer": USUAL_MOST_BUFFER, **keys}
        return keys

    @model_validator(mode="after")
    def _shape_fits(self) -> Self:
        if self.mbps is not None and self.trace:
            raise KeyProblem("mbps", "conflicts with traffic.trace. Remove one of them")
        if self.daily and self.trace:
            raise KeyProblem("daily", "cannot shape traffic.trace. Remove one of them")
        if self.process == "bursts" and (key := "trace" if self.trace else self.daily and "daily"):
            raise KeyProblem(key, 'cannot shape "bursts". Use process "poisson"')
        return self


class Energy(Arrivals):
    process: Literal["bernoulli", "poisson", "bursts", "trace"] = "bernoulli"
    rate: Rate = 0.5
    battery: BatteryUnits = 4
    sun: SunFile | None = None
    start: Annotated[str, BeforeValidator(_date_as_text)] | None = None
    seconds_per_slot: Annotated[float, Field(gt=0, le=86_400)] = 10.0
    peak_rate: Rate = 1.0
    quantity: SunQuantity | None = None
    unit: Annotated[SunUnit, BeforeValidator(_plain_square)] | None = None
    on_change: bool | None = None
    panel_w: Annotated[float, Field(gt=0)] | None = None
    timezone: Annotated[str, AfterValidator(_check_timezone)] | None = None
    utc_offset_h: UtcOffset | None = None

    @property
    def zone(self) -> SiteZone:
        """Of the emulated sites."""
        return SiteZone.named(self.timezone) if self.timezone else SiteZone(self.utc_offset_h)

    @property
    def start_year(self) -> int | None:
        return parse_start(self.start)[0] if self.start else None

    @field_validator("start")
    @classmethod
    def _check_start(cls, start: str | None) -> str | None:
        if start is not None:
            parse_start(start)
        return start

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.sun and self.process != "bernoulli":
            raise KeyProblem("sun", f'conflicts with process "{self.process}". Remove one of them')
        if self.trace and self.process != "trace":
            raise KeyProblem(
                "trace", f'conflicts with process "{self.process}". Use process "trace"'
            )
        return self

    @model_validator(mode="after")
    def _one_zone(self) -> Self:
        if self.timezone and self.utc_offset_h not in {None, *offsets_h(ZoneInfo(self.timezone))}:
            raise KeyProblem("utc_offset_h", f"is not that of {self.timezone}. Remove it")
        return self

    @model_validator(mode="after")
    def _unit_suits_quantity(self) -> Self:
        if self.unit and self.quantity:
            is_energy, is_per_area = "h" in self.unit or "J" in self.unit, "/" in self.unit
            rate = "irradiance" if is_per_area else "power"
            if self.quantity not in (("energy", "counter") if is_energy else (rate,)):
                raise KeyProblem("unit", f"{self.unit} is no unit of {self.quantity}. Change one")
        return self


def parse_start(text: str) -> tuple[int | None, datetime]:
    """The year, if "YYYY-MM-DD HH:MM" has one, and the rest as a time in a leap year."""
    pattern = r"(?:(\d{4})-)?(\d\d?)-(\d\d?)(?:[ T](\d\d?):(\d\d)(?::00)?)?"
    with suppress(ValueError):
        if found := re.fullmatch(pattern, text.strip()):
            year, month, day, hour, minute = (int(part or 0) for part in found.groups())
            if not year or 1900 <= datetime(year, month, day).year <= 2200:
                return year or None, datetime(2000, month, day, hour, minute)
    raise ValueError(f'{text!r} is not a local time. Write "06-21 05:00", or "2024-06-21 05:00"')


class Cost(Section):
    objective: Objective = "queue"
    weight: Price = 1.0
    grid_price: Price = 80.0
    drop_price: Price = 100.0
    outage_threshold: Annotated[int, Field(ge=1)] = 5
    delay_limit_ms: DelayMs | None = None
