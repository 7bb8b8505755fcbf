"""Log-normal shadowing, which the radio measures and reports as long-term gains."""

import math

import numpy as np

from heliocell.model.network import Network
from heliocell.model.radio.fading import Channels
from heliocell.support.arrays import Floats, Samples
from heliocell.support.random_streams import Stream, generator

# Between one user's links to two stations, in dB.
_SITE_CORRELATION = 0.5
# A link's correlation falls to 1/e once its user has moved this far, which is 50 m at 2.1 GHz.
_DECORRELATION_WAVELENGTHS = 350
_PERIOD_SLOTS = 256


class ShadowedChannels:
    """The shadows change once in a period, as fast as the Doppler shift says that users move."""

    def __init__(self, network: Network, fading: Channels) -> None:
        radio = network.radio
        self._network, self._fading = network, fading
        self._rng = generator(network.seed, Stream.SHADOWING)
        self._path_gains = network.path_gains(slice(0, network.user_count))
        wavelengths = (radio.doppler_hz or 0) * _PERIOD_SLOTS * radio.slot_ms / 1000
        self._period_correlation = math.exp(-wavelengths / _DECORRELATION_WAVELENGTHS)
        self._shadow_db, self._slot = self._draw_db(), 0

    def draw(self) -> Samples:
        if self._slot % _PERIOD_SLOTS == 0:
            self._move()
        self._slot += 1
        return self._fading.draw() * self._amplitude

    def _move(self) -> None:
        network, kept = self._network, self._period_correlation
        self._shadow_db = kept * self._shadow_db + math.sqrt(1 - kept**2) * self._draw_db()
        shadow = 10 ** (self._shadow_db / 10)
        for b, users in enumerate(network.users_by_station):
            network.set_gains(b, self._path_gains[users] * shadow[users])
        on_links = np.take_along_axis(shadow, network.links.station, axis=1)
        self._amplitude: Samples = np.sqrt(on_links)[:, :, None].astype(np.complex64)

    def _draw_db(self) -> Floats:
        """[K, B]"""
        own = self._rng.standard_normal(self._path_gains.shape)
        shared = self._rng.standard_normal((len(own), 1))
        mixed = math.sqrt(_SITE_CORRELATION) * shared + math.sqrt(1 - _SITE_CORRELATION) * own
        return self._network.radio.shadowing_db * mixed
