"""The environment's rewards: a run's cost, shared out among its steps and negated."""

import math

import numpy as np

from heliocell.model.arrivals import BLOCK, packet_timeline
from heliocell.model.world import World
from heliocell.results.summary import total_cost
from heliocell.scenario.schema import Scenario
from heliocell.support.arrays import Floats


class Rewards:
    """Of one episode. Their mean over all of its steps is minus `Result.cost`."""

    def __init__(self, scenario: Scenario, world: World) -> None:
        slots, network = scenario.run.slots, world.network
        self._world = world
        # This is the `dtx_period`, unless the episode's last step is cut short.
        slots_per_step = slots / math.ceil(slots / scenario.control.dtx_period)
        self._station_slots_per_step = network.station_count * slots_per_step
        needs_rates = scenario.cost.objective == "delay"
        self._rates = _arrival_rates(scenario) if needs_rates else np.zeros(network.user_count)
        self._cost_so_far = 0.0

    def collect(self) -> float:
        """The reward for the slots since the last call."""
        books, cost_before = self._world.books, self._cost_so_far
        self._cost_so_far = total_cost(self._world.network, books.users, books.paid(), self._rates)
        return (cost_before - self._cost_so_far) / self._station_slots_per_step


def _arrival_rates(scenario: Scenario) -> Floats:
    """Each user's, over the whole episode, as in `Result.cost`. No action changes the arrivals."""
    slots, packets = scenario.run.slots, packet_timeline(scenario)
    arrived = np.zeros(len(scenario.users))
    for first in range(0, slots, BLOCK):
        arrived += packets.window(first, min(BLOCK, slots - first)).sum(axis=0)
    return arrived / slots
