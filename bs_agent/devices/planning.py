"""Plans a real site by the wall clock, and tells its relay's rules what the plan wants."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass

from bs_agent.devices.site import PlainSite
from heliocell.control.station.energy.dispatcher import Wiring
from heliocell.control.station.energy.forecaster import SiteMoment
from heliocell.control.station.energy.interface import SlotUse
from heliocell.control.station.energy.load_meter import LoadMeter
from heliocell.control.station.energy.site import SiteController
from heliocell.model.site.flow import SiteSource
from heliocell.model.site.grid import Grid
from heliocell.model.site.power_states import PowerStates
from heliocell.model.site.steps import DaySteps
from heliocell.scenario.schema import Scenario

WHY_PLANNED = "its plan keeps the charge for later"
# The relay is on the battery from this long before an outage to as long after it, as clocks differ.
_OUTAGE_MARGIN_S = 120
# A step teaches the history if the battery was known for this share of it.
_LEAST_SHARE_SEEN = 0.5
# The load is reckoned anew this often. It must span several batches, and some slots.
_LOAD_PERIOD_S, _LOAD_PERIOD_SLOTS = 10.0, 3
# With no slots to plan in, each tick plans as much as a slot of this length would.
_IDLE_TICK_MS = 16


def local_time(unix_s: float, utc_offset_h: float | None) -> tuple[float, float]:
    """In seconds since 1970, and its offset from UTC. With none given, it is the host's."""
    if utc_offset_h is None:
        utc_offset_h = time.localtime(unix_s).tm_gmtoff / 3600
    return unix_s + 3600 * utc_offset_h, utc_offset_h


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
        site, self._grid = scenario.site_of(station).model_copy(update=real), Grid(scenario)
        wiring = Wiring.RELAY if hardware.relay else Wiring.NO_SWITCH
        super().__init__(site, self._grid, DaySteps(slot_s=0), wiring, warn)
        power = PowerStates.of(scenario, station)
        self._hardware, self._battery, self._warn = hardware, hardware.battery, warn
        self._price_caution: str | None = None
        self._meter, self._stated_w, self._idle_w = LoadMeter(power), telemetry.draw_w, power.idle_w
        self._drawn_w = self._idle_w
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

    def tick(self, now: float, clock_s: float, utc_offset_h: float) -> None:
        """Call it before the hardware's `tick`. `now` is steady, and `clock_s` is local time."""
        if self._sums is None:
            self._ticked_at, self._reckoned_at = now, -math.inf
        elapsed_s, self._ticked_at = now - self._ticked_at, now
        if now - self._reckoned_at >= self._load_period_s:
            self._reckoned_at = now
            self._reckon_load()
        span_s = clock_s - _OUTAGE_MARGIN_S, clock_s + _OUTAGE_MARGIN_S
        self._hardware.is_grid_down = self._grid.fails_between(*span_s)
        is_new_step = self._add_to_step(self.steps.step_of(clock_s), elapsed_s)
        if is_new_step:
            self._check_prices(clock_s)
        was_known, percent = self.moment is not None, self._battery.gauge.percent
        self.moment = None
        if percent is not None:
            self.moment = SiteMoment(clock_s, self.battery_wh * max(percent, 0) / 100, utc_offset_h)
            if is_new_step or not was_known:
                self.decide()
        if not self._has_had_slot:
            self.think(_IDLE_TICK_MS)
        self._has_had_slot = False
        self._hardware.why_planned_on_grid = WHY_PLANNED if self._wants_grid() else None

    def _wants_grid(self) -> bool:
        # On the grid a full battery would turn the sun away, unseen, and no plan would count on it.
        if self._hardware.is_grid_down or self._battery.reads_full:
            return False
        if self.moment is None:  # A site that plans waits on the grid until its charge is known.
            return self.dispatcher.is_planned
        return self.source is SiteSource.GRID

    def _check_prices(self, clock_s: float) -> None:
        caution = self._grid.price_caution(clock_s, clock_s)
        if caution and not self._price_caution:
            self._warn(caution)
        self._price_caution = caution

    def _reckon_load(self) -> None:
        mean_w = self._meter.take_mean_w()
        self._drawn_w = self._stated_w or (self._idle_w if mean_w is None else mean_w)
        # Safety must not rest on a sleep that the real radio may not have.
        self._battery.load_w = self._stated_w or max(self._drawn_w, self._idle_w)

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
