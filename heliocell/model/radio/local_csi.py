"""The channels that each station can see."""

from itertools import pairwise

import numpy as np

from heliocell.model.network import Network
from heliocell.support.arrays import Samples
from heliocell.support.samples import SAMPLE_BYTES, Packed, pack_array


class LocalCsi:
    """Cuts out each station's channels to the users of its cluster."""

    def __init__(self, network: Network) -> None:
        users = [network.users_by_cluster[c] for c in network.cluster_of]
        counts = list(map(len, users))
        self._users = np.concatenate(users)
        self._links = np.repeat(network.links.own[network.first_user[:-1]], counts)
        edges = np.cumsum([0, *counts]) * network.radio.antennas * SAMPLE_BYTES
        self._shares = [slice(*each) for each in pairwise(edges.tolist())]

    def split(self, channel: Samples) -> list[Packed]:
        """By station, each [users of the cluster, N]."""
        rows = pack_array(channel[self._users, self._links])
        return [rows[share] for share in self._shares]
