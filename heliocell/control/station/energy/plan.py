"""A dynamic programme over a battery's charge: what each level will cost from each step on.

For each of several futures f, with a source chosen at every step t,

    V_f(t, E) = min over sources of [ bill + price of darkness + V_f(t + 1, E') ]

The grid may also fail without warning. So each step is followed, by chance, by one without it, and
a second table holds the cost from there on, until by chance the grid returns.

A site acts on the mean of V_f over the futures. Arrays have an axis over S sites: an agent plans
one, and `heliocell size` many sizes of one.
"""

import math
from collections.abc import Generator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from heliocell.model.site.flow import EnergyFlow, SiteSource, Storage
from heliocell.support.arrays import Bools, Floats, Ints

# The chance that is given to two days with no sun at all. It matters only where darkness is dear.
CHANCE_OF_NO_SUN = 0.02
# Energy that is left at the horizon is worth a little less than the grid's, so a tie spends it.
_LEFTOVER_WORTH = 0.98
# A relay is switched only to save more than this share of what the grid would cost for a step.
_LEAST_GAIN_TO_SWITCH = 0.01
# Two sources tie if they differ by less than the usual price of this much energy.
_TIE_KWH = 4e-9
_TINY = 1e-9


class Futures(NamedTuple):
    basis: str  # "history", "perfect", or a weather service's name
    harvests_w: Floats  # [steps, S, futures]
    chances: Floats  # [futures]


class OutageRisk(NamedTuple):
    """Of the outages that nobody announces."""

    per_hour: float = 0.0  # while the grid is up
    mean_hours: float = 1.0


class SiteOutlook(NamedTuple):
    """What is expected in each step of the horizon."""

    futures: Futures
    load_w: Floats  # [steps, S]
    price_per_kwh: Floats  # [steps]
    has_grid: Bools  # [steps]
    risk: OutageRisk = OutageRisk()

    def mean_harvest_w(self, index: int) -> Floats:
        watts: Floats = self.futures.harvests_w[index] @ self.futures.chances
        return watts


@dataclass(frozen=True)
class SiteProblem:
    storage: Storage  # each field [S]
    sources: tuple[SiteSource, ...]  # The battery comes first, and wins a tie.
    dark_price_per_hour: float
    usual_per_kwh: float  # the scale of its money
    step_h: float
    levels: int  # of charge, evenly spaced from empty to full
    has_relay: bool = False  # With a relay on the grid, the grid feeds the whole load.

    @cached_property
    def spacing_wh(self) -> Floats:
        return np.maximum(self.storage.capacity_wh / (self.levels - 1), _TINY)

    @cached_property
    def levels_wh(self) -> Floats:
        """[S, levels]"""
        return np.outer(self.storage.capacity_wh, np.linspace(0, 1, self.levels))

    def outcomes(
        self, outlook: SiteOutlook, steps: slice, stored_wh: Floats
    ) -> tuple[Floats, EnergyFlow]:
        """The cost and the flow [steps, sources, S, futures, n], from charges [S, n]."""
        storage = Storage(*(field[:, None, None] for field in self.storage))
        load_w = outlook.load_w[steps, None, :, None, None]
        price = outlook.price_per_kwh[steps, None, None, None, None]
        has_grid = outlook.has_grid[steps, None, None, None, None]
        sources = np.array(self.sources)[:, None, None, None]
        load_on_grid_w = load_w * (has_grid & (sources == SiteSource.GRID)) if self.has_relay else 0
        surplus_w = outlook.futures.harvests_w[steps, None, :, :, None] - load_w + load_on_grid_w
        moved = EnergyFlow(
            storage, stored_wh[:, None, :], surplus_w, sources, has_grid, self.step_h
        )
        cost = moved.grid * (price / 1000)
        if self.has_relay:
            cost += load_on_grid_w * self.step_h * (price / 1000)
        if storage.wear_per_wh.any():
            cost += moved.discharged * storage.wear_per_wh
        if not has_grid.all():
            cost += moved.unserved * (self.dark_price_per_hour / np.maximum(load_w, _TINY))
        return cost, moved

    def cost_without_grid(
        self, outlook: SiteOutlook, steps: slice, cost: Floats, moved: EnergyFlow
    ) -> Floats:
        """From those `outcomes`. The battery gives the same, and what it lacks means darkness."""
        dark_per_wh = self.dark_price_per_hour / np.maximum(outlook.load_w[steps], _TINY)
        dearer_per_wh = dark_per_wh - outlook.price_per_kwh[steps, None] / 1000
        total: Floats = cost[:, 0] + moved.grid[:, 0] * dearer_per_wh[:, :, None, None]
        return total

    def between_levels(self, stored_wh: Floats) -> tuple[Ints, Floats]:
        """For charges [..., S, futures, n]: the level below, and how far it is to the next."""
        position = stored_wh / self.spacing_wh[:, None, None]
        below = np.minimum(position.astype(np.int64), self.levels - 2)
        return below, position - below


@dataclass(frozen=True)
class BatteryPlan:
    problem: SiteProblem
    first_step: int
    outlook: SiteOutlook
    cost_to_go: Floats  # [steps + 1, S, levels]

    def covers(self, step: int) -> bool:
        """The later half is too close to the horizon to act on."""
        return 0 <= step - self.first_step < len(self.outlook.load_w) / 2

    def best(
        self, step: int, stored_wh: Floats, present: SiteSource | None = None
    ) -> tuple[Ints, Floats]:
        """Each site's source for a step, and the charge that it is expected to leave."""
        index, problem, chances = step - self.first_step, self.problem, self.outlook.futures.chances
        costs, moved = problem.outcomes(self.outlook, slice(index, index + 1), stored_wh[:, None])
        below, rise = problem.between_levels(moved.stored)
        sites = np.arange(len(stored_wh))
        below += problem.levels * sites[:, None, None]
        by_future = costs + _interpolated(self.cost_to_go[index + 1], below, rise)
        totals = by_future[0, ..., 0] @ chances  # [sources, S]
        if problem.has_relay and present and self.outlook.has_grid[index]:
            step_kwh = self.outlook.load_w[index] * problem.step_h / 1000
            step_cost = step_kwh * abs(self.outlook.price_per_kwh[index])
            totals[problem.sources.index(present)] -= _LEAST_GAIN_TO_SWITCH * step_cost
        # The last digits of a sum must not choose, or digests would differ between hosts.
        best = np.argmax(totals <= totals.min(axis=0) + _TIE_KWH * problem.usual_per_kwh, axis=0)
        return np.array(problem.sources)[best], moved.stored[0, best, sites, :, 0] @ chances

    def price_per_kwh(self, step: int, stored_wh: Floats) -> Floats:
        """What one more kWh of load would cost now, from the battery or else from the grid."""
        index, outlook = step - self.first_step, self.outlook
        storage, spacing_wh = self.problem.storage, self.problem.spacing_wh
        # The reserve is worth nothing, so an empty battery's price is that of the charge above it.
        above = np.maximum(np.ceil(stored_wh / spacing_wh), storage.reserve_wh / spacing_wh + 1.001)
        above = above.astype(np.int64).clip(1, self.problem.levels - 1)
        costs, sites = self.cost_to_go[index + 1], np.arange(len(stored_wh))
        per_wh = (costs[sites, above - 1] - costs[sites, above]) / spacing_wh / storage.efficiency
        price: Floats = 1000 * (per_wh + storage.wear_per_wh)
        if not outlook.has_grid[index]:
            return price
        is_empty = stored_wh <= storage.reserve_wh + spacing_wh
        must_buy = is_empty & (outlook.mean_harvest_w(index) < outlook.load_w[index])
        grid_price = outlook.price_per_kwh[index]
        cheaper: Floats = np.where(must_buy, grid_price, np.minimum(price, grid_price))
        return cheaper


def make_plan(
    problem: SiteProblem, first_step: int, outlook: SiteOutlook, steps_per_piece: int
) -> Generator[None, None, BatteryPlan]:
    """Yields after each piece of the work."""
    steps, sites, futures = outlook.futures.harvests_w.shape
    costs, chances = _cost_at_horizon(problem, outlook), outlook.futures.chances
    cost_to_go = np.empty((steps + 1, sites, problem.levels))
    cost_to_go[steps] = chances @ costs
    fails = -math.expm1(-outlook.risk.per_hour * problem.step_h) * outlook.has_grid.any()
    returns = -math.expm1(-problem.step_h / outlook.risk.mean_hours)
    rows = problem.levels * np.arange(sites * futures).reshape(sites, futures, 1)
    costs_if_lost = costs
    for stop in range(steps, 0, -steps_per_piece):
        piece = slice(max(stop - steps_per_piece, 0), stop)
        paid, moved = problem.outcomes(outlook, piece, problem.levels_wh)
        below, rise = problem.between_levels(moved.stored)
        below += rows
        paid_if_lost = problem.cost_without_grid(outlook, piece, paid, moved) if fails else None
        for step in reversed(range(len(paid))):
            costs = (paid[step] + _interpolated(costs, below[step], rise[step])).min(axis=0)
            if paid_if_lost is not None:
                later = _interpolated(costs_if_lost, below[step, 0], rise[step, 0])
                loss = paid_if_lost[step] + later - costs
                costs, costs_if_lost = costs + fails * loss, costs + (1 - returns) * loss
            cost_to_go[piece.start + step] = chances @ costs
        yield
    return BatteryPlan(problem, first_step, outlook, cost_to_go)


def _interpolated(table: Floats, below: Ints, rise: Floats) -> Floats:
    """`below` indexes the table as if it were flat."""
    flat = table.ravel()
    values: Floats = flat.take(below) + rise * np.diff(flat).take(below)
    return values


def _cost_at_horizon(problem: SiteProblem, outlook: SiteOutlook) -> Floats:
    """[S, futures, levels]. What is left saves buying, and lights outages if no sun follows."""
    storage, in_outage = problem.storage, ~outlook.has_grid
    above_reserve_wh = np.maximum(problem.levels_wh - storage.reserve_wh[:, None], 0)
    usable_wh = (above_reserve_wh * storage.efficiency[:, None])[:, None, :]
    worth_per_wh = _LEFTOVER_WORTH * max(float(np.median(outlook.price_per_kwh)), 0) / 1000
    outage_wh = outlook.load_w[in_outage].sum(axis=0)[:, None, None] * problem.step_h + _TINY
    dark_hours = in_outage.sum() * problem.step_h * np.maximum(1 - usable_wh / outage_wh, 0)
    # Where a future already has no sun, the risk has been counted.
    chances = CHANCE_OF_NO_SUN * (outlook.futures.harvests_w.sum(axis=0) > 0)[:, :, None]
    costs: Floats = chances * problem.dark_price_per_hour * dark_hours - worth_per_wh * usable_wh
    return costs


def with_a_dark_future(basis: str, harvests_w: Floats, chances: Floats) -> Futures:
    return Futures(
        basis,
        np.pad(harvests_w, [(0, 0), (0, 0), (0, 1)]),
        np.append(chances * (1 - CHANCE_OF_NO_SUN), CHANCE_OF_NO_SUN),
    )
