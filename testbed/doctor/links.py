"""Checks this host's timers and keys, the broker, and the ports of real packets."""

import asyncio
from contextlib import ExitStack
from datetime import UTC, datetime
from pathlib import Path

from emulator.datagrams import udp_flows
from heliocell.scenario.schema import Scenario
from heliocell.wire.mqtt import Broker
from testbed.doctor.finding import Finding
from testbed.doctor.jitter import describe_jitter, measure_jitter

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


async def check_udp(scenario: Scenario, seconds: float, finding: Finding) -> None:
    with ExitStack() as stack:
        flows = udp_flows(scenario, finding.note, stack)
        await asyncio.sleep(seconds)
    for k, user in enumerate(scenario.users):
        if user.udp:
            finding.heard.append(f"{user.name}: {flows[k].arrivals} datagrams on {user.udp.listen}")
