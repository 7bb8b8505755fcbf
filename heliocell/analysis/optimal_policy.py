"""Runs the centralised optimum. Its tiers share the whole state, so it needs one process."""

from collections.abc import Sequence
from itertools import product

import numpy as np

from heliocell.analysis.channel_choices import outcome_chances, user_combinations
from heliocell.analysis.optimum import Optimum
from heliocell.control.cluster.scheduler import ClusterScheduler
from heliocell.control.interfaces import (
    Agent,
    Cells,
    Pattern,
    PatternChooser,
    Report,
    Schedule,
    Scheduler,
)
from heliocell.control.policies.base import Policy
from heliocell.model.commands import NOBODY
from heliocell.model.network import Network
from heliocell.support.arrays import Bools, Floats, Ints, Samples


class _Centre(Agent):
    """All three tiers in one."""

    def __init__(self, cells: Cells, optimum: Optimum) -> None:
        super().__init__(cells)
        network = cells.network
        self._optimum = optimum
        self._scheduler = ClusterScheduler(network, range(len(network.cluster_names)))
        self._empty = Report.empty(network)
        self._state = np.zeros(optimum.potential.ndim, np.int64)

    def report(self, battery: Ints, queues: Ints) -> Report:
        self._state = np.concatenate([battery, queues])
        return self._empty

    def choose(self, slot: int, report: Report) -> Pattern:
        optimum = self._optimum
        return Pattern(optimum.patterns[optimum.best_pattern[*self._state]], report.dtx_weight)

    def schedule(self, slot: int, on: Bools, weight: Floats, csi: Samples) -> Schedule:
        outcomes = np.array(list(product([0, 1], repeat=int(on.sum()))), np.int64)
        options = []
        for users in user_combinations(self.cells.network, on):
            success, beams = self._scheduler.assess(on, users, csi)
            after = np.tile(self._state, (len(outcomes), 1))
            after[:, : len(on)] -= on
            after[:, len(on) + users] -= outcomes
            cost = outcome_chances(success) @ self._optimum.potential[*after.clip(min=0).T]
            options.append((cost, users, beams))
        user, beam = np.full(len(on), NOBODY), np.zeros((len(on), csi.shape[2]), np.complex64)
        _, user[on], beam[on] = min(options, key=lambda option: option[0])
        return Schedule(user, beam)


class OptimalPolicy(Policy):
    def __init__(self, optimum: Optimum) -> None:
        self._optimum = optimum

    def agent(self, cells: Cells) -> Agent:
        self._centre = _Centre(cells, self._optimum)
        return self._centre

    def bsc(self, network: Network) -> PatternChooser:
        return self._centre

    def cm(self, network: Network, clusters: Sequence[int]) -> Scheduler:
        return self._centre
