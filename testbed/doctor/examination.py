"""Runs every check that a scenario calls for."""

import asyncio
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager

from heliocell.scenario.schema import Scenario
from heliocell.support.errors import InputError, RunError
from testbed.doctor.arrivals import check_arrivals
from testbed.doctor.channels import check_flowgraph, check_recording
from testbed.doctor.devices import check_station
from testbed.doctor.finding import Finding
from testbed.doctor.links import check_broker, check_keys, check_real_packets, check_timing


async def examine(scenario: Scenario, seconds: float) -> dict[str, list[Finding]]:
    """The findings, under "links" and "stations"."""
    links: list[Finding] = []
    stations = [Finding(station.name) for station in scenario.stations]

    def new_link(subject: str) -> Finding:
        links.append(Finding(subject))
        return links[-1]

    async def listen(finding: Finding, check: Callable[..., Awaitable[None]], *about: int) -> None:
        with _noting_errors(finding):
            await check(scenario, *about, seconds, finding)

    await listen(new_link("timing"), check_timing)  # Alone, as the other checks would disturb it.
    with _noting_errors(new_link("arrivals")) as finding:
        check_arrivals(scenario, finding)
    checks = [listen(finding, check_station, b) for b, finding in enumerate(stations)]
    if scenario.mqtt.is_named:
        checks.append(listen(new_link("broker"), check_broker))
    if scenario.channel.address:
        checks.append(listen(new_link("flowgraph"), check_flowgraph))
    if scenario.deployment.keys:
        with _noting_errors(new_link("keys")) as finding:
            check_keys(scenario, finding)
    if scenario.channel.file:
        with _noting_errors(new_link("recording")) as finding:
            check_recording(scenario, finding)
    if kinds := {user.real_packets_key for user in scenario.users} - {None}:
        subject = " and ".join(sorted(map(str, kinds)))
        checks.append(listen(new_link(subject), check_real_packets))
    await asyncio.gather(*checks)
    return {"links": links, "stations": stations}


@contextmanager
def _noting_errors(finding: Finding) -> Iterator[Finding]:
    try:
        yield finding
    except (InputError, RunError) as error:
        finding.fix(error)
