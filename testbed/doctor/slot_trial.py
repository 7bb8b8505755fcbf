"""Finds the shortest slot that this host keeps, by short real-time runs with no hardware."""

from collections.abc import Awaitable, Callable
from typing import NamedTuple

from heliocell.results.advice import MANY_LATE
from heliocell.scenario.loading import load_scenario
from heliocell.scenario.schema import Scenario
from heliocell.support.errors import InputError, RunError
from testbed.doctor.finding import Finding

_SLOTS_MS = (0.5, 1, 2, 5, 10, 20, 50, 100, 200)
_TRIAL_S, _FEWEST_SLOTS = 4, 40


class SlotTrial(NamedTuple):
    slot_ms: float
    late_share: float
    median_ms: float  # from the radio's state to the command

    @property
    def is_kept(self) -> bool:
        return self.late_share <= MANY_LATE

    def __str__(self) -> str:
        return (
            f"in slots of {self.slot_ms:g} ms, {self.late_share:.1%} of commands were late; "
            f"the median took {self.median_ms:.2f} ms"
        )


async def check_slot(scenario: Scenario, say: Callable[[str], None], finding: Finding) -> None:
    """A slot that is too short is nothing to fix: the host's speed varies by the minute."""
    trials: list[SlotTrial] = []

    async def try_slot(slot_ms: float) -> SlotTrial:
        say(f"Trying slots of {slot_ms:g} ms, with all hardware emulated")
        trials.append(await _run(for_trial(scenario, slot_ms)))
        finding.heard.append(str(trials[-1]))
        return trials[-1]

    try:
        await search(scenario.radio.slot_ms, try_slot)
    except (InputError, RunError) as error:
        finding.heard.append(f"the trials stopped: {error}")
    shortest_ms = min((each.slot_ms for each in trials if each.is_kept), default=None)
    finding.figures |= {"shortest_slot_ms": shortest_ms, "trials": [t._asdict() for t in trials]}
    if shortest_ms:
        finding.heard.append(
            f"the shortest slot that this host kept, with at most {MANY_LATE:.0%} late, "
            f"is {shortest_ms:g} ms: --set radio.slot_ms={shortest_ms:g}"
        )
    elif trials:
        finding.heard.append("this host kept none of these; use fewer stations, or lockstep")


async def search(first_ms: float, try_slot: Callable[[float], Awaitable[SlotTrial]]) -> None:
    """Tries shorter slots while they are kept, or else longer ones until one is."""
    trial = await try_slot(first_ms)
    if trial.is_kept:
        for slot_ms in (each for each in reversed(_SLOTS_MS) if each < first_ms):
            if slot_ms <= trial.median_ms or not (trial := await try_slot(slot_ms)).is_kept:
                return
    else:
        for slot_ms in (each for each in _SLOTS_MS if each > first_ms):
            if (await try_slot(slot_ms)).is_kept:
                return


def for_trial(scenario: Scenario, slot_ms: float) -> Scenario:
    """It reaches no device, broker or stack, and writes no file of the user's."""
    left_out = ["mqtt", "channel", "checkpoint", "faults", "run.changes", "run.pause_at"]
    for station in scenario.stations:
        at = f"station.{station.name}"
        if station.telemetry:
            left_out += [f"{at}.telemetry", f"{at}.relay"]
        for user in station.users:
            if key := user.real_packets_key:
                left_out.append(f"{at}.users.{user.name}.{key}")
    keys: dict[str, object] = dict.fromkeys(left_out)
    if scenario.radio.has_real_stack:
        keys["radio.stack"] = "emulator"
    slots = max(round(1000 * _TRIAL_S / slot_ms), _FEWEST_SLOTS)
    keys |= {"run.clock": "realtime", "run.slots": slots, "run.warmup": 0, "radio.slot_ms": slot_ms}
    if (emulated := load_scenario(scenario, keys)).hardware:
        raise RunError(f"cannot emulate {', '.join(emulated.hardware)}")
    return emulated


async def _run(scenario: Scenario) -> SlotTrial:
    from testbed.launcher import Launcher, LaunchOptions

    result = await Launcher(scenario, LaunchOptions(say=lambda line: None)).run()
    if not (result and result.loop_latency_ms):
        return SlotTrial(scenario.radio.slot_ms, 1.0, float(scenario.radio.slot_ms))
    median_ms = result.loop_latency_ms["median"]
    return SlotTrial(scenario.radio.slot_ms, result.deadline_miss_rate or 0.0, median_ms)
