"""The settings of [radio], [traffic], [energy] and [cost]: the network's physics and prices."""

import math
import re
from contextlib import suppress
from datetime import date, datetime
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    ValidationError,
    ValidationInfo,
    ValidatorFunctionWrapHandler,
    field_validator,
    model_validator,
)

from heliocell.scenario.settings.base import (
    MAX_ANTENNAS,
    MAX_BUFFER,
    USUAL_MOST_BUFFER,
    BatteryUnits,
    DelayMs,
    FilePath,
    KeyProblem,
    Price,
    Rate,
    Section,
    Threshold,
    resolve_path,
)
from heliocell.scenario.settings.signals import OptionalSignals

Beams = Literal["zf", "mrt", "slnr", "joint"]
Objective = Literal["queue", "delay", "outage"]
PacketProcess = Literal["bernoulli", "poisson", "bursts", "trace", "files", "periodic"]
Mbps = Annotated[float, Field(ge=0, le=1e6)]
FileKb = Annotated[float, Field(gt=0, le=1e9)]
DateOrder = Literal["dmy", "mdy", "ymd"]
SunQuantity = Literal["irradiance", "power", "energy", "counter"]
SunUnit = Literal[
    "W", "kW", "mW", "MW", "Wh", "kWh", "MWh",
    "W/m2", "kW/m2", "Wh/m2", "kWh/m2", "J/m2", "kJ/m2", "MJ/m2", "J/cm2",
]  # fmt: skip

# The keys of [energy] that say how the sun's file is read.
SUN_FILE_KEYS = (
    "column",
    "series",
    "time_column",
    "quantity",
    "unit",
    "on_change",
    "panel_w",
    "date_order",
    "utc_offset_h",
    "file_utc_offset_h",
)
# By bandwidth in MHz.
LTE_RESOURCE_BLOCKS = {1.4: 6, 3: 15, 5: 25, 10: 50, 15: 75, 20: 100}
# The TMY3 years in pvlib's wheel.
BUILT_IN_SUN = {"greensboro": "723170TYA.CSV", "sand-point": "703165TY.csv"}
# The EARTH project's daily traffic profile, digitised, from hour 0.
_EARTH_DAY = (
    0.79, 0.62, 0.42, 0.28, 0.20, 0.16, 0.15, 0.19, 0.26, 0.39, 0.51, 0.59,
    0.64, 0.65, 0.68, 0.72, 0.75, 0.78, 0.81, 0.86, 0.94, 0.99, 1.00, 0.92,
)  # fmt: skip


def _number_as_text(value: object) -> object:
    return str(value) if type(value) is int else value


def _date_as_text(value: object) -> object:
    """TOML takes 2024-06-21, without quotes, for a date."""
    return f"{value:%Y-%m-%d %H:%M}" if isinstance(value, date) else value


def _plain_square(value: object) -> object:
    return value.replace("²", "2").replace("^2", "2") if isinstance(value, str) else value


Label = Annotated[str, BeforeValidator(_number_as_text)]
UtcOffset = Annotated[float, Field(ge=-12, le=14)]


class PathLoss(Section):
    at_1m: Annotated[float, Field(ge=0, le=200)] = 34.5
    per_decade: Annotated[float, Field(gt=0, le=100)] = 35.0


class McsSettings(Section):
    sinr_db: Annotated[float, Field(ge=-60, le=90)]
    packets: Annotated[float, Field(gt=0, le=1e6)]


class RadioSettings(Section):
    antennas: Annotated[int, Field(ge=1, le=MAX_ANTENNAS)] = 4
    tx_power_dbm: Annotated[float, Field(ge=-100, le=100)] = 35.0
    noise_dbm: Annotated[float, Field(ge=-200, le=50)] = -114.0
    sinr_threshold: Threshold = 0.5
    path_loss_db: PathLoss = Field(default_factory=PathLoss)
    slot_ms: Annotated[float, Field(ge=0.01, le=3_600_000)] = 1.0
    beams: Beams | None = None
    interferers: Annotated[int, Field(ge=0, le=128)] = 18
    rates: (
        Annotated[list[McsSettings], Field(min_length=1, max_length=32)] | Literal["lte"] | None
    ) = None
    bandwidth_mhz: Annotated[float, Field(gt=0, le=2000)] = 10.0
    power_levels: Annotated[int, Field(ge=1, le=8)] = 1
    stack: Literal["emulator", "ns3"] = "emulator"
    doppler_hz: Annotated[float, Field(ge=0, le=1e6)] | None = None
    shadowing_db: Annotated[float, Field(ge=0, le=30)] = 0.0
    csi_age_slots: Annotated[int, Field(ge=0, le=1000)] = 0
    csi_error_db: Annotated[float, Field(ge=-100, le=20)] | None = None
    signals: OptionalSignals = None
    signal_offsets: Literal["staggered", "aligned"] = "staggered"

    @property
    def has_imperfect_csi(self) -> bool:
        return self.csi_age_slots > 0 or self.csi_error_db is not None

    @model_validator(mode="after")
    def _suits_ns3(self) -> Self:
        if self.stack != "ns3":
            return self
        if isinstance(self.rates, list):
            raise KeyProblem("rates", 'cannot be your own under ns-3. Use "lte", or leave it out')
        if self.rates and self.slot_ms != 1:
            raise KeyProblem("slot_ms", "must be 1 for LTE's rates under ns-3, as a slot is a TTI")
        if self.bandwidth_mhz not in LTE_RESOURCE_BLOCKS:
            known = ", ".join(f"{mhz:g}" for mhz in LTE_RESOURCE_BLOCKS)
            raise KeyProblem("bandwidth_mhz", f"is not one of LTE's. Use one of {known}")
        return self

    @field_validator("rates", mode="wrap")
    @classmethod
    def _check_mcs_table(cls, rates: object, check: ValidatorFunctionWrapHandler) -> object:
        try:
            table = check(rates)
        except ValidationError:
            raise ValueError(
                'is not "lte", nor a list of up to 32 rates like { sinr_db = 0, packets = 1 }'
            ) from None
        if isinstance(table, list):
            table.sort(key=lambda mcs: mcs.sinr_db)
            if any(a.sinr_db == b.sinr_db or a.packets >= b.packets for a, b in pairwise(table)):
                raise ValueError("must carry more packets at each higher sinr_db")
        return table


class Arrivals(Section):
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
            raise KeyProblem("trace", "is missing. Name a CSV file with a row per slot")
        if self.trace and self.process != "trace":
            raise KeyProblem(
                "trace", f'conflicts with process "{self.process}". Use process "trace"'
            )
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
    return shape


_Day = Annotated[list[Price], BeforeValidator(_named_day)]


class Traffic(Arrivals):
    rate: Rate = 0.25
    buffer: Annotated[int, Field(ge=1, le=MAX_BUFFER)] = 15
    mbps: Mbps | None = None
    file_kb: FileKb = 500.0
    packet_bytes: Annotated[int, Field(ge=1, le=10**7)] = 1500
    daily: _Day | None = None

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
        if self.daily and self.process in ("bursts", "trace"):
            raise KeyProblem("daily", f'cannot shape "{self.process}". Use process "poisson"')
        if self.daily and not any(self.daily):
            raise KeyProblem("daily", "is 0 at every hour. Give it a peak")
        return self


class Energy(Arrivals):
    process: Literal["bernoulli", "poisson", "bursts", "trace"] = "bernoulli"
    rate: Rate = 0.5
    battery: BatteryUnits = 4
    sun: Annotated[str, Field(min_length=1)] | None = None
    start: Annotated[str, BeforeValidator(_date_as_text)] | None = None
    seconds_per_slot: Annotated[float, Field(gt=0, le=86_400)] = 10.0
    peak_rate: Rate = 1.0
    column: Label | None = None
    series: Label | None = None
    time_column: Label | None = None
    quantity: SunQuantity | None = None
    unit: Annotated[SunUnit, BeforeValidator(_plain_square)] | None = None
    on_change: bool | None = None
    panel_w: Annotated[float, Field(gt=0)] | None = None
    date_order: DateOrder | None = None
    utc_offset_h: UtcOffset | None = None
    file_utc_offset_h: UtcOffset | None = None

    @field_validator("sun")
    @classmethod
    def _resolve_sun(cls, sun: str | None, info: ValidationInfo) -> str | None:
        return sun if sun is None or sun in BUILT_IN_SUN else resolve_path(sun, info)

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
            return year or None, datetime(2000, month, day, hour, minute)
    raise ValueError(f'{text!r} is not a local time. Write "06-21 05:00", or "2024-06-21 05:00"')


class Cost(Section):
    objective: Objective = "queue"
    weight: Price = 1.0
    grid_price: Price = 80.0
    drop_price: Price = 100.0
    outage_threshold: Annotated[int, Field(ge=1)] = 5
    delay_limit_ms: DelayMs | None = None
