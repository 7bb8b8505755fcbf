"""The CM part of most policies: whom each active station serves, and with which beam."""

from collections.abc import Sequence

import numpy as np

from heliocell.control.cluster.evaluation import (
    as_schedule,
    assess_clusters,
    build_workspace,
    empty_beams,
)
from heliocell.control.cluster.search import schedule_clusters
from heliocell.control.interfaces import Schedule
from heliocell.model.commands import NOBODY
from heliocell.model.network import Network
from heliocell.support.arrays import Bools, Complexes, Floats, Ints, Samples


class ClusterScheduler:
    """Maximises Σ weight · P(success | the cluster's channels), one user per active station.

    Without `picks_together`, each station picks from its own users' channels alone.
    """

    def __init__(
        self, network: Network, clusters: Sequence[int], picks_together: bool = True
    ) -> None:
        members = [network.members[c] for c in clusters]
        self._network = network
        self._members = np.concatenate(members)
        self._first_member = np.cumsum([0, *map(len, members)])
        self._workspace = build_workspace(network, picks_together)
        self._nobody = np.full(network.station_count, NOBODY)
        self._everyone = np.ones(network.user_count)

    def schedule(self, slot: int, on: Bools, weight: Floats, csi: Samples) -> Schedule:
        user = self._nobody.copy()
        beam = empty_beams(self._network)
        clusters = self._network.links, self._members, self._first_member
        schedule_clusters(self._workspace, *clusters, slot, on, weight, csi, user, beam)
        return as_schedule(self._network, user, beam)

    def assess(self, on: Bools, users: Ints, csi: Samples) -> tuple[Floats, Complexes]:
        """The chance of success and the beam for each of `users`, one per active station."""
        success, beam = np.zeros(len(users)), np.zeros((len(users), csi.shape[2]), np.complex128)
        clusters = self._network.links, self._members, self._first_member
        assess_clusters(self._workspace, *clusters, on, users, self._everyone, csi, success, beam)
        return success, beam
