"""The keys that say where a device has a reading: `soc`, `harvest`, `load` and `grid`."""

import re
from typing import Annotated, Literal

from pydantic import AfterValidator, Field, model_validator

from heliocell.scenario.settings.base import KeyProblem, Section

TelemetryMake = Literal[
    "victron", "opendtu", "tasmota", "esphome", "homeassistant", "shelly", "zigbee2mqtt", "generic"
]
# These publish under a name of their own, which cannot be discovered.
NEED_A_DEVICE = ("tasmota", "esphome", "shelly", "zigbee2mqtt")
_PLUGS = ("tasmota", "shelly", "zigbee2mqtt")
_EXAMPLES = {
    "load": {"esphome": "site_power", "homeassistant": "sensor.site_power"},
    "grid": {"esphome": "mains", "homeassistant": "binary_sensor.mains"},
}


def _check_topic(text: str) -> str:
    if set(text) & {"+", "#"} or not text.isprintable():
        raise ValueError(f"{text!r} has a wildcard or a control character. Name one exact topic")
    return text


Topic = Annotated[str, Field(min_length=1, max_length=1000), AfterValidator(_check_topic)]


class SensorPlace(Section):
    """Where a reading is: under the profile's own `name` for it, or at any `topic`."""

    name: Topic | None = None
    topic: Topic | None = None
    path: str | None = None
    on_change: bool | None = None

    @model_validator(mode="before")
    @classmethod
    def _text_is_a_name(cls, value: object) -> object:
        return {"name": value} if isinstance(value, str) else value


class Signal(SensorPlace):
    unit: Literal["%", "fraction", "W", "kW", "mW"] | None = None
    scale: float = 1.0


class SiteSensor(SensorPlace):
    """It may be another device than the battery's, on the same broker."""

    profile: TelemetryMake | None = None
    device: Topic | None = None

    def _check_place(self, key: str, make: TelemetryMake, own_makes: tuple[str, ...]) -> None:
        if self.profile in NEED_A_DEVICE and not self.device:
            raise KeyProblem(f"{key}.device", "is missing. Give its MQTT topic or name")
        if self.topic or make in own_makes:
            return
        if (example := _EXAMPLES[key].get(make)) is None:
            raise KeyProblem(
                key, f'is not known to {make}. Write {{ topic = "...", path = "..." }}'
            )
        if not self.name or ("." in example and "." not in self.name):
            raise KeyProblem(key, f'names no sensor. Write one such as "{example}"')


class LoadSignal(SiteSensor):
    unit: Literal["W", "kW", "mW", "Wh", "kWh"] | None = None
    scale: float = 1.0

    def check(self, usual_make: TelemetryMake) -> None:
        make = self.profile or usual_make
        self._check_place("load", make, ("victron", *_PLUGS))
        if make == "victron" and self.unit not in (None, "W") and not self.topic:
            raise KeyProblem("load.unit", "is W on a Victron. Remove it")
        knows_unit = make == "homeassistant" or (make in _PLUGS and not self.path)
        last_word = re.split(r"[./]", self.path or self.topic or self.name or "")[-1]
        may_be_energy = re.search("energy|total|wh", last_word, re.IGNORECASE)
        if may_be_energy and not self.unit and (self.topic or not knows_unit):
            raise KeyProblem("load.unit", 'is missing. Give "W" for a power, or "Wh" or "kWh"')


class GridSignal(SiteSensor):
    unit: Literal["V"] | None = None
    inverted: bool = False
    online: bool = False

    def check(self, usual_make: TelemetryMake) -> None:
        make = self.profile or usual_make
        if self.online and (self.topic or make not in NEED_A_DEVICE):
            raise KeyProblem("grid.online", "needs a plug's profile and device, and no topic")
        if make in _PLUGS and not (self.online or self.topic):
            remedy = "If the grid powers the plug, and its Wi-Fi is sound, set online = true"
            raise KeyProblem("grid", f"is not measured by {make}. {remedy}")
        self._check_place("grid", make, (make,) if self.online else ("victron",))
