"""The quick path of `simulate`: over a perfect backhaul, each tier is one call for all stations.

It makes the decisions that the cores make in lockstep, and the tests hold it to them by digest.
"""

import numpy as np

from heliocell.control.held_pattern import HeldPattern
from heliocell.control.interfaces import Cells, Observation, PolicyParts
from heliocell.model.commands import Commands, power_source
from heliocell.model.world import World
from heliocell.support.arrays import Floats


class BatchedTiers:
    def __init__(self, policy: PolicyParts, world: World) -> None:
        network = world.network
        self.agent = policy.agent(Cells.whole(network))
        self._world = world
        self._bsc = HeldPattern(policy.bsc(network), network.control.dtx_period)
        self._cms = policy.cm(network, range(len(network.cluster_names)))
        self._users = np.arange(network.user_count)

    def decide(self) -> Commands:
        """For the world's present slot."""
        world = self._world
        csi = world.channel  # Drawn first, as measured channels also bring new long-term gains.
        report = self.agent.report(world.battery.copy(), world.queues.copy())
        pattern = self._bsc.choose(world.slot, report)
        user, beam = self._cms.schedule(world.slot, pattern.on, report.schedule_weight, csi)
        if world.slot > 0:
            self.agent.learn(self._observation(pattern.toll))
        return Commands(power_source(user >= 0, world.battery), user, beam)

    def _observation(self, toll: Floats) -> Observation:
        last, station_of = self._world.last, self._world.network.station_of
        served = last.user[station_of] == self._users
        return Observation(last.arrivals, last.harvest, served, served & last.ack[station_of], toll)
