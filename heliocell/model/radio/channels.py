"""Picks the source of channels that a scenario names, and records it if asked."""

from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from heliocell.formats.channels.recorder import ChannelRecorder
from heliocell.model.network import Network
from heliocell.model.radio.fading import Channels, JakesFading, RayleighFading, SteadyChannels
from heliocell.model.radio.measured_channels import MeasuredChannels, frame_shape
from heliocell.model.radio.recorded_channels import replayed_frames
from heliocell.model.radio.shadowing import ShadowedChannels
from heliocell.scenario.schema import Scenario
from heliocell.support.arrays import Samples
from heliocell.support.errors import InputError, Note


def open_channels(
    scenario: Scenario,
    network: Network,
    note: Note,
    stack: ExitStack,
    live: Callable[[], Samples] | None = None,
) -> Channels:
    """The scenario's channels: a recording, `live` frames from a flowgraph, or emulated fading.

    `stack` closes the recording, if one is made.
    """
    frames = replayed_frames(scenario, network) if scenario.channel.file else live
    channels: Channels = (
        MeasuredChannels(scenario, network, frames, note) if frames else _emulated(network)
    )
    if scenario.channel.record_file is None:
        return channels
    try:
        path = Path(scenario.channel.record_file)
        recorder = ChannelRecorder(path, frame_shape(network), network.radio.slot_ms)
    except InputError as error:
        raise scenario.error("channel.record_file", str(error)) from None
    stack.callback(recorder.close)
    return _Recorded(channels, network, recorder, note)


def _emulated(network: Network) -> Channels:
    fading: Channels
    if network.radio.doppler_hz is not None:
        fading = JakesFading(network, network.radio.doppler_hz)
    elif network.radio.has_real_stack:  # No phone could follow a fading that is new in each slot.
        fading = SteadyChannels(network)
    else:
        fading = RayleighFading(network)
    return ShadowedChannels(network, fading) if network.radio.shadowing_db else fading


class _Recorded:
    def __init__(
        self, channels: Channels, network: Network, recorder: ChannelRecorder, note: Note
    ) -> None:
        self._channels, self._recorder, self._note = channels, recorder, note
        self._frame = np.zeros(frame_shape(network), np.complex64)
        self._links = np.arange(network.user_count)[:, None], network.links.station

    def draw(self) -> Samples:
        channel = self._channels.draw()
        self._frame[self._links] = channel
        try:
            self._recorder.add(self._frame)
        except OSError as error:
            self._note("recording_failed", error)
        return channel
