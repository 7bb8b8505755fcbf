"""Gives a local run loopback addresses of its own."""

import re
import secrets
import socket
from contextlib import ExitStack
from pathlib import Path

from heliocell.scenario.loading import load_scenario
from heliocell.scenario.schema import Scenario


def reserve_port(held: ExitStack) -> int:
    """A free port that stays ours until `held` closes.

    On Linux, a socket that is bound but not listening keeps the port from being handed out
    again, and still lets a daemon listen on it.
    """
    placeholder = held.enter_context(socket.socket())
    placeholder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    placeholder.bind(("127.0.0.1", 0))
    port: int = placeholder.getsockname()[1]
    return port


def _deployment_name(scenario: Scenario) -> str:
    """It carries the scenario's name, as the daemons are given only a nameless copy of the file."""
    plain = re.sub(r"[^\w.-]+", "-", Path(scenario.source).stem)[:40]
    return f"run-{secrets.token_hex(4)}-{plain}"


def scenario_of_local_run(deployment_name: str) -> str | None:
    match = re.fullmatch(r"run-[0-9a-f]{8}-(.+)", deployment_name)
    return match[1] if match else None


def on_free_ports(scenario: Scenario, held: ExitStack, bsc_port: int | None = None) -> Scenario:
    """The scenario under a deployment name and ports that no other run has."""

    def address() -> str:
        return f"127.0.0.1:{reserve_port(held)}"

    keys: dict[str, object] = {
        "deployment": {
            "name": _deployment_name(scenario),
            "bsc": f"127.0.0.1:{bsc_port}" if bsc_port else address(),
            "metrics_offset": 0,
            "radio": address(),
            "emulator": address(),
            "cm": {name: address() for name in scenario.clusters},
            "agent": {station.name: address() for station in scenario.stations},
        }
    }
    if not scenario.mqtt.is_named:
        keys["mqtt"] = {"port": reserve_port(held)}
    return load_scenario(scenario, keys)
