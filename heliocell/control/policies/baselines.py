"""The paper's two baselines: stations are on at random, and queues are ignored."""

from collections.abc import Sequence

import numpy as np

from heliocell.control.interfaces import Agent, Cells, Pattern, PatternChooser, Report, Scheduler
from heliocell.control.policies.base import Policy
from heliocell.model.network import Network
from heliocell.support.arrays import Ints
from heliocell.support.random_streams import Stream, generator


class IndifferentAgent(Agent):
    def report(self, battery: Ints, queues: Ints) -> Report:
        return Report(np.zeros(len(battery)), np.ones(len(queues)), np.ones(len(queues)))


class RandomDtx:
    """Each station is on with `control.on_probability`; or one of `control.patterns` is drawn."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._allowed = network.allowed_patterns
        self._rng = generator(network.seed, Stream.POLICY)
        self._toll = np.zeros(network.user_count)

    def choose(self, slot: int, report: Report) -> Pattern:
        if self._allowed is not None:
            return Pattern(self._rng.choice(self._allowed), self._toll)
        draws = self._rng.random(self._network.station_count)
        return Pattern(draws < self._network.control.on_probability, self._toll)


class Baseline2(Policy):
    """Each CM maximises the sum of its users' chances of success."""

    has_random_dtx = True
    control_keys = ("on_probability",)

    def agent(self, cells: Cells) -> Agent:
        return IndifferentAgent(cells)

    def bsc(self, network: Network) -> PatternChooser:
        return RandomDtx(network)


class Baseline1(Baseline2):
    """Each station picks its likeliest user, without coordination."""

    beams = "mrt"

    def cm(self, network: Network, clusters: Sequence[int]) -> Scheduler:
        from heliocell.control.cluster.scheduler import ClusterScheduler

        return ClusterScheduler(network, clusters, picks_together=False)
