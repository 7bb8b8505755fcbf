"""What stations are told of their channels, where that is late or noisy."""

from collections import deque

import numpy as np

from heliocell.model.network import Network
from heliocell.support.arrays import Samples
from heliocell.support.random_streams import Stream, generator


class ChannelEstimates:
    """A link's error is Gaussian, at `radio.csi_error_db` from that link's mean power."""

    def __init__(self, network: Network) -> None:
        self._network, self._rng = network, generator(network.seed, Stream.CSI_ERROR)
        self._latest: deque[Samples] = deque(maxlen=network.radio.csi_age_slots + 1)

    def report(self, channel: Samples) -> Samples:
        """Call it with every slot's true channels. The first slots all get the first's."""
        if (error_db := self._network.radio.csi_error_db) is not None:
            spread = np.sqrt(10 ** (error_db / 10) * self._network.links.gain / 2)
            parts = self._rng.standard_normal((*channel.shape[:2], 2 * channel.shape[2]))
            channel = channel + (parts * spread[:, :, None]).astype(np.float32).view(np.complex64)
        self._latest.append(channel)
        return self._latest[0]
