"""Which daemons run on which host."""

import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field

from heliocell.scenario.key_errors import validated
from heliocell.scenario.loading import built_in_names, load_scenario, read_toml, to_keys
from heliocell.scenario.schema import Scenario
from heliocell.scenario.settings.base import Name, Section
from heliocell.scenario.settings.control import ENDLESS_SLOTS
from heliocell.scenario.settings.links import Address
from heliocell.support.errors import InputError, suggest
from heliocell.wire.keys import Identity

BROKER = Identity("broker", "broker")
EMULATOR = Identity("emulator", "emulator")


def _check_host(address: str) -> str:
    if not re.fullmatch(
        r"[A-Za-z0-9][A-Za-z0-9.-]{0,250}|[0-9A-Fa-f]*:[0-9A-Fa-f]*:[0-9A-Fa-f:.]*", address
    ):
        raise ValueError(f"{address!r} is not a host name or an IP address. Leave out any port")
    return address


class Host(Section):
    name: Name
    address: Annotated[str, AfterValidator(_check_host)]
    runs: list[Literal["bsc", "broker", "emulator"]] = Field(default_factory=list)
    clusters: list[Name] = Field(default_factory=list)
    stations: list[Name] = Field(default_factory=list)
    full_install: bool = False

    @property
    def daemons(self) -> list[Identity]:
        return [
            *(Identity(role, role) for role in self.runs),
            *(Identity("cm", name) for name in self.clusters),
            *(Identity("agent", name) for name in self.stations),
        ]


class Inventory(Section):
    name: Name = "lab"
    scenario: str
    radio: Address | None = None
    host: Annotated[list[Host], Field(min_length=1)]


@dataclass(frozen=True)
class Plan:
    inventory: Inventory
    scenario: Scenario

    @property
    def homes(self) -> dict[Identity, Host]:
        return {daemon: host for host in self.inventory.host for daemon in host.daemons}


def read_plan(path: Path) -> Plan:
    keys = read_toml(path)
    if "host" not in keys and keys.keys() & Scenario.model_fields.keys():
        raise InputError(
            f"{path}: is a scenario, and deploy needs an inventory. "
            f'That is a file with scenario = "{path.name}", and a [[host]] for each machine.'
        )
    inventory = validated(Inventory, keys, str(path), path.parent)
    beside = path.parent / inventory.scenario
    is_built_in = inventory.scenario in built_in_names() and not beside.is_file()
    plan = Plan(inventory, load_scenario(inventory.scenario if is_built_in else beside))
    if problem := _problem(plan):
        raise InputError(f"{path}: {problem}")
    return plan


def with_endless_run(scenario: Scenario) -> dict[str, Any]:
    """Its keys for a lab, which runs until it is stopped, and by default in real time."""
    keys = to_keys(scenario)
    usual = {} if scenario.has_deadlines else {"clock": "realtime"}
    run = usual | keys.get("run", {}) | {"slots": ENDLESS_SLOTS, "warmup": 0}
    return keys | {"run": run}


def _problem(plan: Plan) -> str | None:
    hosts, scenario = plan.inventory.host, plan.scenario
    known = {"clusters": scenario.clusters, "stations": [each.name for each in scenario.stations]}
    for index, host in enumerate(hosts):
        if host.name in (other.name for other in hosts[:index]):
            return f"host[{index}].name: {host.name!r} is a duplicate name. Rename one of the two."
        for key, names in known.items():
            for name in getattr(host, key):
                if name not in names:
                    return (
                        f"host[{index}].{key}: the scenario has no {name!r}. {suggest(name, names)}"
                    )
    placed = Counter(daemon for host in hosts for daemon in host.daemons)
    needed = [Identity("bsc", "bsc"), *(Identity("cm", name) for name in known["clusters"])]
    needed += [Identity("agent", name) for name in known["stations"]]
    for daemon in (*needed, *placed):
        if placed[daemon] != 1:
            label = (
                f"{daemon.role} {daemon.name!r}"
                if daemon.role in ("cm", "agent")
                else f"the {daemon.role}"
            )
            return f"host: {label} is on {placed[daemon]} hosts. Put it on exactly one."
    if bool(plan.inventory.radio) == (EMULATOR in placed):
        return (
            'radio: give your own radio\'s address, or a host that runs "emulator", but not both.'
        )
    if BROKER not in placed and not scenario.mqtt.is_named:
        return (
            'host: none runs "broker". Add it to one, or name a broker in the scenario\'s [mqtt].'
        )
    return None
