"""A station's site over a long stretch of weather, for many sizes of panel and battery at once.

The radio is replaced by its measured load, and the planner works in coarser steps.
"""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from heliocell.analysis.simulation import Simulation
from heliocell.control.station.energy.dispatcher import Dispatcher
from heliocell.control.station.energy.plan import Futures
from heliocell.model.site.failures import Failures, failures_of
from heliocell.model.site.flow import EnergyFlow, SiteSource
from heliocell.model.site.grid import Grid, minutes_of
from heliocell.model.site.panels import Panels
from heliocell.model.site.sites import SiteCounts
from heliocell.model.site.steps import DaySteps
from heliocell.results.cautions import is_backlogged
from heliocell.scenario.loading import load_scenario
from heliocell.scenario.schema import Scenario
from heliocell.support.arrays import Floats
from heliocell.support.units import DAY_S

# The prices at which the load is measured, as shares of the grid's dearest.
PRICE_SHARES = (0.0, 0.001, 0.01, 0.1, 0.3, 1.0)
_FEWEST_SLOTS_PER_HOUR, _MOST_SLOTS_PER_HOUR = 20, 200
# Stations draw more while they are learning, which a year would not show.
_WARM_UP_HOURS = 24
_PLANNED_STEP_S, _UNPLANNED_STEP_S = 3600, 900
_CHARGE_LEVELS = 33


class Size(NamedTuple):
    panel_wp: float
    battery_wh: float


class SizingJob(NamedTuple):
    scenario: Scenario
    station: int
    load_w: Floats  # [PRICE_SHARES, hours of the day]
    sizes: list[Size]
    days: int


class _Stretch(NamedTuple):
    """A part of a step in which the grid does not change."""

    hours: float
    price_per_kwh: float
    is_announced_up: bool
    has_failed: bool


def measure_load_w(scenario: Scenario, days: int, price_share: float) -> Floats:
    """[B, hours of the wall clock], from a day's simulation with no battery and at one price.

    All prices together take no more slots than a run of those `days` would, within limits.
    """
    run_slots = days * DAY_S / scenario.energy.seconds_per_slot
    slots_per_hour = int(run_slots / len(PRICE_SHARES) / (_WARM_UP_HOURS + 24))
    slots_per_hour = min(max(slots_per_hour, _FEWEST_SLOTS_PER_HOUR), _MOST_SLOTS_PER_HOUR)
    # The day's last minute sets the dearest price, and is too short to be paid.
    keys: dict[str, object] = {"grid": {"price_per_kwh": {"00:00": price_share, "23:59": 1.0}}}
    keys |= {
        "site.battery_wh": 0,
        "energy.seconds_per_slot": 3600 / slots_per_hour,
        "run.warmup": 0,
    }
    for station in scenario.stations:
        keys |= {f"station.{station.name}.site.battery_wh": 0} if station.site else {}
        keys |= {f"station.{station.name}.grid": None} if station.grid else {}
    simulation = Simulation(load_scenario(scenario, keys))
    sites, load_w = simulation.world.sites, np.zeros((len(scenario.stations), 24))
    assert sites is not None
    for hour in range(_WARM_UP_HOURS + 24):
        before_wh = sites.counts.load_wh.copy()
        for _ in range(slots_per_hour):
            simulation.step()
        middle = sites.zone.wall_time(sites.start_s + 3600 * (hour + 0.5))
        load_w[:, middle.hour] = sites.counts.load_wh - before_wh
    if is_backlogged(simulation.result()):
        raise scenario.error(
            "control.policy",
            f"{scenario.control.policy} leaves many packets queued, so its load is too low to size "
            "for. Raise cost.weight, or lower the traffic.",
        )
    return load_w


def run_sizes(job: SizingJob) -> SiteCounts:
    """Each total is [sizes]."""
    site, grid = job.scenario.site_of(job.station), Grid(job.scenario, job.station)
    sites = [site.model_copy(update=size._asdict()) for size in job.sizes]
    steps = DaySteps(_PLANNED_STEP_S if site.dispatch == "planned" else _UNPLANNED_STEP_S)
    dispatcher = Dispatcher(sites, grid, steps, _CHARGE_LEVELS)
    panels, count = Panels(job.scenario), job.days * steps.per_day
    start_s = panels.start.time_s
    first_step = steps.step_of(start_s)
    edges_s = (first_step + np.arange(count + steps.horizon + 1)) * steps.step_s
    suns = panels.mean_suns(edges_s - start_s)[:, job.station]
    harvests_w = np.outer(suns, [each.full_sun_w for each in sites])
    hours_of_day = grid.zone.hour_of_day(edges_s + steps.step_s / 2)
    stretches = _stretches(grid, failures_of(job.scenario, job.station, start_s), first_step, steps)
    storage, totals = dispatcher.storage, np.zeros((len(SiteCounts._fields), len(sites)))
    stored_wh = storage.capacity_wh * site.start_percent / 100
    for n, step in enumerate(range(first_step, first_step + count)):
        # It has much to learn on its first days. After those, a plan a day is enough.
        if dispatcher.is_planned and (n % steps.per_day == 0 or n < steps.horizon):
            true = Futures("perfect", harvests_w[n : n + steps.horizon, :, None], np.ones(1))
            futures = true if site.forecast == "perfect" else dispatcher.history.futures(step)
            list(dispatcher.replan(step, futures, steps_per_piece=1))
        source, _, share = dispatcher.dispatch(step, stored_wh)
        load_w = np.interp(share, PRICE_SHARES, job.load_w[:, hours_of_day[n]])
        parts = next(stretches)
        if dispatcher.is_planned and not all(part.is_announced_up for part in parts):
            source = np.array(SiteSource.GRID)  # A finer plan would keep its charge for the outage.
        for hours, price, is_announced_up, has_failed in parts:
            has_grid = np.array(is_announced_up and not has_failed)
            if is_announced_up:
                dispatcher.outages.add(hours, not has_failed)
            moved = EnergyFlow(storage, stored_wh, harvests_w[n] - load_w, source, has_grid, hours)
            totals += SiteCounts.of(moved, storage, harvests_w[n], load_w, price, hours)
            stored_wh = moved.stored
        dispatcher.history.add(step, harvests_w[n], load_w)
    return SiteCounts(*totals)


def _stretches(
    grid: Grid, failures: Failures, first_step: int, steps: DaySteps
) -> Iterator[list[_Stretch]]:
    """Each step, cut wherever the grid changes."""
    for step in itertools.count(first_step, steps.per_day):
        span = step, steps.per_day, steps.step_s
        by_minute = *grid.by_minute(*span), failures.is_down(minutes_of(*span))
        for minutes in map(zip, *(each.tolist() for each in by_minute)):
            runs = itertools.groupby(minutes)
            yield [_Stretch(len(list(run)) / 60, *state) for state, run in runs]
