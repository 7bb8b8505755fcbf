"""A scenario's sections, and what follows from them together."""

import math
import os
import tomllib
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import Field, PrivateAttr

from heliocell.scenario.layout import generate_stations, group_neighbours
from heliocell.scenario.settings.base import (
    MAX_STATIONS,
    Section,
)
from heliocell.scenario.settings.control import Control, Run
from heliocell.scenario.settings.devices import Telemetry
from heliocell.scenario.settings.grid import GridSettings
from heliocell.scenario.settings.hardware import Channel
from heliocell.scenario.settings.links import Deployment, Mqtt
from heliocell.scenario.settings.operations import (
    CheckpointSettings,
    FaultSettings,
    QHistorySettings,
)
from heliocell.scenario.settings.physics import Cost, Energy, Traffic
from heliocell.scenario.settings.radio import RadioSettings
from heliocell.scenario.settings.site import SiteSettings
from heliocell.scenario.settings.stations import Layout, Station, User
from heliocell.support.errors import InputError
from heliocell.support.site_zone import SiteZone

BUILT_IN_FOLDER = Path(__file__).parent / "built_in"


class ScenarioSections(Section):
    radio: RadioSettings = Field(default_factory=RadioSettings)
    traffic: Traffic = Field(default_factory=Traffic)
    energy: Energy = Field(default_factory=Energy)
    site: SiteSettings | None = None
    grid: GridSettings | None = None
    cost: Cost = Field(default_factory=Cost)
    control: Control = Field(default_factory=Control)
    policy: dict[str, Any] | None = None  # Only the policy itself can check these.
    channel: Channel = Field(default_factory=Channel)
    run: Run = Field(default_factory=Run)
    checkpoint: CheckpointSettings = Field(default_factory=CheckpointSettings)
    q_history: QHistorySettings = Field(default_factory=QHistorySettings)
    faults: FaultSettings = Field(default_factory=FaultSettings)
    mqtt: Mqtt = Field(default_factory=Mqtt)
    deployment: Deployment = Field(default_factory=Deployment)
    layout: Layout | None = None
    station: Annotated[list[Station], Field(min_length=1, max_length=MAX_STATIONS)] | None = None

    _source: str = PrivateAttr("scenario")

    @property
    def source(self) -> str:
        """The file or built-in name that this scenario came from."""
        return self._source

    @cached_property
    def stations(self) -> list[Station]:
        """The listed or generated stations, each with its cluster."""
        size = self.radio.antennas
        if self.layout:
            return _clustered(generate_stations(self.layout), self.layout.cluster_size or size)
        return _clustered(self.station or _default_stations(size), size)

    @cached_property
    def users(self) -> list[User]:
        return [user for station in self.stations for user in station.users]

    @cached_property
    def clusters(self) -> list[str]:
        return list(dict.fromkeys(str(station.cluster) for station in self.stations))

    @property
    def policy_file(self) -> Path | None:
        """Where a policy named as FILE.py:Class is: in its folder, or else the working folder."""
        file, folder = self.control.policy.rpartition(":")[0], self.control.policy_folder
        if not file.endswith(".py"):
            return None
        path = Path(os.path.expanduser(file))  # noqa: PTH111 (Path.expanduser may raise)
        is_in_folder = folder and os.path.isfile(Path(folder, path))  # noqa: PTH113
        return Path(folder, path) if folder and is_in_folder else path.absolute()

    @property
    def drifting_key(self) -> str | None:
        """The key that makes the arrivals other than stationary, if there is one."""
        if self.site or self.energy.sun:
            return "site" if self.site else "energy.sun"
        if self.traffic.daily or any(station.daily for station in self.stations):
            return "traffic.daily"
        sections = {"traffic": self.traffic, "energy": self.energy}
        return next((f"{n}.trace" for n, each in sections.items() if each.trace), None)

    @property
    def hardware(self) -> list[str]:
        """The real parts, in words."""
        batteries = [f"{each.name}'s battery" for each in self.stations if each.telemetry]
        packets = [f"{each.name}'s packets" for each in self.users if each.real_packets_key]
        channels = ["the flowgraph's channels"] if self.channel.address else []
        return [*batteries, *packets, *channels]

    @property
    def has_deadlines(self) -> bool:
        """Whether a slot goes on without a command that is late."""
        return self.run.clock == "realtime" or self.radio.stack == "srsran"

    @property
    def has_ip_packets(self) -> bool:
        return any(user.tun or user.gate for user in self.users)

    @property
    def has_real_battery(self) -> bool:
        return any(station.telemetry for station in self.stations)

    @property
    def is_beyond_the_paper(self) -> bool:
        """Whether a slot can carry more or less than one packet, or a station may rest."""
        return bool(self.site or self.radio.rates or self.has_delay_limit)

    @property
    def has_delay_limit(self) -> bool:
        return bool(self.cost.delay_limit_ms) or any(user.delay_limit_ms for user in self.users)

    @property
    def key_beyond_analysis(self) -> str | None:
        """A key, if there is one, that departs from the model which the paper analyses."""
        radio = self.radio
        departures = {
            "site": self.site,
            "radio.rates": radio.rates,
            "cost.delay_limit_ms": self.has_delay_limit,
            "traffic.process": self.traffic.process in ("files", "periodic")
            or any(self.traffic_of(user).process != self.traffic.process for user in self.users),
            "radio.power_levels": radio.power_levels > 1,
            "radio.stack": radio.stack != "emulator",
            "radio.beams": radio.beams == "joint",
            "radio.doppler_hz": radio.doppler_hz is not None,
            "radio.shadowing_db": radio.shadowing_db,
            "radio.csi_age_slots": radio.csi_age_slots,
            "radio.csi_error_db": radio.csi_error_db is not None,
        }
        return next((key for key, departs in departures.items() if departs), None)

    def traffic_of(self, user: User) -> Traffic:
        """[traffic], with the user's own keys. Its `rate` is packets a slot, at the day's peak."""
        traffic = self.traffic
        rate, mbps = (user.rate, user.mbps) if user.has_own_load else (traffic.rate, traffic.mbps)
        if mbps is not None:
            rate = 1000 * mbps * self.radio.slot_ms / (8 * traffic.packet_bytes)
        implies_poisson = user.mbps is not None and traffic.process == "bernoulli"
        process = user.process or ("poisson" if implies_poisson else traffic.process)
        own: dict[str, object] = {
            "rate": rate,
            "process": process,
            "file_kb": user.file_kb or traffic.file_kb,
        }
        own["daily"] = self._stations_by_user[user.name].daily or traffic.daily
        return traffic.model_copy(update=own)

    @cached_property
    def _stations_by_user(self) -> dict[str, Station]:
        return {user.name: station for station in self.stations for user in station.users}

    def zone_of(self, station: int) -> SiteZone:
        """A real site is where its host is, unless the scenario says otherwise."""
        if self.stations[station].telemetry and not self.energy.timezone:
            return SiteZone.of_this_host(self.energy.utc_offset_h)
        return self.energy.zone

    def sun_of(self, station: int) -> str | None:
        return self.stations[station].sun or self.energy.sun

    def grid_of(self, station: int) -> GridSettings:
        """[grid], with the station's own keys."""
        return (self.grid or GridSettings()).overridden_by(self.stations[station].grid)

    def site_of(self, station: int) -> SiteSettings:
        """[site], with the station's own keys. Only for a scenario that has that section."""
        assert self.site is not None
        return self.site.overridden_by(self.stations[station].site)

    def telemetry_of(self, station: int) -> Telemetry:
        """A real battery's keys. Its size and its reserve default to those of [site]."""
        telemetry = self.stations[station].telemetry
        assert telemetry is not None
        if not self.site:
            return telemetry
        site = self.site_of(station)
        usual = {"capacity_wh": site.battery_wh, "reserve_percent": site.reserve_percent}
        unset = usual.keys() - telemetry.model_fields_set
        return telemetry.model_copy(update={key: usual[key] for key in unset})

    def draw_w(self, station: int) -> float:
        """The power that one unit of energy supplies for a slot."""
        telemetry = self.stations[station].telemetry
        if telemetry and telemetry.draw_w:
            return telemetry.draw_w
        return math.pow(10, self.radio.tx_power_dbm / 10 - 3)

    def telemetry_broker(self, station: int) -> tuple[str, Mqtt]:
        """The key that names the broker of a station's device, and its settings."""
        telemetry = self.stations[station].telemetry
        if telemetry and telemetry.mqtt:
            return f"station[{station}].telemetry.mqtt", telemetry.mqtt
        return "mqtt", self.mqtt

    def relay_broker(self, station: int) -> tuple[str, Mqtt]:
        """The same for its relay, which is on the device's broker unless it names another."""
        relay = self.stations[station].relay
        if relay and relay.mqtt:
            return f"station[{station}].relay.mqtt", relay.mqtt
        return self.telemetry_broker(station)

    def battery_units(self, station: int) -> int:
        site = self.stations[station]
        if self.site:  # Its battery is counted in watt-hours, and reaches a policy as a price.
            return 0
        if site.telemetry and site.telemetry.is_measured:
            usable = (site.telemetry.full_percent - site.telemetry.stop_level_percent) / 100
            unit_wh = self.draw_w(station) * self.radio.slot_ms / 3.6e6
            return min(math.ceil(usable * site.telemetry.capacity_wh / unit_wh), 10**12)
        return self.energy.battery if site.battery is None else site.battery

    def error(self, key: str, message: str) -> InputError:
        """An error for a key that proves unusable after loading, such as a missing file."""
        return InputError(f"{self.source}: {key}: {message}")


def _default_stations(antennas: int) -> list[Station]:
    """The sites of the built-in `thrifty`, whose clusters suit four antennas."""
    tables = tomllib.loads((BUILT_IN_FOLDER / "thrifty.toml").read_text())["station"]
    regroup = {} if antennas == 4 else {"cluster": None}
    return [Station.model_validate(table | regroup) for table in tables]


def _clustered(stations: list[Station], size: int) -> list[Station]:
    """Put the stations that name no cluster into new clusters of neighbours."""
    loose = [b for b, station in enumerate(stations) if station.cluster is None]
    if not loose:
        return stations
    taken = {station.cluster for station in stations}
    names = (name for n in range(2 * len(stations)) if (name := f"cm{n}") not in taken)
    stations = list(stations)
    positions = np.array([stations[b].position_m for b in loose])
    for group, name in zip(sorted(group_neighbours(positions, size)), names, strict=False):
        for b in (loose[member] for member in group):
            stations[b] = stations[b].model_copy(update={"cluster": name})
    return stations
