"""Where each slot's channels come from."""

from typing import Protocol

import numpy as np

from heliocell.model.network import Network
from heliocell.support.arrays import Samples
from heliocell.support.random_streams import Stream, generator

# With this many, the autocorrelation holds over about five periods of the Doppler shift.
_WAVES = 32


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


class SteadyChannels:
    """Each link at its mean gain, in every slot."""

    def __init__(self, network: Network) -> None:
        amplitude = np.sqrt(network.links.gain).astype(np.complex64)
        self._channel = np.repeat(amplitude[:, :, None], network.radio.antennas, axis=2)

    def draw(self) -> Samples:
        return self._channel


class JakesFading:
    """Rayleigh fading whose autocorrelation is J₀(2π · Doppler · lag), as in Clarke's model.

    Each entry is a sum of equal waves with random phases. Their angles of arrival are evenly
    spaced over half a circle, from a random start, so that no two have the same Doppler shift.
    """

    def __init__(self, network: Network, doppler_hz: float) -> None:
        rng = generator(network.seed, Stream.FADING)
        shape = (*network.links.gain.shape, network.radio.antennas)
        angles = np.pi * (np.arange(_WAVES) + rng.random((*shape, 1))) / _WAVES
        turns_per_slot = doppler_hz * network.radio.slot_ms / 1000 * np.cos(angles)
        amplitude = np.sqrt(network.links.gain / _WAVES)[:, :, None, None]
        self._rotation = np.exp(2j * np.pi * turns_per_slot)
        self._waves = amplitude * np.exp(2j * np.pi * rng.random(angles.shape))

    def draw(self) -> Samples:
        self._waves *= self._rotation
        channel: Samples = self._waves.sum(axis=-1).astype(np.complex64)
        return channel
