"""Cuts each station's local CSI out of a slot's channels."""

from itertools import pairwise

import numpy as np

from heliocell.model.network import Network
from heliocell.support.arrays import Samples
from heliocell.wire.arrays import pack_samples


class LocalCsi:
    """A station's local CSI is its channel to every user of its cluster."""

    def __init__(self, network: Network) -> None:
        users = [network.cluster_users(c) for c in network.cluster_of]
        counts = list(map(len, users))
        self._users = np.concatenate(users)
        self._links = np.repeat(network.links.own[network.first_user[:-1]], counts)
        ends = np.cumsum([0, *counts]) * network.radio.antennas * np.dtype(np.complex64).itemsize
        self._shares = [slice(*each) for each in pairwise(ends.tolist())]

    def packed(self, channel: Samples) -> list[bytes]:
        """By station. One gather serves them all."""
        data = pack_samples(channel[self._users, self._links])
        return [data[share] for share in self._shares]
