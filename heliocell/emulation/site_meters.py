"""The emulated sites' meters, which report as a plan's step begins or a grid changes."""

import math

import numpy as np

from heliocell.control.messages import SiteReading
from heliocell.model.site.sites import EmulatedSites
from heliocell.model.site.steps import DaySteps
from heliocell.model.world import World

_FINEST_CHANGE_S = 1.0


class SiteMeters:
    """Readings come with their station's number."""

    def __init__(self, world: World, sites: EmulatedSites, run: str) -> None:
        self._world, self._sites, self._run = world, sites, run
        self._steps = DaySteps(sites.slot_s)
        self._next_slot = 0
        self._latest: list[tuple[int, SiteReading]] = []

    def read_due(self) -> list[tuple[int, SiteReading]]:
        return self.read_all() if self._world.slot >= self._next_slot else []

    def read_all(self) -> list[tuple[int, SiteReading]]:
        """Within a step it is the same again, so that a repeat changes no decision."""
        if self._world.slot >= self._next_slot:
            self._read(self._world.slot)
        return self._latest

    def _read(self, slot: int) -> None:
        sites, steps, counts = self._sites, self._steps, self._sites.counts
        start_s, clock_s = sites.start_s, sites.clock_s(slot)
        step = steps.step_of(clock_s)
        step_end_slots = ((step + 1) * steps.step_s - start_s) / sites.slot_s
        next_step_slot = max(math.ceil(step_end_slots - 0.5), slot + 1)
        # An agent in lockstep must know which reading to wait for. No plan looks at this.
        self._next_slot = self._next_grid_change(slot, next_step_slot)
        has_grid = sites.has_grid(slot)
        is_told = [site.forecast == "perfect" for site in sites.settings]
        edges_s = (step + np.arange(steps.horizon + 1)) * steps.step_s - start_s
        future_w = sites.panels.mean_w(edges_s).T.tolist() if any(is_told) else []
        demand_wh = counts.load_wh + counts.unserved_wh
        self._latest = []
        for b in np.flatnonzero(sites.is_emulated).tolist():
            reading = SiteReading(
                run=self._run,
                slot=slot,
                next_slot=self._next_slot,
                clock_s=clock_s,
                stored_wh=sites.stored_wh.item(b),
                harvest_wh=counts.harvest_wh.item(b),
                demand_wh=demand_wh.item(b),
                utc_offset_h=sites.panels.start.utc_offset_h,
                forecast_w=future_w[b] if is_told[b] else (),
                has_grid=has_grid.item(b),
            )
            self._latest.append((b, reading))

    def _next_grid_change(self, slot: int, end_slot: int) -> int:
        """Or the end. It ignores `fail`, so that a live one and its repeat are reported alike."""
        sites = self._sites
        spacing = math.ceil(_FINEST_CHANGE_S / sites.slot_s)
        is_up = sites.grids.is_up(sites.middles_s(slot, end_slot, spacing))
        changes = np.flatnonzero((is_up != is_up[0]).any(axis=1))
        return slot + spacing * changes.item(0) if len(changes) else end_slot
