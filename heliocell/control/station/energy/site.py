"""A site in watts: its charge and the time in; the source and the price of energy out."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from heliocell.control.station.energy.darkness import darkness_ahead
from heliocell.control.station.energy.dispatcher import Dispatcher, Wiring
from heliocell.control.station.energy.forecaster import Forecaster, SiteMoment
from heliocell.control.station.energy.interface import EnergyPrice, SlotUse
from heliocell.control.station.energy.plan import BatteryPlan
from heliocell.control.station.energy.supply import Charge
from heliocell.model.site.flow import SiteSource
from heliocell.model.site.grid import Grid
from heliocell.model.site.steps import DaySteps
from heliocell.scenario.settings.site import SiteSettings
from heliocell.support.arrays import Floats

_CHARGE_LEVELS = 101
_REPLAN_S = 3600
# In real time, a slot does this many of the plan's steps for each millisecond of its length.
_STEPS_PER_MS, _STEPS_AT_ONCE = 0.4, 16


class PlannedStep(NamedTuple):
    harvest_w: float
    load_w: float
    has_grid: bool
    grid_price_per_kwh: float
    stored_wh: float  # at its start
    source: SiteSource
    price_per_kwh: float


class SiteController:
    """A subclass for each kind of site sets `moment`, and calls `end_step` and `decide`."""

    def __init__(
        self,
        site: SiteSettings,
        grid: Grid,
        steps: DaySteps,
        wiring: Wiring,
        warn: Callable[[str], None],
    ) -> None:
        self.battery_wh, self.steps, self.zone = site.battery_wh, steps, grid.zone
        self.dispatcher = Dispatcher([site], grid, steps, _CHARGE_LEVELS, wiring)
        self.forecaster = Forecaster(site, grid.zone, steps, self.dispatcher.history, warn)
        self.moment: SiteMoment | None = None
        self.source = SiteSource.BATTERY
        self.price_per_kwh, self.price_share = grid.usual_per_kwh, 1.0  # until it decides
        self.harvest_w: float | None = None  # in the last step
        self.load_w: float | None = None  # the same
        self.dark_step: int | None = None  # Unless it is None, the site conserves to put that off.
        self._may_conserve = site.conserve is not None
        self._planning: Iterator[None] | None = None
        self._is_plan_outdated = False

    @property
    def conserves(self) -> bool:
        return self.dark_step is not None

    def local_time(self, clock_s: float) -> str:
        """By the wall clock, as the views give it."""
        return f"{self.zone.wall_time(clock_s):%m-%d %H:%M}"

    def price(self, charge: Charge) -> EnergyPrice:
        """A site's battery reaches a policy as a price, and not as units."""
        return EnergyPrice(self.price_share, conserves=self.conserves)

    def learn(self, use: SlotUse, slot_ms: float) -> None:
        self.think(slot_ms)

    def end_step(self, step: int, harvest_w: float, load_w: float) -> None:
        self.harvest_w, self.load_w = harvest_w, load_w
        history = self.dispatcher.history
        if self.conserves:  # A plan must know what the station would have drawn.
            load_w = max(load_w, history.load_w(step).item(0))
        history.add(step, np.array([harvest_w]), np.array([load_w]))

    def decide(self) -> None:
        """For the step that `moment` is in."""
        assert self.moment is not None
        step, stored_wh = self.steps.step_of(self.moment.clock_s), np.array([self.moment.stored_wh])
        if (plan := self.dispatcher.plan) and not plan.covers(step):
            return  # The clock has jumped. The last choice stands until there is a new plan.
        source, price, share = self.dispatcher.dispatch(step, stored_wh, self.source)
        self.source = SiteSource(source.item())
        self.price_per_kwh, self.price_share = price.item(), share.item()
        if plan and self._may_conserve:
            # A plan expects no sun until it has seen some, which is true only of a night.
            hours = 24 if self.dispatcher.history.has_seen_a_day else 12
            steps = math.ceil(hours * self.steps.per_day / 24)
            self.dark_step = darkness_ahead(plan, step, self.moment.stored_wh, steps)

    def note_grid(self, is_up: bool) -> None:
        """Whether it is there now. An outage that was announced counts as up."""
        outages = self.dispatcher.outages
        if is_up == outages.is_grid_lost:
            outages.note_state(is_up)
            self.plan_again()

    def plan_again(self) -> None:
        """The present plan stands until the new one is made."""
        self._planning, self._is_plan_outdated = None, True

    def state(self) -> dict[str, Floats]:
        """The live arrays that checkpoints keep."""
        return {"history": self.dispatcher.history.books, "outages": self.dispatcher.outages.books}

    def forget_plan(self) -> None:
        self.moment = self.dispatcher.plan = self._planning = self.dark_step = None

    def think(self, slot_ms: float) -> None:
        """Call it once in a slot, off the fast path.

        In real time it does a piece that suits `slot_ms`. With 0, it makes a whole plan.
        """
        if self.moment is None or not self.dispatcher.is_planned:
            return
        step = self.steps.step_of(self.moment.clock_s)
        if self._planning is None and not self._has_fresh_plan(step):
            steps_per_piece = math.ceil(slot_ms * _STEPS_PER_MS) if slot_ms else _STEPS_AT_ONCE
            self._planning = self._plan(step, self.moment, min(steps_per_piece, _STEPS_AT_ONCE))
        if self._planning and slot_ms:
            next(self._planning, None)
        elif self._planning:
            for _ in self._planning:
                pass

    def day_ahead(self) -> Iterator[PlannedStep]:
        """The course that the charge is expected to take from now, however late it is read.

        It is empty without a plan.
        """
        plan, now = self.dispatcher.plan, self.moment
        if not (plan and now and plan.covers(self.steps.step_of(now.clock_s))):
            return iter(())
        return self._follow(plan, now, self.source)

    def _follow(
        self, plan: BatteryPlan, now: SiteMoment, source: SiteSource
    ) -> Iterator[PlannedStep]:
        outlook, stored_wh = plan.outlook, np.array([now.stored_wh])
        first = self.steps.step_of(now.clock_s) - plan.first_step
        for index in range(first, first + self.steps.per_day):
            best, afterwards_wh = plan.best(plan.first_step + index, stored_wh, source)
            source = SiteSource(best.item())
            yield PlannedStep(
                harvest_w=outlook.mean_harvest_w(index).item(),
                load_w=outlook.load_w[index].item(),
                has_grid=outlook.has_grid.item(index),
                grid_price_per_kwh=outlook.price_per_kwh.item(index),
                stored_wh=stored_wh.item(),
                source=source,
                price_per_kwh=plan.price_per_kwh(plan.first_step + index, stored_wh).item(),
            )
            stored_wh = afterwards_wh

    def _has_fresh_plan(self, step: int) -> bool:
        plan = self.dispatcher.plan
        if plan is None or self._is_plan_outdated:
            return False
        if self.dispatcher.outages.is_grid_lost:  # The plan must not take it to be back.
            return step == plan.first_step
        return 0 <= (step - plan.first_step) * self.steps.step_s < _REPLAN_S

    def _plan(self, step: int, now: SiteMoment, steps_per_piece: int) -> Iterator[None]:
        futures = self.forecaster.futures(now)
        yield
        yield from self.dispatcher.replan(step, futures, steps_per_piece)
        self._planning, self._is_plan_outdated = None, False
        if self.moment:
            self.decide()
