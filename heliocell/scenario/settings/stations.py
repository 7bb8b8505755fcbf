"""The settings of [[station]] and [layout]: where the stations and users are."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from heliocell.scenario.settings.base import (
    MAX_STATIONS,
    MAX_USERS,
    MAX_USERS_PER_STATION,
    BatteryUnits,
    DelayMs,
    KeyProblem,
    Name,
    Position,
    Price,
    Rate,
    Section,
    Threshold,
)
from heliocell.scenario.settings.devices import Relay, Telemetry
from heliocell.scenario.settings.grid import GridSettings
from heliocell.scenario.settings.hardware import Udp
from heliocell.scenario.settings.phones import Gate, Tun
from heliocell.scenario.settings.physics import DailyShape, FileKb, Mbps, PacketProcess, SunFile
from heliocell.scenario.settings.site import SiteSettings

REAL_PACKET_KEYS = ("udp", "tun", "gate")
# The keys of these tables may stand among a station's own. A `column` or a `unit` would be unclear.
LOOSE_KEYS = {
    "site": tuple(SiteSettings.model_fields),
    "grid": ("price_per_kwh", "outages", "unplanned", "connected", "dark_price_per_hour"),
}

Distance = Annotated[float, Field(ge=1, le=1e6)]


class User(Section):
    """One user. A key left out takes its value from [traffic], [cost] or [radio]."""

    name: Name
    position_m: Position
    rate: Rate | None = None
    mbps: Mbps | None = None
    process: PacketProcess | None = None
    file_kb: FileKb | None = None
    delay_limit_ms: DelayMs | None = None
    weight: Price | None = None
    drop_price: Price | None = None
    sinr_threshold: Threshold | None = None
    udp: Udp | None = None
    tun: Tun | None = None
    gate: Gate | None = None

    @property
    def real_packets_key(self) -> str | None:
        """The key that gives it real packets, in place of emulated ones."""
        return next((key for key in REAL_PACKET_KEYS if getattr(self, key)), None)

    @property
    def has_own_load(self) -> bool:
        return self.rate is not None or self.mbps is not None

    @model_validator(mode="after")
    def _has_one_load(self) -> Self:
        if self.rate is not None and self.mbps is not None:
            raise KeyProblem("mbps", "conflicts with this user's rate. Remove one of them")
        return self

    @model_validator(mode="after")
    def _has_one_source_of_packets(self) -> Self:
        first, *others = [key for key in REAL_PACKET_KEYS if getattr(self, key)] or [""]
        if others:
            raise KeyProblem(others[0], f"conflicts with this user's {first}. Remove one of them")
        return self


class Station(Section):
    """One station. A key left out takes its value from the section that has it."""

    name: Name
    cluster: Name | None = None
    position_m: Position
    users: Annotated[list[User], Field(min_length=1, max_length=MAX_USERS_PER_STATION)]
    battery: BatteryUnits | None = None
    harvest_rate: Rate | None = None
    peak_rate: Rate | None = None
    grid_price: Price | None = None
    sinr_threshold: Threshold | None = None
    telemetry: Telemetry | None = None
    relay: Relay | None = None
    site: SiteSettings | None = None
    grid: GridSettings | None = None
    sun: SunFile | None = None
    daily: DailyShape | None = None

    @model_validator(mode="before")
    @classmethod
    def _gather_loose_keys(cls, keys: object) -> object:
        for table, names in LOOSE_KEYS.items():
            if not (isinstance(keys, dict) and isinstance(own := keys.get(table, {}), dict)):
                continue
            if loose := {key: value for key, value in keys.items() if key in names}:
                keys = {key: keys[key] for key in keys if key not in loose} | {table: own | loose}
        return keys

    @model_validator(mode="after")
    def _relay_has_telemetry(self) -> Self:
        if self.relay and not self.telemetry:
            raise KeyProblem("relay", "would switch blindly. Give the station its telemetry too")
        return self


class Layout(Section):
    kind: Literal["hexagonal", "poisson"] = "hexagonal"
    stations: Annotated[int, Field(ge=1, le=MAX_STATIONS)] = 19
    cell_radius_m: Distance = 500.0
    users_per_station: Annotated[int, Field(ge=1, le=MAX_USERS_PER_STATION)] = 2
    user_distance_m: Annotated[list[Distance], Field(min_length=2, max_length=2)] | None = None
    cluster_size: Annotated[int, Field(ge=1)] | None = None
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 1

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        if (users := self.stations * self.users_per_station) > MAX_USERS:
            raise KeyProblem("users_per_station", f"makes {users} users. Use at most {MAX_USERS}")
        if self.user_distance_m and self.user_distance_m[0] > self.user_distance_m[1]:
            raise KeyProblem("user_distance_m", "is out of order. Write [nearest, farthest]")
        return self
