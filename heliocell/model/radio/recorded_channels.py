"""Opens the scenario's channel recording, and says how it was read."""

from collections.abc import Callable
from itertools import count
from pathlib import Path

import numpy as np

from heliocell.formats.channels.replay import ChannelReplay
from heliocell.formats.parsed_files import log
from heliocell.model.network import Network
from heliocell.model.radio.channel_scale import amplitude_scale, as_db, scale_doubt
from heliocell.model.radio.measured_channels import frame_shape
from heliocell.scenario.schema import Scenario
from heliocell.support.arrays import Floats, Samples
from heliocell.support.errors import InputError

_FRAMES_SAMPLED = 100


def open_recording(scenario: Scenario, network: Network) -> ChannelReplay:
    path = Path(str(scenario.channel.file))
    try:
        replay = ChannelReplay(path, frame_shape(network), scenario.channel)
    except InputError as error:
        raise scenario.error("channel.file", str(error)) from None
    log.info("%s: %s.", path.name, replay.describe())
    if doubt := scale_doubt(scenario, mean_snr_db(scenario, network, replay)):
        log.warning("%s: %s.", path.name, doubt)
    return replay


def replayed_frames(scenario: Scenario, network: Network) -> Callable[[], Samples]:
    replay, slots = open_recording(scenario, network), count()
    return lambda: replay.frame(next(slots))


def mean_snr_db(scenario: Scenario, network: Network, replay: ChannelReplay) -> Floats:
    """Each user's, from its own station, over frames from all through the recording."""
    own = np.arange(network.user_count), network.station_of
    scale = amplitude_scale(scenario, network)
    slots = range(0, replay.count, -(-replay.count // _FRAMES_SAMPLED))
    with np.errstate(all="ignore"):
        links = np.array([(replay.frame(slot) * scale)[own] for slot in slots], np.complex128)
        power = np.abs(links) ** 2
    return as_db(np.where(np.isfinite(power), power, 0).mean(axis=(0, 2)))
