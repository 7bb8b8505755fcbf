"""Policies side by side, on the same random draws."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from math import log10
from statistics import fmean
from typing import Any

from heliocell.analysis.confidence import half_width
from heliocell.analysis.delay_tuning import meets, tune_for_delays
from heliocell.analysis.tuning import Tuned, run, tune_for_cost, tune_for_grid_power
from heliocell.model.site.grid import Grid
from heliocell.results.result import Result
from heliocell.scenario.loading import load_scenario
from heliocell.scenario.schema import Scenario
from testbed.studies.workers import Workers

_FIGURES = (
    "cost",
    "mean_queue",
    "mean_delay_slots",
    "loss_rate",
    "grid_share",
    "active_share",
    "mean_delay_ms",
    "p95_delay_ms",
    "throughput_mbps",
)
_SITE_FIGURES = ("bill", "grid_kwh", "load_kwh", "dark_hours", "mean_w", "equal_charge_bill")
_ABOVE_CELL = {"mean_w": "w_above_cell_percent", "equal_charge_bill": "bill_above_cell_percent"}
_TUNING_SLOTS = 6_000


@dataclass(frozen=True)
class Entry:
    """One policy's runs, a seed each."""

    tuned: Tuned
    runs: list[Result]
    usual_per_kwh: float  # the grid's price, at which a battery's charge is valued

    def samples(self, figure: str) -> list[float]:
        """Independent values: one for each seed, or with one seed the means of its periods."""
        if len(self.runs) == 1 and figure in self.runs[0].trend:
            return self.runs[0].trend[figure]
        return [value for each in self.runs if (value := getattr(each, figure)) is not None]

    def mean(self, figure: str) -> float | None:
        values = [value for each in self.runs if (value := getattr(each, figure)) is not None]
        return fmean(values) if values else None

    def _mean_grid_dbm(self) -> float | None:
        mean_mw = fmean(0 if r.grid_dbm is None else 10 ** (r.grid_dbm / 10) for r in self.runs)
        return 10 * log10(mean_mw) if mean_mw else None

    def site_samples(self, figure: str) -> list[float]:
        """One for each seed."""
        return [self._with_derived(each.site)[figure] for each in self.runs if each.site]

    def _with_derived(self, site: dict[str, Any]) -> dict[str, Any]:
        """A policy that ends with emptier batteries has put off a part of its bill."""
        put_off = self.usual_per_kwh * (site["start_kwh"] - site["stored_kwh"])
        return site | {"mean_w": site["load_w"], "equal_charge_bill": site["bill"] + put_off}

    def _percents_above(self, other: "Entry", figure: str) -> list[float]:
        """Seed by seed. There is no percentage of nothing, or of a gain."""
        pairs = list(zip(self.site_samples(figure), other.site_samples(figure), strict=True))
        if any(base <= 0 for _, base in pairs):
            return []
        return [100 * (own / base - 1) for own, base in pairs]

    def to_json(self, best: "Entry | None" = None, cell: "Entry | None" = None) -> dict[str, Any]:
        keys: dict[str, Any] = {"policy": self.runs[0].policy, "beams": self.runs[0].beams}
        keys |= {"tuned": self.tuned.keys, "budget": self.tuned.status}
        keys["cautions"] = self.runs[0].cautions
        for figure in _FIGURES:
            keys |= {figure: self.mean(figure), f"{figure}_ci95": half_width(self.samples(figure))}
        keys["grid_dbm"] = self._mean_grid_dbm()
        keys["worst_user_loss_rate"] = max(each.worst_user_loss_rate for each in self.runs)
        if site := self.runs[0].site:
            keys["site"] = {"dispatch": site["dispatch"]}
            for figure in _SITE_FIGURES:
                keys["site"] |= _with_interval(figure, self.site_samples(figure))
            for figure, name in _ABOVE_CELL.items():
                percents = self._percents_above(cell, figure) if cell and cell is not self else []
                keys["site"] |= _with_interval(name, percents)
        if best:  # The same draws make a difference far more certain than either cost.
            pairs = zip(self.samples("cost"), best.samples("cost"), strict=True)
            keys |= _with_interval("above_best", [own - other for own, other in pairs])
        return keys


def _with_interval(name: str, samples: list[float]) -> dict[str, float | None]:
    return {name: fmean(samples) if samples else None, f"{name}_ci95": half_width(samples)}


def to_json(entries: list[Entry], by_cost: bool) -> list[dict[str, Any]]:
    """Each beside `cell`, and `by_cost` beside the one that costs least too."""
    best = min(entries, key=lambda entry: entry.mean("cost") or 0) if by_cost else None
    cell = next((entry for entry in entries if entry.runs[0].policy == "cell"), None)
    return [entry.to_json(best, cell) for entry in entries]


def compare(
    entrants: list[Scenario], seeds: int, tune: bool, budget_dbm: float | None, workers: Workers
) -> list[Entry]:
    """Takes a job for each entrant and seed, and one for each entrant that is tuned."""
    if budget_dbm is not None:
        knobs = workers.map(partial(tune_for_grid_power, grid_dbm=budget_dbm), entrants)
    elif tune:
        knobs = workers.map(tune_for_cost, [_for_tuning(each, seeds) for each in entrants])
    else:
        knobs = [Tuned({})] * len(entrants)
    return _run_seeds(list(zip(entrants, knobs, strict=True)), seeds, workers)


def compare_within(
    entrants: list[Scenario], seeds: int, limits_ms: Sequence[float], workers: Workers
) -> dict[float, list[Entry]]:
    """For each limit on the mean delay, each entrant at its least energy."""
    tuned: list[tuple[Scenario, Tuned]] = []
    for entrant in map(_never_conserving, entrants):
        unreported = load_scenario(entrant, {"run.seed": entrant.run.seed + seeds})
        knobs = tune_for_delays(unreported, limits_ms, partial(workers.map, run))
        tuned += [(entrant, knob) for knob in knobs]
    entries = _run_seeds(tuned, seeds, workers)
    return {
        limit_ms: [_judged(entry, limit_ms) for entry in entries[n :: len(limits_ms)]]
        for n, limit_ms in enumerate(limits_ms)
    }


def _never_conserving(scenario: Scenario) -> Scenario:
    """A station that conserves gives up the very limit at which it is to be compared."""
    if not scenario.site:
        return scenario
    own = [each.name for each in scenario.stations if each.site and each.site.conserve]
    keys = ["site.conserve", *(f"station.{name}.site.conserve" for name in own)]
    return load_scenario(scenario, dict.fromkeys(keys))


def _judged(entry: Entry, limit_ms: float) -> Entry:
    tuned = Tuned(entry.tuned.keys, "met" if meets(entry.runs, limit_ms) else "too slow")
    return replace(entry, tuned=tuned)


def _run_seeds(tuned: list[tuple[Scenario, Tuned]], seeds: int, workers: Workers) -> list[Entry]:
    """A policy that comes again with the same keys is run once."""
    names = [(entrant.control.policy, str(knob.keys)) for entrant, knob in tuned]
    scenarios = {
        (name, n): load_scenario(entrant, knob.keys | {"run.seed": entrant.run.seed + n})
        for name, (entrant, knob) in dict(zip(names, tuned, strict=True)).items()
        for n in range(seeds)
    }
    runs = dict(zip(scenarios, workers.map(run, list(scenarios.values())), strict=True))
    first = tuned[0][0]
    usual_per_kwh = Grid(first).usual_per_kwh if first.site else 0
    return [
        Entry(knob, [runs[name, n] for n in range(seeds)], usual_per_kwh)
        for name, (_, knob) in zip(names, tuned, strict=True)
    ]


def _for_tuning(scenario: Scenario, seeds: int) -> Scenario:
    """A seed that is not reported on, and a shorter run unless the statistics drift."""
    keys: dict[str, object] = {"run.seed": scenario.run.seed + seeds}
    if scenario.run.slots > _TUNING_SLOTS and not scenario.drifting_key:
        keys |= {"run.slots": _TUNING_SLOTS, "run.warmup": _TUNING_SLOTS // 4}
    return load_scenario(scenario, keys)
