"""Who belongs to a deployment, where they listen, and how a stranger is recognised."""

import hashlib
import time
from collections.abc import Mapping
from typing import Literal, NamedTuple, Protocol

from heliocell.scenario.failable import failable_names
from heliocell.scenario.schema import Scenario
from heliocell.scenario.settings.stations import Station, User
from heliocell.support.errors import Note
from heliocell.wire.v1.inspect_pb2 import DaemonEntry, Directory, Site

WIRE_VERSION = 1

Role = Literal["bsc", "cm", "agent", "emulator"]

# Where daemons listen if [deployment] does not say: counted on from these ports.
_FIRST_PORT = {"cm": 17200, "agent": 19200}


def _hash(part: object) -> str:
    return hashlib.blake2b(ascii(part).encode(), digest_size=8).hexdigest()


_BEFORE_THE_KEY_EXISTED = {"control.loop": _hash("cluster"), "radio.signals": _hash(None)}


class Member(NamedTuple):
    role: Role
    name: str
    address: str

    @property
    def label(self) -> str:
        return self.role if self.role in ("bsc", "emulator") else f"{self.role} {self.name}"


class Hello(Protocol):
    deployment: str
    wire_version: int

    @property
    def model(self) -> Mapping[str, str]: ...


class Roster:
    def __init__(self, scenario: Scenario) -> None:
        deployment = scenario.deployment
        self.deployment = deployment.name
        self.started_unix_ns = time.time_ns()
        self.bsc = Member("bsc", "bsc", deployment.bsc)
        self.emulator = Member("emulator", "emulator", deployment.emulator)
        self.cms = _members("cm", scenario.clusters, deployment.cm)
        self.agents = _members("agent", [each.name for each in scenario.stations], deployment.agent)
        self.model = _fingerprints(scenario)

    @property
    def everyone(self) -> list[Member]:
        return [self.bsc, *self.cms, *self.agents, self.emulator]

    def objection(self, hello: Hello) -> str | None:
        """Why a peer cannot work with this daemon, if it cannot."""
        if hello.wire_version != WIRE_VERSION:
            return (
                f"wire version {hello.wire_version} met version {WIRE_VERSION}; "
                "install the same release on both hosts"
            )
        if hello.deployment != self.deployment:
            return f"deployment {hello.deployment!r} met {self.deployment!r}; check the addresses"
        if differing := self._differences(hello.model):
            return (
                f"the network models differ in {', '.join(differing)}; "
                "start both from the same scenario"
            )
        return None

    def warn_if_older(self, hello: Hello, label: str, note: Note) -> None:
        if self.model.keys() - hello.model.keys():
            risk = "not all of its settings can be checked, and it may break control.patterns"
            note("older_peer", f"{label} runs an earlier release: {risk}")

    def _differences(self, theirs: Mapping[str, str]) -> list[str]:
        """A peer of an earlier release has fewer fingerprints, and is judged by those it has."""
        if not theirs:
            return ["every key"]
        theirs = {**_BEFORE_THE_KEY_EXISTED, **theirs}
        differing = [key for key, own in self.model.items() if theirs.get(key, own) != own]
        if ("[site]" in self.model) != ("[site]" in theirs):
            differing.append("[site]")
        if any(key.startswith("radio.") for key in differing):
            return [key for key in differing if key != "[radio]"]
        return differing


def directory(scenario: Scenario, roster: Roster) -> Directory:
    def site(each: Station | User) -> Site:
        return Site(name=each.name, x_m=each.position_m[0], y_m=each.position_m[1])

    view = Directory(
        deployment=roster.deployment, buffer=scenario.traffic.buffer, loop=scenario.control.loop
    )
    view.has_sites = scenario.site is not None
    view.has_rates = bool(scenario.radio.rates)
    view.scenario, view.clock = scenario.source, scenario.run.clock
    view.slot_ms, view.planned_slots = scenario.radio.slot_ms, scenario.run.slots
    view.failable.extend(failable_names(scenario))
    absent = roster.emulator if scenario.deployment.own_radio else None
    view.daemons.extend(DaemonEntry(**each._asdict()) for each in roster.everyone if each != absent)
    for station in scenario.stations:
        view.stations.append(site(station))
        view.stations[-1].cluster = str(station.cluster)
        view.stations[-1].has_real_battery = station.telemetry is not None
        view.stations[-1].users.extend(map(site, station.users))
    return view


def _members(role: Role, names: list[str], addresses: dict[str, str]) -> list[Member]:
    return [
        Member(role, name, addresses.get(name, f"127.0.0.1:{_FIRST_PORT[role] + index}"))
        for index, name in enumerate(names)
    ]


def _fingerprints(scenario: Scenario) -> dict[str, str]:
    """Hashes of what every daemon must agree on, by key.

    Prices, batteries, devices and learning steps are each station's own affair.
    """
    radio, loss = scenario.radio, scenario.radio.path_loss_db
    control, cost, stations = scenario.control, scenario.cost, scenario.stations
    parts = {
        "[radio]": (  # Earlier releases know the section only by this one hash.
            (radio.antennas, radio.tx_power_dbm, radio.noise_dbm, radio.sinr_threshold),
            (loss.at_1m, loss.per_decade, radio.beams, radio.interferers),
        ),
        **{f"radio.{key}": value for key, value in radio.model_dump().items()},
        **({"[site]": scenario.energy.seconds_per_slot} if scenario.site else {}),
        "traffic.packet_bytes": scenario.traffic.packet_bytes if radio.rates == "lte" else None,
        "traffic.buffer": scenario.traffic.buffer,
        "cost.objective": cost.objective,
        "cost.outage_threshold": cost.outage_threshold if cost.objective == "outage" else None,
        "control.policy": control.policy,
        "control.loop": control.loop,
        "control.on_probability": control.on_probability,
        "control.dtx_period": control.dtx_period,
        "control.patterns": [sorted(set(pattern)) for pattern in control.patterns or []],
        "stations": [(s.name, s.cluster, s.position_m, len(s.users)) for s in stations],
        "users": [(user.name, user.position_m) for user in scenario.users],
        "a station's or user's sinr_threshold": [
            user.sinr_threshold or station.sinr_threshold
            for station in stations
            for user in station.users
        ],
    }
    return {name: _hash(part) for name, part in parts.items()}
