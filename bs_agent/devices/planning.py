"""Plans a real site by the wall clock, and tells its relay's rules what the plan wants."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from bs_agent.devices.bookkeeper import Bookkeeper
from bs_agent.devices.grid_watch import GridWatch
from bs_agent.devices.site import PlainSite
from heliocell.control.station.energy.dispatcher import Wiring
from heliocell.control.station.energy.forecaster import SiteMoment
from heliocell.control.station.energy.interface import SlotUse
from heliocell.control.station.energy.load_meter import LoadMeter
from heliocell.control.station.energy.site import SiteController
from heliocell.model.site.flow import SiteSource
from heliocell.model.site.grid import Grid
from heliocell.model.site.measured import BooksReport
from heliocell.model.site.power_states import PowerStates
from heliocell.model.site.steps import DaySteps
from heliocell.scenario.schema import Scenario
from heliocell.support.arrays import Floats

WHY_PLANNED = "its plan keeps the charge for later"
# A step teaches the history if the battery was known for this share of it.
_LEAST_SHARE_SEEN = 0.5
# The load is reckoned anew this often. It must span several batches, and some slots.
_LOAD_PERIOD_S, _LOAD_PERIOD_SLOTS = 10.0, 3
# With no slots to plan in, each tick plans as much as a slot of this length would.
_IDLE_TICK_MS = 16


@dataclass
class _StepSums:
    step: int
    seconds: float = 0.0
    harvest_j: float = 0.0
    load_j: float = 0.0


class RealSiteController(SiteController):
    def __init__(
        self, scenario: Scenario, station: int, hardware: PlainSite, warn: Callable[[str], None]
    ) -> None:
        telemetry = scenario.telemetry_of(station)
        real = {
            "battery_wh": telemetry.capacity_wh * hardware.battery.shares.battery,
            "reserve_percent": telemetry.stop_level_percent,
        }
        site, grid = scenario.site_of(station).model_copy(update=real), Grid(scenario, station)
        wiring = Wiring.RELAY if hardware.relay else Wiring.NO_SWITCH
        super().__init__(site, grid, DaySteps(slot_s=0), wiring, warn)
        power = PowerStates.of(scenario, station)
        self._hardware, self._battery, self._warn = hardware, hardware.battery, warn
        self._price_caution: str | None = None
        self._meter, self._stated_w, self._idle_w = LoadMeter(power), telemetry.draw_w, power.idle_w
        self._drawn_w = self._modelled_w = self._idle_w
        self._watch = GridWatch(hardware.sensors, self.dispatcher.outages)
        self._keeper = Bookkeeper(hardware, self._watch, self.battery_wh)
        self._load_period_s = max(
            _LOAD_PERIOD_S, _LOAD_PERIOD_SLOTS * scenario.radio.slot_ms / 1000
        )
        self._sums: _StepSums | None = None
        self._ticked_at = self._reckoned_at = 0.0
        self._has_had_slot = False
        self._free_sun_w = 0.0  # the last harvest that a full battery did not hold back

    def learn(self, use: SlotUse, slot_ms: float) -> None:
        self._meter.add(use)
        self._has_had_slot = True
        super().learn(use, slot_ms)

    def state(self) -> dict[str, Floats]:
        sensors, state = self._hardware.sensors, super().state()
        state |= {"books": self._keeper.books.stored} if sensors.load else {}
        return state | ({"grid": self._watch.has_seen_grid} if sensors.grid else {})

    def report(self) -> BooksReport | None:
        """None for a site with no meter."""
        return self._keeper.report(self.dispatcher.grid)

    def take_grid(self, grid: Grid) -> None:
        """Its files have changed."""
        self.dispatcher.grid = grid
        self.plan_again()

    def tick(self, now: float, unix_s: float) -> None:
        """Call it before the hardware's `tick`. `now` is steady."""
        clock_s = self.zone.from_utc_s(unix_s)
        if self._sums is None:
            self._ticked_at, self._reckoned_at = now, -math.inf
        elapsed_s, self._ticked_at = now - self._ticked_at, now
        if now - self._reckoned_at >= self._load_period_s:
            self._reckoned_at = now
            self._reckon_load()
        self._follow_grid(now, clock_s, elapsed_s)
        if self._hardware.sensors.load:
            self._keeper.tick(now, unix_s, elapsed_s, self._modelled_w, self.dispatcher.grid)
        is_new_step = self._add_to_step(self.steps.step_of(clock_s), elapsed_s)
        if is_new_step:
            self._check_prices(clock_s)
        was_known, percent = self.moment is not None, self._battery.gauge.percent
        self.moment = None
        if percent is not None:
            stored_wh = self.battery_wh * max(percent, 0) / 100
            self.moment = SiteMoment(clock_s, stored_wh, self.zone.offset_h)
            if is_new_step or not was_known:
                self.decide()
        if not self._has_had_slot:
            self.think(_IDLE_TICK_MS)
        self._has_had_slot = False
        self._hardware.why_planned_on_grid = WHY_PLANNED if self._wants_grid() else None

    def _follow_grid(self, now: float, clock_s: float, elapsed_s: float) -> None:
        """A grid that no sensor shows is taken to be as it last was, which at first is up."""
        watch, outages = self._watch, self.dispatcher.outages
        watch.read(now, clock_s, self.dispatcher.grid)
        is_up = not outages.is_grid_lost if watch.measured is None else watch.measured
        self.note_grid(is_up or watch.is_outage_near)
        if not watch.is_outage_near:
            outages.add(elapsed_s / 3600, is_up)
        self._hardware.is_grid_down = watch.must_avoid_grid

    def _wants_grid(self) -> bool:
        # On the grid a full battery would turn the sun away, unseen, and no plan would count on it.
        if self._hardware.is_grid_down or self._battery.reads_full:
            return False
        if self.moment is None:  # A site that plans waits on the grid until its charge is known.
            return self.dispatcher.is_planned
        return self.source is SiteSource.GRID

    def _check_prices(self, clock_s: float) -> None:
        tariff = self.dispatcher.grid.tariff
        caution = tariff.caution(clock_s, clock_s)
        if year := tariff.replayed_year(clock_s):
            caution = f"its file has no prices for today, so those of {year} stand in"
        if caution and caution != self._price_caution:
            self._warn(f"grid.price_per_kwh: {caution}.")
        self._price_caution = caution

    def _reckon_load(self) -> None:
        mean_w = self._meter.take_mean_w()
        self._modelled_w = self._idle_w if mean_w is None else mean_w
        metered_w = self._keeper.books.recent_w or 0.0
        self._drawn_w = metered_w or self._stated_w or self._modelled_w
        # Safety must not rest on a sleep that the real radio may not have, nor on a meter.
        self._battery.load_w = max(self._stated_w or max(self._modelled_w, self._idle_w), metered_w)

    def _add_to_step(self, step: int, elapsed_s: float) -> bool:
        """Returns whether this begins a step."""
        sums = self._sums
        if sums and self.moment:
            sums.seconds += elapsed_s
            sums.harvest_j += self._sun_w() * elapsed_s
            sums.load_j += self._drawn_w * elapsed_s
        if sums and sums.step == step:
            return False
        if sums and sums.seconds >= _LEAST_SHARE_SEEN * self.steps.step_s:
            self.end_step(sums.step, sums.harvest_j / sums.seconds, sums.load_j / sums.seconds)
        self._sums = _StepSums(step)
        return True

    def _sun_w(self) -> float:
        """A full battery's charger takes only what the load needs, and so hides the rest."""
        watts = self._battery.harvest.proven_w
        if self._battery.reads_full and watts >= 0.9 * self._drawn_w:
            return max(watts, self._free_sun_w)
        self._free_sun_w = watts
        return watts
