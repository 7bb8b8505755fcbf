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
from heliocell.model.site.flow import EnergyFlow, SiteSource
from heliocell.model.site.grid import Grid
from heliocell.model.site.panels import Panels, site_clock
from heliocell.model.site.sites import SiteCounts
from heliocell.model.site.steps import DaySteps
from heliocell.results.cautions import is_backlogged
from heliocell.scenario.loading import load_scenario
from heliocell.scenario.schema import Scenario
from heliocell.support.arrays import Bools, Floats

# The prices at which the load is measured, as shares of the grid's dearest.
PRICE_SHARES = (0.0, 0.001, 0.01, 0.1, 0.3, 1.0)
_MEASURED_SLOTS_PER_HOUR = 400
# Stations draw more while they are learning, which a year would not show.
_WARM_UP_HOURS = 12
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


def measure_load_w(scenario: Scenario, price_share: float) -> Floats:
    """[B, hours of the day], from a day's simulation with no battery and at one price."""
    keys: dict[str, object] = {"site.battery_wh": 0, "grid.connected": True, "grid.outages": []}
    for station in scenario.stations:
        keys |= {f"station.{station.name}.site.battery_wh": 0} if station.site else {}
    # The day's last minute sets the dearest price, and is too short to be paid.
    keys["grid.price_per_kwh"] = {"00:00": price_share, "23:59": 1.0}
    keys |= {"energy.seconds_per_slot": 3600 / _MEASURED_SLOTS_PER_HOUR, "run.warmup": 0}
    simulation = Simulation(load_scenario(scenario, keys))
    sites, first_hour = simulation.world.sites, round(site_clock(scenario)[0] / 3600)
    assert sites is not None
    load_w = np.zeros((len(scenario.stations), 24))
    for hour in range(first_hour, first_hour + _WARM_UP_HOURS + 24):
        before_wh = sites.counts.load_wh.copy()
        for _ in range(_MEASURED_SLOTS_PER_HOUR):
            simulation.step()
        load_w[:, hour % 24] = sites.counts.load_wh - before_wh
    if is_backlogged(simulation.result()):
        raise scenario.error(
            "control.policy",
            f"{scenario.control.policy} leaves many packets queued, so its load is too low to size "
            "for. Raise cost.weight, or lower the traffic.",
        )
    return load_w


def run_sizes(job: SizingJob) -> SiteCounts:
    """Each total is [sizes]."""
    site, grid = job.scenario.site_of(job.station), Grid(job.scenario)
    sites = [site.model_copy(update=size._asdict()) for size in job.sizes]
    steps = DaySteps(_PLANNED_STEP_S if site.dispatch == "planned" else _UNPLANNED_STEP_S)
    dispatcher = Dispatcher(sites, grid, steps, _CHARGE_LEVELS)
    panels, count = Panels(job.scenario), job.days * steps.per_day
    first_step = steps.step_of(panels.start_s)
    edges_s = (first_step + np.arange(count + steps.horizon + 1)) * steps.step_s
    suns = panels.mean_suns(edges_s - panels.start_s)[:, job.station]
    harvests_w = np.outer(suns, [each.full_sun_w for each in sites])
    middles_s = edges_s[:count] + steps.step_s / 2
    stretches = _steady_stretches(grid, first_step, steps)
    storage, totals = dispatcher.storage, np.zeros((len(SiteCounts._fields), len(sites)))
    stored_wh = storage.capacity_wh * site.start_percent / 100
    for n, step in enumerate(range(first_step, first_step + count)):
        # It has much to learn on its first days. After those, a plan a day is enough.
        if dispatcher.is_planned and (n % steps.per_day == 0 or n < steps.horizon):
            true = Futures("perfect", harvests_w[n : n + steps.horizon, :, None], np.ones(1))
            futures = true if site.forecast == "perfect" else dispatcher.history.futures(step)
            list(dispatcher.replan(step, futures, steps_per_piece=1))
        source, _, share = dispatcher.dispatch(step, stored_wh)
        load_w = np.interp(share, PRICE_SHARES, job.load_w[:, int(middles_s[n] // 3600 % 24)])
        parts = next(stretches)
        if dispatcher.is_planned and not all(has_grid for _, _, has_grid in parts):
            source = np.array(SiteSource.GRID)  # A finer plan would keep its charge for the outage.
        for hours, price, has_grid in parts:
            moved = EnergyFlow(storage, stored_wh, harvests_w[n] - load_w, source, has_grid, hours)
            totals += SiteCounts.of(moved, storage, harvests_w[n], load_w, price, hours)
            stored_wh = moved.stored
        dispatcher.history.add(step, harvests_w[n], load_w)
    return SiteCounts(*totals)


def _steady_stretches(
    grid: Grid, first_step: int, steps: DaySteps
) -> Iterator[list[tuple[float, float, Bools]]]:
    """Each step, cut wherever the grid changes: the hours, the price, and whether it is up."""
    for step in itertools.count(first_step, steps.per_day):
        prices, is_up = grid.by_minute(step, steps.per_day, steps.step_s)
        for minutes in map(zip, prices.tolist(), is_up.tolist()):
            runs = itertools.groupby(minutes)
            yield [(len(list(run)) / 60, price, np.array(up)) for (price, up), run in runs]
