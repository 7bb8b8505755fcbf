"""Deployments for tests, and a way to run one on loopback addresses without systemd."""

import asyncio
import random
import shlex
from contextlib import ExitStack

import tomli_w

from heliocell.scenario.loading import load_scenario, to_toml
from heliocell.support.errors import RunError
from testbed.live.client import connected
from tests.support.processes import HELIOCELL, Background, heliocell, program, wait_for
from tests.support.sites import open_meteo

# Long enough for a busy host to keep most of its deadlines.
SLOW_SLOTS = {"radio.slot_ms": 50}
CORE = {"runs": ["bsc", "broker", "emulator"], "clusters": ["cm0", "cm1"]}
AGENTS = {"stations": ["bs0", "bs1"]}
ONE_HOST, CORE_AND_AGENTS = {"only": CORE | AGENTS}, {"core": CORE, "edge": AGENTS}


def write_inventory(folder, hosts, overrides, network="127.0.0"):
    """For `two-stations`. The hosts' addresses are counted on from `network`.1."""
    folder.mkdir(exist_ok=True)
    scenario = load_scenario("two-stations", SLOW_SLOTS | overrides)
    (folder / "scenario.toml").write_text(to_toml(scenario))
    listed = [
        {"name": name, "address": f"{network}.{n}", **runs}
        for n, (name, runs) in enumerate(hosts.items(), 1)
    ]
    inventory = folder / "inventory.toml"
    inventory.write_text(tomli_w.dumps({"scenario": "scenario.toml", "host": listed}))
    return inventory


def deploy(folder, hosts, overrides, network="127.0.0", **options):
    """Into `folder`/out. Returns what the command prints."""
    inventory = write_inventory(folder, hosts, overrides, network)
    return heliocell("deploy", inventory, "--out", folder / "out", **options).stdout


class LoopbackLab(ExitStack):
    """A core host and a host of agents. Its ports are fixed, so it takes addresses of its own."""

    def __init__(self, folder, overrides):
        super().__init__()
        network = ".".join(map(str, [127, *random.SystemRandom().choices(range(1, 255), k=2)]))
        deploy(folder, CORE_AND_AGENTS, overrides, network)
        self.folder, self.out, self.daemons = folder, folder / "out", {}
        self._client = ["--at", f"{network}.1:17100", "--keys", self.out / "operator/keys"]

    def start(self, agents_heliocell=HELIOCELL):
        """From the units' own command lines."""
        programs = {"mosquitto": [program("mosquitto")], "heliocell": HELIOCELL}
        for unit in self.out.glob("hosts/*/systemd/*.service"):
            line = unit.read_text().partition("ExecStart=/usr/bin/env ")[2].partition("\n")[0]
            name, *words = shlex.split(line.replace("/var/lib/heliocell", str(self.folder)))
            command = agents_heliocell if words[0] == "agent" else programs[name]
            daemon = unit.stem.removeprefix("heliocell-")
            self.daemons[daemon] = self.enter_context(
                Background([*command, *words], self.folder / daemon, cwd=unit.parents[1])
            )
        for name, daemon in self.daemons.items():
            daemon.wait_for_log("running" if name == "broker" else "listening")
        wait_for(self._is_running, "every daemon to run")
        return self

    def command(self, *words):
        return [*words, *self._client]

    def statuses(self):
        async def asking():
            async with connected(self._client[1], self._client[3]) as client:
                return {each["name"]: each for each in await client.statuses()}

        try:
            return asyncio.run(asking())
        except RunError:
            return {}

    def _is_running(self):
        for name, daemon in self.daemons.items():
            assert daemon.is_running, f"{name}: {daemon.log}"
        return {each["state"] for each in self.statuses().values()} == {"running"}


def site_with_a_real_battery(folder, device_broker):
    """Keys for sites with a price file and a forecast. bs0 has a Victron and a Tasmota relay."""
    folder.mkdir(exist_ok=True)
    (folder / "prices.csv").write_text("2025-01-01 00:00,0.12\n2025-07-01 00:00,0.25\n")
    (folder / "sun.json").write_bytes(open_meteo(hours=240))
    return {
        "control.policy": "cell",
        "energy": {"sun": "greensboro", "start": "12-06 12:00", "seconds_per_slot": 60},
        "site.power": "micro",
        "site.panel_wp": 400,
        "site.battery_wh": 600,
        "site.forecast": str(folder / "sun.json"),
        "grid.price_per_kwh": str(folder / "prices.csv"),
        "station.bs0.telemetry": {
            "profile": "victron",
            "reserve_percent": 30,
            "mqtt": {"port": device_broker.port},
        },
        "station.bs0.relay": {"topic": "cmnd/site/POWER1", "min_dwell_s": 0},
    }
