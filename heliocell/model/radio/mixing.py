"""What each real receiver hears: every sender through its channel, and noise."""

import numpy as np

from heliocell.model.network import Network
from heliocell.model.radio.subframes import Subframe
from heliocell.support.arrays import Bools, Floats, Samples
from heliocell.support.random_streams import Stream, generator

# Drawing new noise would take longer than all the rest, so each subframe takes a random stretch.
_NOISE_SAMPLES = 2**20
# A receiver's strongest link arrives at about this power. An srsENB with no gain sends as much.
_RECEIVED_POWER = 0.03


class Mixer:
    """y = Σ h · x / √P + n, where P is a sender's full power, and n has unit power in the band.

    The uplink has the downlink's channels, and so the same SNR at full power.
    """

    def __init__(self, network: Network, subframe: Subframe) -> None:
        self._links = np.arange(network.user_count)[:, None], network.links.station
        self._rng = generator(network.seed, Stream.AIR)
        parts = self._rng.standard_normal(2 * _NOISE_SAMPLES, dtype=np.float32)
        self._noise = (parts / np.float32(np.sqrt(2 * subframe.band_share))).view(np.complex64)
        mean_gain = network.path_gains(slice(0, network.user_count))
        self._mean_channel = np.sqrt(mean_gain).astype(np.complex64)
        self._channel = self._mean_channel  # [K, B]
        self._phone_scale = np.sqrt(_RECEIVED_POWER / (1 + mean_gain.max(axis=1)))
        self._cell_scale = np.sqrt(_RECEIVED_POWER / (1 + mean_gain.max(axis=0)))
        self.phone_full_power = np.zeros(network.user_count)  # the most that each has sent

    def set_channels(self, channels: Samples, is_dark: Bools) -> None:
        """`channels` are as `Channels.draw` gives them. A dark site neither sends nor hears."""
        self._channel = self._mean_channel.copy()  # Stations that are no links do not fade.
        self._channel[self._links] = channels[:, :, 0]
        self._channel[:, is_dark] = 0

    def downlink(self, sent: Samples, full_power: Floats) -> Samples:
        """[K, n] from the cells' samples [B, n]."""
        return self._mix(self._channel / np.sqrt(full_power), sent, self._phone_scale)

    def uplink(self, sent: Samples) -> Samples:
        """[B, n] from the phones' samples [K, n]."""
        power = np.vecdot(sent, sent).real / sent.shape[1]
        most = np.maximum(self.phone_full_power, power, out=self.phone_full_power)
        weights = self._channel.T / np.sqrt(np.where(most > 0, most, np.inf))
        return self._mix(weights, sent, self._cell_scale)

    def _mix(self, weights: np.ndarray, sent: Samples, scale: Floats) -> Samples:
        heard: Samples = weights.astype(np.complex64) @ sent
        length = sent.shape[1]
        for row, own_scale in zip(heard, scale.tolist(), strict=True):
            start = int(self._rng.random() * (_NOISE_SAMPLES - length))
            row += self._noise[start : start + length]
            row *= own_scale
        return heard
