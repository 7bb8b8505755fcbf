"""Checks this host's timers and keys, the broker, and the way of real packets."""

import asyncio
from contextlib import ExitStack
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING

from emulator.packets.ports import PacketPorts
from heliocell.scenario.schema import Scenario
from heliocell.scenario.settings.phones import Gate, show
from heliocell.support.errors import RunError
from heliocell.wire.mqtt import Broker
from testbed.doctor.finding import Finding
from testbed.doctor.jitter import describe_jitter, measure_jitter

if TYPE_CHECKING:
    from emulator.packets.gate import GatedPhone

_JITTER_S = 2.0


async def check_timing(scenario: Scenario, seconds: float, finding: Finding) -> None:
    """Jitter is nothing to fix: it varies by the minute, and standing orders cover for it."""
    slot_ms = scenario.radio.slot_ms
    jitter_ms = await measure_jitter(slot_ms, min(seconds, _JITTER_S))
    finding.figures = {"jitter_ms": jitter_ms}
    finding.heard += describe_jitter(jitter_ms, slot_ms)


async def check_broker(scenario: Scenario, seconds: float, finding: Finding) -> None:
    broker = Broker(scenario)
    await broker.probe(seconds)
    finding.heard.append(f"connected to {broker.address}")


def check_keys(scenario: Scenario, finding: Finding) -> None:
    from testbed.deploy.authority import RENEW_WITHIN, expiries

    folder = Path(str(scenario.deployment.keys))
    if not (found := expiries(folder)):
        finding.fix(f"{folder} has no certificates; copy this host's folder again")
    for name, expiry in found.items():
        finding.heard.append(f"{name} is valid until {expiry:%Y-%m-%d}")
        if expiry - datetime.now(UTC) < RENEW_WITHIN:
            finding.fix(f"{name} needs renewing; run `heliocell deploy` again")


async def check_real_packets(scenario: Scenario, seconds: float, finding: Finding) -> None:
    """It makes each device and namespace, and removes it again. It takes no phone's route."""
    ports = PacketPorts(scenario, now=lambda: 0, note=finding.note)
    with ExitStack() as cleanup:
        await ports.open(cleanup)
        if any(user.udp for user in scenario.users):
            await asyncio.sleep(seconds)
        for k, user in enumerate(scenario.users):
            if user.udp:
                heard = f"{ports.queues[k].newly_arrived} datagrams on {user.udp.listen}"
                finding.heard.append(f"{user.name}: {heard}")
            elif user.tun:
                made = f"made the namespace {user.tun.namespace}, at {user.tun.address}"
                finding.heard.append(f"{user.name}: {made}, and removed it")
            elif user.gate:
                await _check_gate(user.name, user.gate, ports.gates[k], finding)


async def _check_gate(name: str, settings: Gate, gate: "GatedPhone", finding: Finding) -> None:
    try:
        await gate.check(settings.networks)
    except RunError as error:
        finding.fix(error)
    else:
        addresses = " and ".join(map(show, settings.networks))
        finding.heard.append(f"{name}: {addresses} is routed to {settings.device}, and can be held")
