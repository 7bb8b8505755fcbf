"""Picks each step's source and the price of energy, by a plan or battery first."""

import math
from collections.abc import Iterator
from dataclasses import replace
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from heliocell.control.station.energy.history import SiteHistory
from heliocell.control.station.energy.outage_history import OutageHistory
from heliocell.control.station.energy.plan import (
    BatteryPlan,
    Futures,
    SiteOutlook,
    SiteProblem,
    make_plan,
)
from heliocell.model.site.flow import SiteSource, Storage
from heliocell.model.site.grid import Grid
from heliocell.model.site.steps import DaySteps
from heliocell.scenario.settings.site import SiteSettings
from heliocell.support.arrays import Floats, Ints


class Wiring(Enum):
    SUN_FIRST = auto()  # The sun feeds the load, and the source covers only the shortfall.
    RELAY = auto()  # While on the grid, the grid feeds the whole load, and all sun charges.
    NO_SWITCH = auto()  # The battery is always first, so a plan only prices its energy.


class Dispatch(NamedTuple):
    """Each is [S]."""

    source: Ints
    price_per_kwh: Floats
    price_share: Floats  # of the dearest price on the grid, from 0 to 1


class Dispatcher:
    """For S `sites` that differ only in their panels and batteries."""

    def __init__(
        self,
        sites: list[SiteSettings],
        grid: Grid,
        steps: DaySteps,
        levels: int,
        wiring: Wiring = Wiring.SUN_FIRST,
    ) -> None:
        first, self.grid, self._steps = sites[0], grid, steps
        assert first.power is not None
        sources = [SiteSource.BATTERY]
        sources += [SiteSource.GRID] if wiring is not Wiring.NO_SWITCH else []
        sources += [SiteSource.GRID_CHARGING] if first.grid_charging else []
        self.storage = Storage.of(sites)
        self._problem = SiteProblem(
            self.storage,
            tuple(sources),
            grid.dark_price_per_hour,
            grid.usual_per_kwh,
            step_h=steps.step_s / 3600,
            levels=levels,
            has_relay=wiring is Wiring.RELAY,
        )
        self.history = SiteHistory(steps, first.power.idle_w + first.fixed_w, len(sites))
        self.outages = OutageHistory(first.expected_outages)
        self.is_planned = first.dispatch == "planned" and bool(self.storage.capacity_wh.any())
        self.plan: BatteryPlan | None = None

    def replan(self, step: int, futures: Futures, steps_per_piece: int) -> Iterator[None]:
        """Yields after each piece of the work. `plan` changes with the last."""
        prices, is_up = self.grid.by_minute(step, self._steps.horizon, self._steps.step_s)
        has_grid = np.array(is_up.all(axis=1))  # Any minute without it counts for the step.
        risk = self.outages.risk()
        if self.outages.is_grid_lost:
            has_grid[: math.ceil(risk.mean_hours / self._problem.step_h)] = False
        problem = replace(
            self._problem,
            dark_price_per_hour=self.grid.dark_price_per_hour,
            usual_per_kwh=self.grid.usual_per_kwh,
        )  # A file of prices may have changed.
        outlook = SiteOutlook(
            futures,
            load_w=self.history.load_w(step),
            price_per_kwh=prices.mean(axis=1),
            has_grid=has_grid,
            risk=risk,
        )
        self.plan = yield from make_plan(problem, step, outlook, steps_per_piece)

    def dispatch(self, step: int, stored_wh: Floats, present: SiteSource | None = None) -> Dispatch:
        if self.plan and self.plan.covers(step):
            source, _ = self.plan.best(step, stored_wh, present)
            price = self.plan.price_per_kwh(step, stored_wh)
        else:  # A site that is waiting for a plan saves its charge. Under battery-first it is free.
            is_free = (stored_wh > self.storage.reserve_wh + 1e-6) & (not self.is_planned)
            saves_charge = self.is_planned and SiteSource.GRID in self._problem.sources
            source = np.full(
                len(stored_wh), SiteSource.GRID if saves_charge else SiteSource.BATTERY
            )
            prices, _ = self.grid.by_minute(step, 1, self._steps.step_s)
            price = np.where(is_free, 0, np.median(prices))
        # The last digits vary by host.
        return Dispatch(source, price, self.grid.price_share(price).round(3))
