"""Sets each policy to draw the least energy within a mean delay."""

from collections.abc import Callable, Iterable, Sequence
from itertools import chain, zip_longest
from math import inf
from statistics import fmean

from heliocell.analysis.cycle_search import DtxCycle, DtxSearch
from heliocell.analysis.tuning import Tuned, run
from heliocell.control.policies.catalog import RIVALS
from heliocell.results.cautions import is_backlogged
from heliocell.results.result import Result
from heliocell.scenario.loading import load_scenario
from heliocell.scenario.schema import Scenario
from heliocell.support.units import DAY_S

Keys = dict[str, float]
RunAll = Callable[[list[Scenario]], Iterable[Result]]

# A reported run may be this much over its limit, as its traffic is not the tuning's.
DELAY_ALLOWANCE = 0.05
_MOST_LOSS = 0.001
_LONGEST_LIMIT_MS = 1e9  # that a scenario takes
_WEIGHTS = (0.01, 0.03, 0.1, 0.2, 0.3, 0.5, 1.0, 2.0, 3.0, 5.0, 10.0, 30.0, 100.0, 300.0, 1000.0)
_CYCLE_RUNS, _CYCLE_RUNS_PER_LIMIT, _MOST_CYCLE_RUNS = 24, 6, 60
# A tuning run lasts this many slots, or for a loose limit this many of the limit.
_TUNING_SLOTS, _TUNING_LIMITS = 6_000, 40


def meets(runs: list[Result], limit_ms: float, allowance: float = DELAY_ALLOWANCE) -> bool:
    """On average over these runs. What a dark site loses is not held against its policy."""
    delay_ms = fmean(each.mean_delay_ms or 0 for each in runs)
    is_whole = fmean(map(_loss_while_lit, runs)) <= _MOST_LOSS
    is_quick = delay_ms <= (1 + allowance) * limit_ms
    return is_quick and is_whole and not any(map(is_backlogged, runs))


def _loss_while_lit(result: Result) -> float:
    in_dark: int = result.site["packets_lost"] if result.site else 0
    return result.loss_rate * (1 - in_dark / max(result.packets["dropped"], 1))


def _one_by_one(scenarios: list[Scenario]) -> Iterable[Result]:
    return map(run, scenarios)


def tune_for_delay(scenario: Scenario, delay_ms: float) -> Tuned:
    return tune_for_delays(scenario, [delay_ms])[0]


def tune_for_delays(
    scenario: Scenario, limits_ms: Sequence[float], run_all: RunAll = _one_by_one
) -> list[Tuned]:
    """For each limit. They share their runs, which `run_all` may make side by side."""
    policy = scenario.control.policy
    if policy == "cell":
        return [Tuned({"cost.delay_limit_ms": ms, "cost.weight": 0}) for ms in limits_ms]
    trials = _Trials(_one_day(scenario, max(limits_ms)), run_all)
    if policy == "cycle":
        return list(map(Tuned, _best_cycles(trials, limits_ms)))
    if policy == "at-once":
        return [Tuned(_best_own_limit(trials, ms)) for ms in limits_ms]
    return [Tuned({} if policy in RIVALS else _least_weight(trials, ms)) for ms in limits_ms]


def most_tuning_runs(policy: str, limits: int) -> int:
    if policy == "cycle":
        return min(_CYCLE_RUNS + _CYCLE_RUNS_PER_LIMIT * limits, _MOST_CYCLE_RUNS)
    if policy == "at-once":
        return 2 * limits + 1
    return 0 if policy in ("cell", *RIVALS) else limits * len(_WEIGHTS).bit_length()


class _Trials:
    """Short runs of one day. Each setting is run once."""

    def __init__(self, day: Scenario, run_all: RunAll) -> None:
        self.day, self._run_all = day, run_all
        self._results: dict[str, Result] = {}

    def results(self, settings: Sequence[Keys]) -> list[Result]:
        new = {str(keys): keys for keys in settings if str(keys) not in self._results}
        scenarios = [load_scenario(self.day, keys) for keys in new.values()]
        self._results |= zip(new, self._run_all(scenarios), strict=True)
        return [self._results[str(keys)] for keys in settings]


def _rank(result: Result, limit_ms: float) -> tuple[int, float]:
    """The best meets the limit on the least energy. Failing that, it is the quickest."""
    if meets([result], limit_ms, allowance=0):
        return 0, _energy(result)
    keeps_up = meets([result], inf)  # The delay of a run that does not leaves out the worst.
    return 1 if keeps_up else 2, result.mean_delay_ms or inf


def _energy(result: Result) -> float:
    return float(result.site["load_kwh"]) if result.site else result.active_share


def _best_own_limit(trials: _Trials, limit_ms: float) -> Keys:
    """`at-once` takes no sleep whose waking outlasts its own limit, so none within one slot.

    A waking of twice the limit may still do, as most packets wait for only a part of it.
    """
    slot_ms = trials.day.radio.slot_ms
    own_limits_ms = limit_ms, slot_ms, min(2 * limit_ms, _LONGEST_LIMIT_MS)
    settings = [{"cost.delay_limit_ms": max(ms, slot_ms)} for ms in own_limits_ms]
    ranks = [_rank(result, limit_ms) for result in trials.results(settings)]
    return settings[ranks.index(min(ranks))]


def _best_cycles(trials: _Trials, limits_ms: Sequence[float]) -> list[Keys]:
    search, budget = DtxSearch(trials.day), most_tuning_runs("cycle", len(limits_ms))
    tried: dict[DtxCycle, Result] = {}
    untried = search.grid(limits_ms)
    while untried:
        tried |= zip(untried, trials.results([each.keys for each in untried]), strict=True)
        wanted = [_next_to_try(search, tried, ms) for ms in limits_ms]
        in_turn = dict.fromkeys(filter(None, chain(*zip_longest(*wanted))))
        untried = list(in_turn)[: budget - len(tried)]
    return [_best(tried, ms).keys for ms in limits_ms]


def _best(tried: dict[DtxCycle, Result], limit_ms: float) -> DtxCycle:
    return min(tried, key=lambda each: _rank(tried[each], limit_ms))


def _next_to_try(
    search: DtxSearch, tried: dict[DtxCycle, Result], limit_ms: float
) -> list[DtxCycle]:
    """Around the best so far, and then around the quickest of those that draw less."""
    best = _best(tried, limit_ms)
    frugal = {each: tried[each] for each in tried if _energy(tried[each]) < _energy(tried[best])}
    for centre in (best, _best(frugal, limit_ms) if frugal else best):
        around = search.neighbours(centre)
        if untried := [each for each in around if each not in tried and each.may_meet(limit_ms)]:
            return untried
    return []


def _least_weight(trials: _Trials, limit_ms: float) -> Keys:
    """That meets the limit, by bisection; or else the greatest."""
    low, high = 0, len(_WEIGHTS) - 1
    while low < high:
        middle = (low + high) // 2
        if meets(trials.results([{"cost.weight": _WEIGHTS[middle]}]), limit_ms, allowance=0):
            high = middle
        else:
            low = middle + 1
    return {"cost.weight": _WEIGHTS[low]}


def _one_day(scenario: Scenario, limit_ms: float) -> Scenario:
    """A short run through every hour's load, with the grid always there."""
    for_limit = min(round(_TUNING_LIMITS * limit_ms / scenario.radio.slot_ms), scenario.run.slots)
    slots = max(_TUNING_SLOTS, for_limit)
    keys: dict[str, object] = {"run.slots": slots, "run.warmup": 0}
    keys["energy.seconds_per_slot"] = DAY_S / slots
    if scenario.site:
        keys |= {"site.dispatch": "battery-first", "grid.outages": [], "grid.connected": True}
    return load_scenario(scenario, keys)
