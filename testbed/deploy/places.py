"""Writes one place's settings and keys. A place is a host, or a Compose service."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import tomli_w

from heliocell.formats.channels.sigmf import recording_files
from heliocell.scenario.paths import GRID_FILE_NAMES, checkpoint_folder, paths_in, policy_files
from heliocell.scenario.settings.links import split_address
from heliocell.scenario.settings.physics import BUILT_IN_SUN
from heliocell.wire.curve import PUBLIC_KEYS
from heliocell.wire.keys import AUTHORITY, Identity
from heliocell.wire.roster import Roster
from testbed.deploy import mosquitto
from testbed.deploy.authority import Authority
from testbed.deploy.inventory import BROKER, EMULATOR, Plan, with_endless_run
from testbed.deploy.output import Output

_CARRIED = (("energy", "sun"), ("energy", "trace"), ("traffic", "trace"), ("channel", "file"))


@dataclass(frozen=True)
class Place:
    folder: str
    mqtt_user: str
    daemons: list[Identity]


class PlaceWriter:
    """Writes into `output`, with keys from `authority`."""

    def __init__(self, plan: Plan, authority: Authority, output: Output) -> None:
        self.plan, self.authority, self.output = plan, authority, output
        self.scenario = plan.scenario
        stations = [each.name for each in self.scenario.stations]
        self._public_keys = {
            "radio": authority.curve_public_key(EMULATOR),
            "stations": {
                name: authority.curve_public_key(Identity("agent", name)) for name in stations
            },
        }

    def addresses(self, hosts: dict[Identity, str]) -> dict[Identity, str]:
        """Each daemon keeps the port that it has in the scenario."""
        everyone = {Identity(m.role, m.name): m.address for m in Roster(self.scenario).everyone}
        return {
            daemon: _moved(address, hosts[daemon])
            for daemon, address in everyone.items()
            if daemon in hosts
        }

    def radio_address(self, hosts: dict[Identity, str]) -> str:
        if EMULATOR in hosts:
            return _moved(self.scenario.deployment.radio, hosts[EMULATOR])
        return str(self.plan.inventory.radio)

    def write(self, places: list[Place], hosts: dict[Identity, str]) -> None:
        for place in places:
            for daemon in place.daemons:
                self.write_keys(place.folder, daemon)
            if BROKER in place.daemons:
                users = {each.mqtt_user: each.daemons for each in places}
                mosquitto.write(
                    self.output, place.folder, self.plan, self.authority, users, hosts[BROKER]
                )
            if place.daemons != [BROKER]:
                self._write_scenario(place, hosts)

    def write_keys(self, folder: str, identity: Identity) -> None:
        home = self.plan.homes.get(identity)
        is_server = identity.role not in ("operator", "observer")
        hosts = [identity.stem, *([home.address] if home else [])] if is_server else []
        names = self.authority.certificate(identity, hosts)
        if identity.role in ("agent", "emulator"):
            names.append(f"{identity.stem}.curve")
            self.output.write(
                f"{folder}/keys/{PUBLIC_KEYS}", json.dumps(self._public_keys, indent=2), True
            )
        for name in names:
            self.output.write(
                f"{folder}/keys/{name}", (self.authority.folder / name).read_bytes(), True
            )

    def _write_scenario(self, place: Place, hosts: dict[Identity, str]) -> None:
        keys, addresses = with_endless_run(self.scenario), self.addresses(hosts)
        deployment: dict[str, Any] = {"name": self.plan.inventory.name, "keys": "keys"}
        deployment["metrics_offset"] = self.scenario.deployment.metrics_offset
        for daemon, address in addresses.items():
            is_one_of_many = daemon.role in ("cm", "agent")
            table = deployment.setdefault(daemon.role, {}) if is_one_of_many else deployment
            table[daemon.name] = address
        deployment["own_radio"] = EMULATOR not in hosts
        deployment["radio"] = self.radio_address(hosts)
        keys["deployment"] = deployment
        if BROKER in hosts:
            password = f"keys/{place.mqtt_user}.password"
            self.output.write(
                f"{place.folder}/{password}", self.authority.password(place.mqtt_user), True
            )
            keys["mqtt"] = {
                "host": hosts[BROKER],
                "port": mosquitto.PORT,
                "ca_file": f"keys/{AUTHORITY}",
            }
            keys["mqtt"] |= {"username": place.mqtt_user, "password_file": password}
        self._carry_files(place, keys)
        self.output.write(f"{place.folder}/scenario.toml", tomli_w.dumps(keys))

    def _carry_files(self, place: Place, keys: dict[str, Any]) -> None:
        """The emulator takes its input files along, and every daemon a policy's files."""
        for section, key in _CARRIED:
            if (source := keys.get(section, {}).get(key)) and source not in BUILT_IN_SUN:
                path = Path(source)
                keys[section][key] = f"files/{section}/{path.name}"
                files = recording_files(path) if section == "channel" else [path]
                for each in files if EMULATOR in place.daemons else []:
                    self._copy(each, f"{place.folder}/files/{section}/{each.name}")
        self._carry_site_files(place, keys)
        self._carry_starting_tables(place, keys)
        if file := self.scenario.policy_file:
            name = self.scenario.control.policy.rpartition(":")[2]
            keys["control"]["policy"] = f"files/{file.name}:{name}"
            keys["control"].pop("policy_folder", None)  # That folder is not on the host.
            for each in policy_files(file):
                self._copy(each, f"{place.folder}/files/{each.name}")

    def _carry_site_files(self, place: Place, keys: dict[str, Any]) -> None:
        """Every place gets the prices and outages, because agents read them too."""
        carried: dict[Path, str] = {}
        for setting in paths_in(keys):
            is_own_sun = setting.name == "sun" and setting.key != "energy.sun"
            if not (is_own_sun or setting.name in GRID_FILE_NAMES):
                continue
            if (source := Path(setting.value)) not in carried:
                is_taken = any(each.name == source.name for each in carried)
                folder = ("sun" if is_own_sun else "grid") + f"/{len(carried)}" * is_taken
                carried[source] = f"files/{folder}/{source.name}"
                if EMULATOR in place.daemons or not is_own_sun:
                    self._copy(source, f"{place.folder}/{carried[source]}")
            setting.change(carried[source])

    def _carry_starting_tables(self, place: Place, keys: dict[str, Any]) -> None:
        if source := self.scenario.checkpoint.start_folder:
            keys["checkpoint"]["start_folder"] = carried = "files/start"
            if any(daemon.role == "agent" for daemon in place.daemons):
                for each in checkpoint_folder(Path(source)).glob("*.npz"):
                    self._copy(each, f"{place.folder}/{carried}/{each.name}")

    def _copy(self, source: Path, name: str) -> None:
        self.output.write(name, source.read_bytes())


def arguments(daemon: Identity, state_folder: str) -> list[str]:
    """For `heliocell`, in the place's folder."""
    own = {
        "cm": [f"--cluster={daemon.name}"],
        "agent": [f"--station={daemon.name}", f"--set=checkpoint.folder={state_folder}"],
    }
    return [daemon.role, "scenario.toml", *own.get(daemon.role, [])]


def _moved(address: str, host: str) -> str:
    return f"{f'[{host}]' if ':' in host else host}:{split_address(address)[1]}"
