"""Channels that were measured, live or in a recording, in place of emulated fading."""

from collections.abc import Callable

import numpy as np

from heliocell.formats.channels.axes import Shape
from heliocell.model.network import Network
from heliocell.model.radio.channel_scale import amplitude_scale
from heliocell.scenario.schema import Scenario
from heliocell.support.arrays import Floats, Samples
from heliocell.support.errors import Note

# Long-term gains are a mean over about this many slots, and are passed on this often.
_GAIN_MEMORY_SLOTS = 1000
_GAIN_PERIOD_SLOTS = 256
_LEAST_GAIN = 1e-9
# Squares of amplitudes beyond this would overflow complex64.
_LARGEST_AMPLITUDE = 1e15
_PARALLEL = 1 - 1e-6


def frame_shape(network: Network) -> Shape:
    return network.user_count, network.station_count, network.radio.antennas


class MeasuredChannels:
    """Scales and checks each frame, and keeps the network's long-term gains up to date."""

    def __init__(
        self, scenario: Scenario, network: Network, next_frame: Callable[[], Samples], note: Note
    ) -> None:
        self._network, self._next_frame, self._note = network, next_frame, note
        self._tracks_gains = scenario.channel.gains == "measured"
        self._scale = amplitude_scale(scenario, network)
        self._rows = np.arange(network.user_count)[:, None]
        self._cluster_rows = list(map(np.ix_, network.members, network.users_by_cluster))
        self._frame = np.zeros(frame_shape(network), np.complex64)
        self._gain: Floats = np.zeros(self._frame.shape[:2])
        self._slot = self._good_frames = 0

    def draw(self) -> Samples:
        with np.errstate(all="ignore"):
            frame = self._next_frame() * self._scale
            is_usable = np.abs(frame).max() < _LARGEST_AMPLITUDE
        if is_usable:
            self._frame = frame
            self._take_in(frame)
        else:
            self._note("nan_channel", "a frame has NaN or infinity, so the last good one stands")
        is_power_of_two = self._slot.bit_count() <= 1  # Early on, gains are passed on more often.
        if self._tracks_gains and (is_power_of_two or self._slot % _GAIN_PERIOD_SLOTS == 0):
            for b, users in enumerate(self._network.users_by_station):
                self._network.set_gains(b, self._gain[users].clip(_LEAST_GAIN))
        self._slot += 1
        return self._frame[self._rows, self._network.links.station]

    def _take_in(self, frame: Samples) -> None:
        exact = frame.astype(np.complex128)
        power = (exact.real**2 + exact.imag**2).sum(axis=2)
        self._good_frames += 1
        self._gain += (power / frame.shape[2] - self._gain) / min(
            self._good_frames, _GAIN_MEMORY_SLOTS
        )
        if not power[self._rows[:, 0], self._network.station_of].all():
            self._note("singular_channel", "a user's channel from its own station is zero")
        elif frame.shape[2] > 1:
            direction = (exact / np.sqrt(power.clip(min=1e-300))[:, :, None]).swapaxes(0, 1)
            for rows in self._cluster_rows:
                overlap = np.abs(direction[rows] @ direction[rows].conj().swapaxes(1, 2))
                if (np.triu(overlap, 1) > _PARALLEL).any():
                    self._note("singular_channel", "no beam can separate two users of a cluster")
                    break
