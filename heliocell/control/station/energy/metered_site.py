"""An emulated site, whose meter reports at the start of each step, and when its grid changes."""

from collections.abc import Callable

import numpy as np

from heliocell.control.messages import MeterReading, SiteReading
from heliocell.control.station.energy.dispatcher import Wiring
from heliocell.control.station.energy.forecaster import SiteMoment
from heliocell.control.station.energy.interface import EnergyPrice
from heliocell.control.station.energy.site import SiteController
from heliocell.control.station.energy.supply import Charge
from heliocell.model.site.grid import Grid
from heliocell.model.site.steps import DaySteps
from heliocell.scenario.schema import Scenario


class MeteredSite(SiteController):
    """It is the station's `Supply` too. To a policy the site has no units, and only a price."""

    def __init__(self, scenario: Scenario, station: int, warn: Callable[[str], None]) -> None:
        steps = DaySteps(scenario.energy.seconds_per_slot)
        super().__init__(
            scenario.site_of(station), Grid(scenario, station), steps, Wiring.SUN_FIRST, warn
        )
        self._reading: SiteReading | None = None
        self._at_step_start: SiteReading | None = None
        self._unread: list[SiteReading] = []
        self._run, self._slot, self._slot_s = "", 0, scenario.energy.seconds_per_slot

    def price(self, charge: Charge) -> EnergyPrice:
        """The radio switches an emulated site."""
        return EnergyPrice(self.price_share, site_source=self.source, conserves=self.conserves)

    @property
    def soc_percent(self) -> float | None:
        return (
            100 * self.moment.stored_wh / self.battery_wh
            if self.moment and self.battery_wh
            else None
        )

    def report(self, reading: MeterReading | SiteReading) -> None:
        assert isinstance(reading, SiteReading)
        self._unread = [*self._unread[-1:], reading]

    def confirm(self, run: str, slot: int, units_drawn: int) -> None:
        if run != self._run:
            self._reading = None
            self.forget_plan()
        self._run, self._slot = run, slot

    def charge(self) -> Charge:
        """Unknown while this step's reading has yet to come."""
        for reading in self._unread:
            is_new = self._reading is None or reading.slot > self._reading.slot
            if is_new and reading.run == self._run and reading.slot <= self._slot:
                self._take(reading)
        is_current = self._reading is not None and self._slot < self._reading.next_slot
        return Charge(0, 0, "radio") if is_current else Charge()

    def _take(self, reading: SiteReading) -> None:
        before, self._reading = self._reading, reading
        if before and before.next_slot == reading.slot and reading.clock_s > before.clock_s:
            self._learn_since(before, reading)
        else:
            self._at_step_start = reading
        self.note_grid(reading.has_grid or self._is_outage_announced(reading))
        self.moment = SiteMoment(
            reading.clock_s, reading.stored_wh, reading.utc_offset_h, reading.forecast_w
        )
        self.decide()

    def _learn_since(self, before: SiteReading, reading: SiteReading) -> None:
        if not self._is_outage_announced(before):
            self.dispatcher.outages.add((reading.clock_s - before.clock_s) / 3600, before.has_grid)
        first = self._at_step_start or before
        if (step := self.steps.step_of(first.clock_s)) != self.steps.step_of(reading.clock_s):
            hours, self._at_step_start = (reading.clock_s - first.clock_s) / 3600, reading
            self.end_step(
                step,
                harvest_w=max(reading.harvest_wh - first.harvest_wh, 0) / hours,
                load_w=max(reading.demand_wh - first.demand_wh, 0) / hours,
            )

    def _is_outage_announced(self, reading: SiteReading) -> bool:
        return not self.dispatcher.grid.is_up(np.array([reading.clock_s + self._slot_s / 2])).item()
