"""A whole scenario, and the rules that span its sections."""

import math
import os
import tomllib
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import cached_property
from pathlib import Path
from typing import Annotated, Self

import numpy as np
from pydantic import Field, PrivateAttr, model_validator

from heliocell.scenario.layout import generate_stations, group_neighbours
from heliocell.scenario.settings.base import (
    MAX_BUFFER,
    MAX_EXHAUSTIVE_STATIONS,
    MAX_RATE,
    MAX_STATIONS,
    MAX_TABLE_ENTRIES,
    MAX_USERS,
    USUAL_MOST_BUFFER,
    KeyProblem,
    Section,
)
from heliocell.scenario.settings.control import Control, Run
from heliocell.scenario.settings.devices import Telemetry
from heliocell.scenario.settings.hardware import Channel
from heliocell.scenario.settings.links import Deployment, Mqtt
from heliocell.scenario.settings.operations import CheckpointSettings, FaultSettings
from heliocell.scenario.settings.physics import Cost, Energy, RadioSettings, Traffic
from heliocell.scenario.settings.site import GridSettings, SiteSettings
from heliocell.scenario.settings.stations import Layout, Station, User
from heliocell.support.errors import InputError, suggest

BUILT_IN_FOLDER = Path(__file__).parent / "built_in"

# RLC cannot put a second packet in a block after a longer one, as its length field has 11 bits.
NS3_PACKET_BYTES = 20, 2045

_FILES_IN_A_BUFFER = 10

Key = tuple[str | int, ...]


class Scenario(Section):
    """Everything that defines a run. Make one with `load_scenario`."""

    radio: RadioSettings = Field(default_factory=RadioSettings)
    traffic: Traffic = Field(default_factory=Traffic)
    energy: Energy = Field(default_factory=Energy)
    site: SiteSettings | None = None
    grid: GridSettings | None = None
    cost: Cost = Field(default_factory=Cost)
    control: Control = Field(default_factory=Control)
    channel: Channel = Field(default_factory=Channel)
    run: Run = Field(default_factory=Run)
    checkpoint: CheckpointSettings = Field(default_factory=CheckpointSettings)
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
        if self.traffic.daily:
            return "traffic.daily"
        sections = {"traffic": self.traffic, "energy": self.energy}
        return next((f"{n}.trace" for n, each in sections.items() if each.process == "trace"), None)

    @property
    def hardware(self) -> list[str]:
        """The real parts, in words."""
        batteries = [f"{each.name}'s battery" for each in self.stations if each.telemetry]
        packets = [f"{each.name}'s packets" for each in self.users if each.udp]
        channels = ["the flowgraph's channels"] if self.channel.address else []
        return [*batteries, *packets, *channels]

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
        own = {"rate": rate, "process": process, "file_kb": user.file_kb or traffic.file_kb}
        return traffic.model_copy(update=own)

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

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.layout and self.station:
            raise KeyProblem("layout", "conflicts with the [[station]] list. Remove one of them")
        self._check_sizes()
        self._check_names()
        self._check_clusters()
        self._check_loads()
        self._check_harvests()
        self._check_delay_limits()
        self._check_hardware()
        self._check_link()
        self._check_channels()
        self._check_sites()
        self._check_signals()
        if self.cost.objective == "outage" and self.cost.outage_threshold > self.traffic.buffer:
            raise KeyProblem(
                "cost.outage_threshold",
                f"is {self.cost.outage_threshold}, which no queue can reach. "
                f"Use at most traffic.buffer, {self.traffic.buffer}",
            )
        return self

    def _keyed_users(self) -> Iterator[tuple[Key, User]]:
        for b, station in enumerate(self.stations):
            for k, user in enumerate(station.users):
                yield ("station", b, "users", k), user

    def _check_sizes(self) -> None:
        users, stations = len(self.users), len(self.stations)
        if users > MAX_USERS:
            raise KeyProblem("station", f"has {users} users in all. Use at most {MAX_USERS}")
        if self.traffic.buffer > USUAL_MOST_BUFFER and not self.radio.rates:
            remedy = f"Use at most {USUAL_MOST_BUFFER:,}, or set radio.rates"
            raise KeyProblem("traffic.buffer", f"is too long for one packet a slot. {remedy}")
        battery = max(map(self.battery_units, range(stations)))
        entries = users * (min(battery, 32) + 1) * (self.traffic.buffer + 1)
        if entries > MAX_TABLE_ENTRIES:
            raise KeyProblem(
                "traffic.buffer",
                f"makes {entries:,} table entries for {users} users; the limit is "
                f"{MAX_TABLE_ENTRIES:,}. Use a smaller buffer or battery, or fewer users",
            )
        exhaustive = self.control.search == "exhaustive" and not self.control.patterns
        if exhaustive and stations > MAX_EXHAUSTIVE_STATIONS:
            raise KeyProblem(
                "control.search",
                f'"exhaustive" handles up to {MAX_EXHAUSTIVE_STATIONS} stations, not {stations}. '
                'Use "descent" or "groups", or list control.patterns',
            )

    def _check_names(self) -> None:
        _check_unique((("station", b), each.name) for b, each in enumerate(self.stations))
        _check_unique((key, user.name) for key, user in self._keyed_users())
        stations = dict.fromkeys(station.name for station in self.stations)
        for index, pattern in enumerate(self.control.patterns or []):
            _check_known(("control", "patterns", index), pattern, stations, "station")
        _check_known(("deployment", "agent"), self.deployment.agent, stations, "station")
        _check_known(("deployment", "cm"), self.deployment.cm, self.clusters, "cluster")
        daemons = [
            "bsc",
            "broker",
            *(f"cm {name}" for name in self.clusters),
            *(f"agent {name}" for name in stations),
        ]
        for index, outage in enumerate(self.faults.outage):
            _check_known(("faults", "outage", index, "daemon"), [outage.daemon], daemons, "daemon")

    def _check_clusters(self) -> None:
        antennas, sizes = self.radio.antennas, Counter(each.cluster for each in self.stations)
        for b, station in enumerate(self.stations):
            if (size := sizes[station.cluster]) > antennas:
                raise KeyProblem(
                    "layout.cluster_size" if self.layout else ("station", b, "cluster"),
                    f"cluster {station.cluster!r} has {size} stations, but a CM with "
                    f"radio.antennas = {antennas} separates at most {antennas}. "
                    f"Split the cluster, or raise radio.antennas to {size}",
                )

    def _check_hardware(self) -> None:
        antennas = len(self.stations) * self.radio.antennas
        if (self.channel.pilot_length or antennas) < antennas:
            raise KeyProblem(
                "channel.pilot_length",
                f"cannot separate {antennas} antennas. Use at least {antennas}",
            )
        relays = set()
        for b, site in enumerate(self.stations):
            if site.relay:
                relay = self.relay_broker(b)[1].place, site.relay.command_topic.casefold()
                output = site.relay.switch if site.relay.make == "zigbee2mqtt" else None
                if (*relay, output) in relays:
                    name = "topic" if site.relay.topic else "device"
                    raise KeyProblem(
                        ("station", b, "relay", name), "is another station's. Give it its own"
                    )
                relays.add((*relay, output))
        listening = set()
        for key, user in self._keyed_users():
            if user.udp:
                if user.udp.listen in listening or user.udp.listen == user.udp.forward:
                    raise KeyProblem((*key, "udp", "listen"), "is used twice. Give it its own port")
                listening.add(user.udp.listen)

    def _check_link(self) -> None:
        if self.radio.power_levels > 1 and self.has_real_battery and not self.site:
            raise KeyProblem(
                "radio.power_levels", "needs a real battery's energy in watts. Add a [site] section"
            )

    def _check_delay_limits(self) -> None:
        limits: dict[Key, float | None] = {("cost",): self.cost.delay_limit_ms}
        limits |= {key: user.delay_limit_ms for key, user in self._keyed_users()}
        slot_ms = self.radio.slot_ms
        for key, limit_ms in limits.items():
            if limit_ms and limit_ms < slot_ms:
                problem = f"is less than a slot, which no packet can beat. Use at least {slot_ms:g}"
                raise KeyProblem((*key, "delay_limit_ms"), problem)

    def _check_signals(self) -> None:
        if (signals := self.radio.signals) is None:
            return
        if not self.site:
            raise KeyProblem("radio.signals", "are counted in watts. Add a [site] section")
        signals.check_period(signals.usual_period_ms, self.radio.slot_ms, "radio.signals.period_ms")
        for b, station in enumerate(self.stations):
            if (conserve := self.site_of(b).conserve) and conserve.period_ms:
                table = (
                    f"station.{station.name}" if station.site and station.site.conserve else "site"
                )
                period_ms = max(conserve.period_ms, signals.usual_period_ms)
                signals.check_period(period_ms, self.radio.slot_ms, f"{table}.conserve.period_ms")

    def _check_channels(self) -> None:
        radio, is_measured = self.radio, self.channel.file or self.channel.address
        if is_measured and (radio.doppler_hz is not None or radio.shadowing_db):
            moving = "radio.shadowing_db" if radio.shadowing_db else "radio.doppler_hz"
            raise KeyProblem(moving, "is for emulated channels, not [channel]'s. Remove it")
        if radio.stack != "ns3":
            return
        if (
            radio.rates
            and not NS3_PACKET_BYTES[0] <= self.traffic.packet_bytes <= NS3_PACKET_BYTES[1]
        ):
            raise KeyProblem(
                "traffic.packet_bytes",
                "must be from {} to {:,} under ns-3".format(*NS3_PACKET_BYTES),
            )
        for key, user in self._keyed_users():
            if user.udp:
                raise KeyProblem((*key, "udp"), "cannot pass through ns-3. Remove radio.stack")

    def _check_sites(self) -> None:
        if self.grid and not self.site:
            raise KeyProblem("grid", "needs the energy counted in watts. Add a [site] section")
        for b, station in enumerate(self.stations):
            if station.site and not self.site:
                raise KeyProblem(("station", b, "site"), "overrides a [site] section. Add one")
            if not self.site:
                continue
            site = self.site_of(b)
            if site.power is None:
                raise KeyProblem("site.power", 'is missing. Name a preset, such as "micro"')
            if (site.forecast_file or site.forecast_topic) and not site.panel_wp:
                raise KeyProblem("site.panel_wp", "is missing, and a forecast needs it. Give it")
            if station.telemetry:
                self._check_real_site(b)
            elif site.panel_wp and not self.energy.sun:
                raise KeyProblem("energy.sun", "is missing, and a panel needs it. Name a file")

    def _check_real_site(self, station: int) -> None:
        site, telemetry = self.site_of(station), self.telemetry_of(station)
        key = "station", station, "telemetry"
        if not telemetry.is_measured:
            raise KeyProblem(key, 'needs soc and mode "measured" under [site]. Add a sensor')
        if not telemetry.capacity_wh:
            raise KeyProblem((*key, "capacity_wh"), "is missing. Give it, or site.battery_wh")
        if telemetry.stop_level_percent >= (telemetry.resume_percent or telemetry.full_percent):
            raise KeyProblem("site.reserve_percent", "leaves a real battery no charge. Lower it")
        if site.forecast == "perfect":
            raise KeyProblem("site.forecast", 'cannot be "perfect" for a real panel. Use "history"')
        if site.grid_charging:
            raise KeyProblem("site.grid_charging", "is more than a relay can do. Remove it")

    def _check_loads(self) -> None:
        for key, user in self._keyed_users():
            traffic = self.traffic_of(user)
            mbps = user.mbps if user.has_own_load else self.traffic.mbps
            table = key if user.has_own_load else ("traffic",)
            load_key = (*table, "rate" if mbps is None else "mbps")
            most = 0.5 if traffic.process in ("bernoulli", "bursts") else MAX_RATE
            if mbps is not None and traffic.rate > most:
                problem = f"is {traffic.rate:,.3g} packets a slot, and the most is {most:,}"
                raise KeyProblem(load_key, f'{problem}. Use larger packets, and process "poisson"')
            traffic.check_rate(traffic.rate, load_key)
            if user.process == "trace" and not traffic.trace:
                raise KeyProblem((*key, "process"), "needs a file. Name it as traffic.trace")
            if user.process == "bursts" and traffic.daily:
                raise KeyProblem((*key, "process"), 'cannot follow traffic.daily. Use "files"')
            if traffic.process == "files":
                self._check_file_size((*(key if user.file_kb else ["traffic"]), "file_kb"), traffic)

    def _check_file_size(self, key: Key, traffic: Traffic) -> None:
        if (packets := traffic.file_packets) <= traffic.buffer:
            return
        remedy = f"Use at most {traffic.buffer * traffic.packet_bytes / 1000:g}"
        if (several := _FILES_IN_A_BUFFER * packets) <= MAX_BUFFER and self.radio.rates:
            remedy += f", or set traffic.buffer to {several}"
        problem = f"makes files of {packets:,} packets, and traffic.buffer holds {traffic.buffer:,}"
        raise KeyProblem(key, f"{problem}. {remedy}")

    def _check_harvests(self) -> None:
        self.energy.check_rate(self.energy.rate, "energy.rate")
        for b, station in enumerate(self.stations):
            self.energy.check_rate(station.harvest_rate or 0, ("station", b, "harvest_rate"))


def _check_unique(named: Iterable[tuple[Key, str]]) -> None:
    seen = set()
    for key, name in named:
        if name in seen:
            raise KeyProblem((*key, "name"), f"{name!r} is a duplicate name. Rename one of the two")
        seen.add(name)


def _check_known(key: Key, names: Iterable[str], known: Iterable[str], kind: str) -> None:
    for name in names:
        if name not in known:
            raise KeyProblem(key, f"there is no {kind} {name!r}. {suggest(name, known)}")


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
