"""The keys and options that the environment cannot honour. Each is refused by name."""

import math
from collections.abc import Iterator, Mapping
from numbers import Real

from heliocell.control.policies.catalog import OPTIMAL
from heliocell.gym.rewards import RewardSettings
from heliocell.scenario.schema import Scenario
from heliocell.support.errors import InputError

# Under the delay objective, `reset` draws the whole episode's arrivals.
_MOST_SLOTS_DRAWN_AHEAD = 10**7


def refuse_unusable_options(scenario: Scenario, actions: str, rewards: RewardSettings) -> None:
    """Raises `InputError` for the first that it finds."""
    for name, value, (usual, *in_watts) in (
        ("actions", actions, ("pattern", "sleep")),
        ("reward", rewards.reward, ("cost", "money", "watts")),
    ):
        if value != usual and value not in in_watts:
            others = " or ".join(map(repr, in_watts))
            raise InputError(f"{name}={value!r} is not known. Use {usual!r} or {others}.")
        if value != usual and not scenario.site:
            problem = f"is missing, and {name}={value!r} needs stations in watts."
            raise scenario.error("site", f"{problem} Add that section, or use 'village'.")
    if actions == "sleep" and scenario.control.patterns:
        problem = "would forbid some of the choices of actions='sleep'. Remove it."
        raise scenario.error("control.patterns", problem)
    for name in ("delay_weight", "loss_weight"):
        if (weight := getattr(rewards, name)) is None:
            continue
        if rewards.reward == "cost":
            raise InputError(f"{name} is for reward='money' or 'watts'. [cost] sets this one.")
        if not (isinstance(weight, Real) and 0 <= float(weight) < math.inf):
            raise InputError(f"{name}={weight!r} cannot be used. Give a number of at least 0.")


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
    if scenario.run.changes:
        yield "run.changes", "would change the problem within an episode. Remove them."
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
            if user.real_packets_key:
                yield f"station.{station.name}.users.{user.name}.{user.real_packets_key}"
    if scenario.channel.address:
        yield "channel.address"
    if scenario.channel.transmit_address:
        yield "channel.transmit_address"
    if scenario.deployment.own_radio:
        yield "deployment.own_radio"
