"""Policies side by side, on the same random draws."""

from dataclasses import dataclass
from functools import partial
from math import log10
from statistics import fmean
from typing import Any

from heliocell.analysis.confidence import half_width
from heliocell.analysis.delay_tuning import meets, tune_for_delay
from heliocell.analysis.tuning import Tuned, run, tune_for_cost, tune_for_grid_power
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
_SITE_FIGURES = ("bill", "grid_kwh", "load_kwh", "dark_hours")
_TUNING_SLOTS = 6_000


@dataclass(frozen=True)
class Entry:
    """One policy's runs, a seed each."""

    tuned: Tuned
    runs: list[Result]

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

    def to_json(self, best: "Entry | None" = None) -> dict[str, Any]:
        keys: dict[str, Any] = {"policy": self.runs[0].policy, "beams": self.runs[0].beams}
        keys |= {"tuned": self.tuned.keys, "budget": self.tuned.status}
        keys["cautions"] = self.runs[0].cautions
        for figure in _FIGURES:
            keys |= {figure: self.mean(figure), f"{figure}_ci95": half_width(self.samples(figure))}
        keys["grid_dbm"] = self._mean_grid_dbm()
        keys["worst_user_loss_rate"] = max(each.worst_user_loss_rate for each in self.runs)
        if sites := [each.site for each in self.runs if each.site]:
            keys["site"] = {"dispatch": sites[0]["dispatch"]}
            for figure in _SITE_FIGURES:
                values = [site[figure] for site in sites]
                keys["site"] |= {figure: fmean(values), f"{figure}_ci95": half_width(values)}
        if best:  # The same draws make a difference far more certain than either cost.
            pairs = zip(self.samples("cost"), best.samples("cost"), strict=True)
            gaps = [own - other for own, other in pairs]
            keys |= {"above_best": fmean(gaps), "above_best_ci95": half_width(gaps)}
        return keys


def compare(
    entrants: list[Scenario],
    seeds: int,
    tune: bool,
    budget_dbm: float | None,
    workers: Workers,
    delay_ms: float | None = None,
) -> list[Entry]:
    """Takes a job for each entrant and seed, and one for each entrant that is tuned."""
    if budget_dbm is not None:
        knobs = workers.map(partial(tune_for_grid_power, grid_dbm=budget_dbm), entrants)
    elif delay_ms is not None:
        unreported = [_for_tuning(each, seeds) for each in entrants]
        knobs = workers.map(partial(tune_for_delay, delay_ms=delay_ms), unreported)
    elif tune:
        knobs = workers.map(tune_for_cost, [_for_tuning(each, seeds) for each in entrants])
    else:
        knobs = [Tuned({})] * len(entrants)
    scenarios = [
        load_scenario(each, knob.keys | {"run.seed": each.run.seed + n})
        for each, knob in zip(entrants, knobs, strict=True)
        for n in range(seeds)
    ]
    runs = workers.map(run, scenarios)
    entries = []
    for index, knob in enumerate(knobs):
        own = runs[index * seeds : (index + 1) * seeds]
        if delay_ms is not None:
            knob = Tuned(knob.keys, "met" if meets(own, delay_ms) else "too slow")
        entries.append(Entry(knob, own))
    return entries


def _for_tuning(scenario: Scenario, seeds: int) -> Scenario:
    """A seed that is not reported on, and a shorter run unless the statistics drift."""
    keys: dict[str, object] = {"run.seed": scenario.run.seed + seeds}
    if scenario.run.slots > _TUNING_SLOTS and not scenario.drifting_key:
        keys |= {"run.slots": _TUNING_SLOTS, "run.warmup": _TUNING_SLOTS // 4}
    return load_scenario(scenario, keys)
