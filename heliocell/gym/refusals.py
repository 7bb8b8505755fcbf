"""The keys that the environment cannot honour. Each is refused by name."""

from collections.abc import Iterator, Mapping

from heliocell.control.policies.catalog import OPTIMAL
from heliocell.scenario.schema import Scenario

# Under the delay objective, `reset` draws the whole episode's arrivals.
_MOST_SLOTS_DRAWN_AHEAD = 10**7


def refuse_unusable_keys(scenario: Scenario, overrides: Mapping[str, object]) -> None:
    """Raises `InputError` for the first that it finds."""
    for key, problem in _problems(scenario, overrides):
        raise scenario.error(key, problem)


def _problems(scenario: Scenario, overrides: Mapping[str, object]) -> Iterator[tuple[str, str]]:
    # A file may hold these two for its other uses, but to override them here is a mistake.
    if overrides.get("run.seed") is not None:
        yield "run.seed", "has no effect on the environment. Use reset(seed=...)."
    if overrides.get("run.warmup"):
        yield "run.warmup", "has no effect on the environment, which rewards every slot. Remove it."
    control = scenario.control
    if scenario.faults.any:
        yield "faults", "an action reaches every station, with no backhaul to fail. Remove them."
    for key in _hardware_keys(scenario):
        yield key, "is for real hardware, and the environment only emulates. Remove it."
    if scenario.channel.record_file:
        yield "channel.record_file", "would be overwritten by every episode. Remove it."
    if control.policy == OPTIMAL:
        yield "control.policy", "'optimal' is solved for its own patterns. Name another policy."
    if control.patterns and control.loop == "station":
        remedy = 'Set control.loop to "cluster".'
        yield "control.patterns", f"the station loop takes them in turn, with no choice. {remedy}"
    if scenario.cost.objective == "delay" and scenario.run.slots > _MOST_SLOTS_DRAWN_AHEAD:
        remedy = f"Use at most {_MOST_SLOTS_DRAWN_AHEAD:,}."
        yield "run.slots", f'is too many to draw ahead, as cost.objective "delay" needs. {remedy}'


def _hardware_keys(scenario: Scenario) -> Iterator[str]:
    """As overrides spell them."""
    for station in scenario.stations:
        if station.relay:  # It comes first, because a relay cannot be left without telemetry.
            yield f"station.{station.name}.relay"
        if station.telemetry:
            yield f"station.{station.name}.telemetry"
        for user in station.users:
            if user.udp:
                yield f"station.{station.name}.users.{user.name}.udp"
    if scenario.channel.address:
        yield "channel.address"
    if scenario.channel.transmit_address:
        yield "channel.transmit_address"
    if scenario.deployment.own_radio:
        yield "deployment.own_radio"
