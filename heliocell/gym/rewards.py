"""The environment's rewards: a run's cost, its bill or its watts, shared out and negated."""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from heliocell.model.arrivals import BLOCK, packet_timeline
from heliocell.model.site.grid import Grid
from heliocell.model.world import World
from heliocell.results.summary import total_cost
from heliocell.scenario.schema import Scenario
from heliocell.support.arrays import Floats

# By default a lost packet counts as one that waited this long.
_LOSS_AS_WAIT_MS = 1000


class RewardSettings(NamedTuple):
    """The environment's arguments of these names. A weight of None takes its default."""

    reward: str
    delay_weight: float | None
    loss_weight: float | None


class Rewards(ABC):
    """Of one episode."""

    def __init__(self, divisor: float) -> None:
        self._divisor, self._so_far = divisor, 0.0

    def collect(self) -> float:
        """The reward for the slots since the last call."""
        before, self._so_far = self._so_far, self._total()
        return (before - self._so_far) / self._divisor

    @abstractmethod
    def _total(self) -> float:
        """What the episode has been charged, summed over its stations and slots."""


class CostRewards(Rewards):
    """Their mean over all of an episode's steps is minus `Result.cost`."""

    def __init__(self, scenario: Scenario, world: World) -> None:
        super().__init__(_station_slots_per_step(scenario))
        self._world = world
        needs_rates = scenario.cost.objective == "delay"
        self._rates = _arrival_rates(scenario) if needs_rates else np.zeros(len(scenario.users))

    def _total(self) -> float:
        books = self._world.books
        return total_cost(self._world.network, books.users, books.paid(), self._rates)


class SiteRewards(Rewards):
    """Money is summed over a step's stations and slots, as a bill is. Watts are their mean.

    Sending nothing would take the least of either, so waiting and lost packets are charged too.
    """

    def __init__(self, scenario: Scenario, world: World, settings: RewardSettings) -> None:
        assert world.sites
        self._in_money = settings.reward == "money"
        super().__init__(1 if self._in_money else _station_slots_per_step(scenario))
        self._packets, self._energy = world.books.users, world.sites.counts
        self._slot_hours = world.sites.slot_s / 3600
        price_per_wh = Grid(scenario).usual_per_kwh / 1000
        one_watt = price_per_wh * self._slot_hours if self._in_money else 1.0
        _, delay_weight, loss_weight = settings
        self._delay_weight = one_watt if delay_weight is None else delay_weight
        usual_loss_weight = self._delay_weight * _LOSS_AS_WAIT_MS / scenario.radio.slot_ms
        self._loss_weight = usual_loss_weight if loss_weight is None else loss_weight

    def _total(self) -> float:
        packets, energy = self._packets, self._energy
        # Watts that a dark site lacked count as drawn, or going dark would be a saving.
        watt_slots = (energy.load_wh + energy.unserved_wh).sum() / self._slot_hours
        return float(
            (energy.bill.sum() if self._in_money else watt_slots)
            + self._delay_weight * packets.queued_slots.sum()
            + self._loss_weight * packets.dropped.sum()
        )


def rewards_of(settings: RewardSettings, scenario: Scenario, world: World) -> Rewards:
    if settings.reward == "cost":
        return CostRewards(scenario, world)
    return SiteRewards(scenario, world, settings)


def _station_slots_per_step(scenario: Scenario) -> float:
    """A step is the `dtx_period`, unless the episode's last one is cut short."""
    slots = scenario.run.slots
    return len(scenario.stations) * (slots / math.ceil(slots / scenario.control.dtx_period))


def _arrival_rates(scenario: Scenario) -> Floats:
    """Each user's, over the whole episode, as in `Result.cost`. No action changes the arrivals."""
    slots, packets = scenario.run.slots, packet_timeline(scenario)
    arrived = np.zeros(len(scenario.users))
    for first in range(0, slots, BLOCK):
        arrived += packets.window(first, min(BLOCK, slots - first)).sum(axis=0)
    return arrived / slots
