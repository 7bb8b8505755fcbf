"""The keys of a station's real battery and panel (`telemetry`), and of its `relay`."""

import re
from typing import Annotated, Literal, Self

from pydantic import Field, ValidatorFunctionWrapHandler, WrapValidator, model_validator

from heliocell.scenario.settings.base import KeyProblem, Percent, Section
from heliocell.scenario.settings.links import Mqtt
from heliocell.scenario.settings.sensors import (
    NEED_A_DEVICE,
    GridSignal,
    LoadSignal,
    Signal,
    TelemetryMake,
    Topic,
)

RelayMake = Literal["tasmota", "shelly", "esphome", "zigbee2mqtt", "generic"]

_RESUME_ABOVE_STOP_PERCENT = 8.0
# A relay that is given only by its command topic is known by that topic's shape.
_COMMAND_TOPICS: dict[RelayMake, str] = {
    "tasmota": r".*cmnd/.+",
    "shelly": r".+/command/switch:\d+",
    "esphome": r".+/switch/[^/]+/command",
    "zigbee2mqtt": r"zigbee2mqtt/.+/set",
}


Payload = Annotated[str, Field(min_length=1)]
Positive = Annotated[float, Field(gt=0, le=1e9)]


def _sensor_key(kind: type[Section]) -> WrapValidator:
    """`true` asks for what the profile knows, and `false` for nothing."""

    def check(value: object, _: ValidatorFunctionWrapHandler) -> object:
        return value if value is False else kind.model_validate({} if value is True else value)

    return WrapValidator(check)


class Telemetry(Section):
    profile: TelemetryMake
    device: Topic | None = None
    soc: Signal | None = None
    harvest: Signal | None = None
    load: Annotated[LoadSignal | bool, _sensor_key(LoadSignal)] | None = None
    grid: Annotated[GridSignal | bool, _sensor_key(GridSignal)] | None = None
    availability_topic: Topic | None = None
    stale_s: Positive | None = None
    mqtt: Mqtt | None = None
    mode: Literal["ledger", "measured"] | None = None
    draw_w: Annotated[float, Field(ge=1e-6, le=1e9)] | None = None
    capacity_wh: Positive = 1000.0
    share: Annotated[float, Field(gt=0, le=1)] | None = None
    reserve_percent: Percent = 20.0
    margin_percent: Percent = 2.0
    resume_percent: Percent | None = None
    full_percent: Percent = 100.0

    @property
    def has_soc(self) -> bool:
        return self.soc is not None or self.profile in ("victron", "opendtu")

    @property
    def load_signal(self) -> LoadSignal | None:
        if self.load is None and self.profile == "victron":
            return LoadSignal()
        return self.load if isinstance(self.load, LoadSignal) else None

    @property
    def grid_signal(self) -> GridSignal | None:
        if self.grid is None and self.profile == "victron":
            return GridSignal()
        return self.grid if isinstance(self.grid, GridSignal) else None

    @property
    def is_measured(self) -> bool:
        return self.mode == "measured" if self.mode else self.has_soc

    @property
    def stop_level_percent(self) -> float:
        """The state of charge at which the battery is left."""
        return self.reserve_percent + self.margin_percent

    @property
    def resume_level_percent(self) -> float:
        """The state of charge at which a relay may go back to a battery that it has emptied."""
        halfway = (self.stop_level_percent + self.full_percent) / 2
        return self.resume_percent or min(
            self.stop_level_percent + _RESUME_ABOVE_STOP_PERCENT, halfway
        )

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if self.profile in NEED_A_DEVICE and not self.device:
            raise KeyProblem("device", "is missing. Give the device's MQTT topic or node name")
        if self.is_measured and not self.has_soc:
            raise KeyProblem("soc", 'is missing. Say where it is, or use mode = "ledger"')
        if not (
            self.is_measured or self.harvest or self.profile in ("victron", "opendtu", "tasmota")
        ):
            raise KeyProblem("harvest", "is missing. Say where the harvest power is, or give soc")
        self._check_levels()
        self._check_signal("soc", self.soc, ("%", "fraction"))
        self._check_signal("harvest", self.harvest, ("W", "kW", "mW"))
        for signal in (self.load_signal, self.grid_signal):
            if signal:
                signal.check(self.profile)
        return self

    def _check_levels(self) -> None:
        empty, resume, full = self.stop_level_percent, self.resume_percent, self.full_percent
        if empty >= full:
            raise KeyProblem("reserve_percent", "with its margin leaves no charge. Lower it")
        if resume is not None and not empty < resume <= full:
            raise KeyProblem(
                "resume_percent",
                f"is {resume:g}. Use more than the reserve and its margin, {empty:g}, "
                f"and at most {full:g}",
            )

    def _check_signal(self, key: str, signal: Signal | None, units: tuple[str, ...]) -> None:
        if signal is None:
            return
        if signal.unit not in (None, *units):
            raise KeyProblem(f"{key}.unit", f"is {signal.unit!r}. Use one of {', '.join(units)}")
        if signal.topic or (self.profile == "tasmota" and (key == "harvest" or signal.path)):
            return
        if self.profile not in ("esphome", "homeassistant"):
            raise KeyProblem(key, 'has no topic. Write { topic = "...", path = "..." }')
        if not signal.name or (self.profile == "homeassistant" and "." not in signal.name):
            example = "sensor.pv_power" if self.profile == "homeassistant" else "pv_power"
            raise KeyProblem(key, f'names no sensor. Write one such as "{example}"')


class Relay(Section):
    """A relay is named by `profile` and `device`, or by its command `topic`."""

    profile: RelayMake | None = None
    device: Topic | None = None
    switch: Topic | None = None
    topic: Topic | None = None
    state_topic: Topic | None = None
    state_path: str | None = None
    availability_topic: Topic | None = None
    on_change: bool | None = None
    battery: Payload = "ON"
    grid: Payload = "OFF"
    battery_reply: Payload | None = None
    grid_reply: Payload | None = None
    mqtt: Mqtt | None = None
    min_dwell_s: Annotated[float, Field(ge=0, le=1e6)] = 60.0
    max_switchings_per_day: Annotated[int, Field(ge=4, le=1_000_000)] = 60

    @property
    def make(self) -> RelayMake:
        shapes = _COMMAND_TOPICS.items()
        fitting = (make for make, shape in shapes if re.fullmatch(shape, self.topic or ""))
        return self.profile or next(fitting, "generic")

    @property
    def command_topic(self) -> str:
        device, switch = self.device, self.switch
        usual = {
            "tasmota": f"cmnd/{device}/POWER{switch or ''}",
            "shelly": f"{device}/command/switch:{switch or 0}",
            "esphome": f"{device}/switch/{switch}/command",
            "zigbee2mqtt": f"zigbee2mqtt/{device}/set",
        }
        return self.topic or usual[self.make]

    @model_validator(mode="before")
    @classmethod
    def _a_switch_may_be_a_number(cls, keys: object) -> object:
        if isinstance(keys, dict) and type(keys.get("switch")) is int:
            return keys | {"switch": str(keys["switch"])}
        return keys

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if self.topic and self.device:
            raise KeyProblem("device", "conflicts with topic. Remove one of them")
        if self.make == "generic" and not self.topic:
            raise KeyProblem("topic", "is missing. Give it, or give a profile and a device")
        if not (self.topic or self.device):
            raise KeyProblem("device", "is missing. Give the relay's MQTT topic, id or name")
        self._check_switch()
        if self.state_topic == self.command_topic or not (self.state_topic or self._has_own_shape):
            raise KeyProblem("state_topic", "is needed. Name the topic on which the relay replies")
        words = {self.battery.casefold(), self.grid.casefold()}
        if len(words) < 2 or any("toggle" in word for word in words):
            raise KeyProblem("battery", "and grid must be two absolute commands. Use ON and OFF")
        replies = (self.battery_reply or self.battery, self.grid_reply or self.grid)
        if replies[0].casefold() == replies[1].casefold():
            raise KeyProblem("battery_reply", "is the same as the grid's. Give each its own")
        return self

    @property
    def _has_own_shape(self) -> bool:
        """Whether the command topic is laid out as its make's are, so that the others follow."""
        shape = r".+/.+/set" if self.make == "zigbee2mqtt" else _COMMAND_TOPICS.get(self.make)
        return bool(shape and re.fullmatch(shape, self.command_topic))

    def _check_switch(self) -> None:
        if self.make == "esphome" and not (self.topic or self.switch):
            raise KeyProblem("switch", 'is missing. Give its name in the topics, such as "relay"')
        if self.make in ("tasmota", "shelly") and not (self.switch or "0").isdecimal():
            raise KeyProblem("switch", f"is {self.switch!r}. Use the output's number")
