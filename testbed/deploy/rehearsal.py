"""Takes the daemons' first steps here, so that settings which would stop them reach no host."""

from pathlib import Path

from bs_agent.devices.site import site_for
from heliocell.control.interfaces import Cells
from heliocell.control.lowest_power import as_the_tiers_see
from heliocell.control.policies.catalog import load_policy
from heliocell.control.station.checkpoint import start_from_earlier_run
from heliocell.scenario.key_errors import validated
from heliocell.scenario.schema import Scenario
from heliocell.wire.security import require_loopback
from testbed.deploy.inventory import with_endless_run
from testbed.deploy.on_host.manifest import STATE_FOLDER


def rehearse(scenario: Scenario) -> None:
    """Raises `InputError` if a daemon would."""
    make_agent_parts(scenario)
    in_a_lab = validated(Scenario, with_endless_run(scenario), scenario.source, Path.cwd())
    if scenario.faults.any and not in_a_lab.has_deadlines:
        raise scenario.error("faults", 'cannot happen in lockstep. Set run.clock = "realtime".')
    if name := next((user.name for user in scenario.users if user.tun), None):
        problem = "needs more rights than a service should have. Use `heliocell run`, or a gate."
        raise scenario.error(f"{name}'s tun", problem)
    for station, settings in enumerate(scenario.stations):
        if settings.telemetry:
            site_for(scenario, station, lambda kind, detail: None)
    channel = scenario.channel
    if channel.record_file and not Path(channel.record_file).is_relative_to(STATE_FOLDER):
        problem = f"daemons can write only in {STATE_FOLDER}. Name a file there, or remove the key."
        raise scenario.error("channel.record_file", problem)
    for address in filter(None, (channel.address, channel.transmit_address)):
        require_loopback(scenario, "channel", address, channel.insecure)


def make_agent_parts(scenario: Scenario) -> None:
    policy, network = load_policy(scenario)
    network = as_the_tiers_see(policy, network)
    for station in range(network.station_count):
        agent = policy.agent(Cells(network, slice(station, station + 1)))
        start_from_earlier_run(agent, scenario)
