"""The keys that swap an emulated part for a real one: telemetry, relay, udp and [channel]."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from heliocell.scenario.settings.base import FilePath, KeyProblem, Section
from heliocell.scenario.settings.links import Address, Mqtt

Profile = Literal["victron", "opendtu", "tasmota", "esphome", "homeassistant", "generic"]
PmtLayout = Literal["3.8", "3.9", "3.10.5"]


def _check_topic(text: str) -> str:
    if set(text) & {"+", "#"} or not text.isprintable():
        raise ValueError(f"{text!r} has a wildcard or a control character. Name one exact topic")
    return text


def _port_is_local(value: object) -> object:
    return f"127.0.0.1:{value}" if type(value) is int else value


Topic = Annotated[str, Field(min_length=1, max_length=1000), AfterValidator(_check_topic)]
PortOrAddress = Annotated[Address, BeforeValidator(_port_is_local)]
Percent = Annotated[float, Field(ge=0, le=100)]
Positive = Annotated[float, Field(gt=0, le=1e9)]


class Signal(Section):
    """Where a number is: under the profile's own `name` for it, or at any `topic`."""

    name: Topic | None = None
    topic: Topic | None = None
    path: str | None = None
    unit: Literal["%", "fraction", "W", "kW", "mW"] | None = None
    scale: float = 1.0

    @model_validator(mode="before")
    @classmethod
    def _text_is_a_name(cls, value: object) -> object:
        return {"name": value} if isinstance(value, str) else value


class Telemetry(Section):
    profile: Profile
    device: Topic | None = None
    soc: Signal | None = None
    harvest: Signal | None = None
    stale_s: Positive | None = None
    mqtt: Mqtt | None = None
    mode: Literal["ledger", "measured"] | None = None
    draw_w: Annotated[float, Field(ge=1e-6, le=1e9)] | None = None
    capacity_wh: Positive = 1000.0
    reserve_percent: Percent = 20.0
    margin_percent: Percent = 2.0
    full_percent: Percent = 100.0

    @property
    def has_soc(self) -> bool:
        return self.soc is not None or self.profile in ("victron", "opendtu")

    @property
    def is_measured(self) -> bool:
        return self.mode == "measured" if self.mode else self.has_soc

    @property
    def empty_percent(self) -> float:
        return self.reserve_percent + self.margin_percent

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if self.profile in ("tasmota", "esphome") and not self.device:
            raise KeyProblem("device", "is missing. Give the device's MQTT topic or node name")
        if self.is_measured and not self.has_soc:
            raise KeyProblem("soc", 'is missing. Say where it is, or use mode = "ledger"')
        if not (
            self.is_measured or self.harvest or self.profile in ("victron", "opendtu", "tasmota")
        ):
            raise KeyProblem("harvest", "is missing. Say where the harvest power is, or give soc")
        if self.empty_percent >= self.full_percent:
            raise KeyProblem("reserve_percent", "with its margin leaves no charge. Lower it")
        self._check_signal("soc", self.soc, ("%", "fraction"))
        self._check_signal("harvest", self.harvest, ("W", "kW", "mW"))
        return self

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
    topic: Topic
    state_topic: Topic | None = None
    state_path: str | None = None
    battery: Annotated[str, Field(min_length=1)] = "ON"
    grid: Annotated[str, Field(min_length=1)] = "OFF"
    min_dwell_s: Annotated[float, Field(ge=0, le=1e6)] = 60.0

    @property
    def reply_topic(self) -> str:
        """Tasmota's, unless one is given. It replies in capitals, whatever it is sent."""
        if self.state_topic or "cmnd/" not in self.topic:
            return self.state_topic or self.topic
        device, _, command = self.topic.replace("cmnd/", "stat/", 1).rpartition("/")
        return f"{device}/{command.upper()}"

    @model_validator(mode="after")
    def _can_be_confirmed(self) -> Self:
        if self.reply_topic == self.topic:
            raise KeyProblem("state_topic", "is needed. Name the topic on which the relay replies")
        words = {self.battery.casefold(), self.grid.casefold()}
        if len(words) < 2 or "toggle" in words:
            raise KeyProblem("battery", "and grid must be two absolute commands. Use ON and OFF")
        return self


class Udp(Section):
    listen: PortOrAddress
    forward: PortOrAddress
    insecure: bool = False


class Channel(Section):
    address: PortOrAddress | None = None
    file: FilePath | None = None
    socket: Literal["sub", "pull"] = "sub"
    bind: bool = False
    format: Literal["stream", "pdu"] = "stream"
    key: str = ""
    pass_tags: bool = False
    vlen: Annotated[int, Field(ge=1)] = 1
    tag: str | None = None
    pmt: PmtLayout = "3.10.5"
    pilot_length: Annotated[int, Field(ge=1, le=65_536)] | None = None
    gain_db: Annotated[float, Field(ge=-300, le=300)] = 0.0
    apply_path_loss: bool = False
    gains: Literal["measured", "scenario"] = "measured"
    record_file: FilePath | None = None
    transmit_address: PortOrAddress | None = None
    transmit_symbols: Annotated[int, Field(ge=1, le=65_536)] = 16
    insecure: bool = False

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.address and self.file:
            raise KeyProblem("file", "conflicts with channel.address. Remove one of them")
        if self.key and (self.socket, self.format) != ("sub", "stream"):
            raise KeyProblem("key", "exists only on PUB/SUB sample streams. Remove it")
        if self.tag and not self.pass_tags:
            raise KeyProblem("tag", "needs tags on the wire. Set pass_tags = true")
        if self.record_file and not self.record_file.endswith(
            (".npy", ".sigmf-meta", ".sigmf-data")
        ):
            raise KeyProblem("record_file", "has no known ending. Use .npy or .sigmf-meta")
        return self
