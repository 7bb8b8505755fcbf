"""Where each slot's channels come from."""

from typing import Protocol

import numpy as np

from heliocell.model.network import Network
from heliocell.support.arrays import Samples
from heliocell.support.random_streams import Stream, generator


class Channels(Protocol):
    def draw(self) -> Samples:
        """The next slot's channels, [K, M, N], on `Network.links` and in units of the noise."""


class RayleighFading:
    """Independent CN(0, gain) entries in every slot."""

    def __init__(self, network: Network) -> None:
        self._rng = generator(network.seed, Stream.FADING)
        spread = np.sqrt(network.links.gain / 2).astype(np.float32)
        self._spread = np.repeat(spread[:, :, None], 2 * network.radio.antennas, axis=2)

    def draw(self) -> Samples:
        parts = self._rng.standard_normal(self._spread.shape, dtype=np.float32)
        parts *= self._spread
        return parts.view(np.complex64)
