"""Sets each policy to draw the least energy within a mean delay."""

from statistics import fmean

from heliocell.analysis.tuning import Tuned, run
from heliocell.control.policies.catalog import RIVALS
from heliocell.results.cautions import is_backlogged
from heliocell.results.result import Result
from heliocell.scenario.loading import load_scenario
from heliocell.scenario.schema import Scenario
from heliocell.support.units import DAY_S

# Release 18's cycles.
_CYCLES_MS = (
    10, 20, 32, 40, 60, 64, 70, 80, 128, 160, 256, 320, 512, 640, 1024, 1280,
    2048, 2560, 5120, 10240,
)  # fmt: skip
_ON_SHARES = (0.04, 0.07, 0.1, 0.13, 0.16, 0.2, 0.25, 0.32, 0.4, 0.5, 0.7, 1.0)
_WEIGHTS = (0.01, 0.03, 0.1, 0.2, 0.3, 0.5, 1.0, 2.0, 3.0, 5.0, 10.0, 30.0, 100.0, 300.0, 1000.0)
_CYCLES_TRIED = 3
# Delay is at least half of the time off, so a longer cycle than this many delays cannot do.
_LONGEST_CYCLE_IN_DELAYS = 3.3
# With this weight on delay, `cell` uses all of its limit unless energy is free.
_SLIGHT_WEIGHT = 0.001
_MOST_LOSS = 0.001
_TUNING_SLOTS = 6_000


def meets(runs: list[Result], limit_ms: float) -> bool:
    """On average over these runs."""
    delay_ms = fmean(each.mean_delay_ms or 0 for each in runs)
    is_whole = fmean(each.loss_rate for each in runs) <= _MOST_LOSS
    return delay_ms <= limit_ms and is_whole and not any(map(is_backlogged, runs))


def tune_for_delay(scenario: Scenario, delay_ms: float) -> Tuned:
    policy = scenario.control.policy
    if policy == "cell":
        weight = min(scenario.cost.weight, _SLIGHT_WEIGHT)
        return Tuned({"cost.delay_limit_ms": delay_ms, "cost.weight": weight})
    if policy in RIVALS and policy != "cycle":  # Their rules go by no key.
        return Tuned({})
    day = _one_day(scenario)
    if policy != "cycle":
        weights = [{"cost.weight": each} for each in _WEIGHTS]
        lightest = _first_to_meet(day, weights, delay_ms)
        return Tuned(lightest[1] if lightest else weights[-1])
    cycles = [each for each in _CYCLES_MS if each <= _LONGEST_CYCLE_IN_DELAYS * delay_ms]
    found = [
        _first_to_meet(day, [_cycle_keys(cycle, share, day) for share in _ON_SHARES], delay_ms)
        for cycle in cycles[-_CYCLES_TRIED:]
    ]
    always_on = 0.0, _cycle_keys(_CYCLES_MS[0], 1, scenario)
    return Tuned(min(filter(None, found), key=lambda each: each[0], default=always_on)[1])


def _first_to_meet(
    day: Scenario, settings: list[dict[str, float]], delay_ms: float
) -> tuple[float, dict[str, float]] | None:
    """By bisection, from frugal to lavish: the energy that it draws, and its keys."""
    best, low, high = None, 0, len(settings)
    while low < high:
        middle = (low + high) // 2
        result = run(load_scenario(day, settings[middle]))
        if meets([result], delay_ms):
            energy = result.site["load_kwh"] if result.site else result.active_share
            best, high = (energy, settings[middle]), middle
        else:
            low = middle + 1
    return best


def _cycle_keys(cycle_ms: float, on_share: float, scenario: Scenario) -> dict[str, float]:
    slot_ms = scenario.radio.slot_ms
    on_ms = slot_ms * max(round(on_share * cycle_ms / slot_ms), 1)
    return {"control.cycle_ms": cycle_ms, "control.on_ms": on_ms}


def _one_day(scenario: Scenario) -> Scenario:
    """A short run through every hour's load, with the grid always there."""
    keys: dict[str, object] = {"run.slots": _TUNING_SLOTS, "run.warmup": 0}
    keys["energy.seconds_per_slot"] = DAY_S / _TUNING_SLOTS
    if scenario.site:
        keys |= {"site.dispatch": "battery-first", "grid.outages": [], "grid.connected": True}
    return load_scenario(scenario, keys)
