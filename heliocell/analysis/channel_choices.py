"""What a channel-aware scheduler can choose between under one pattern, and how often."""

from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.stats import qmc

from heliocell.control.cluster.scheduler import ClusterScheduler
from heliocell.control.interfaces import Cells
from heliocell.model.network import Network
from heliocell.support.arrays import Bools, Floats, Ints, Samples

# Channel draws whose chances of success are alike are merged, down to this many kinds.
CHANNEL_KINDS = 128
_EVALUATIONS_LOG2 = 17


class Choices(NamedTuple):
    """A is the number of active stations, and an outcome says which of them got through."""

    users: Ints  # [combinations, A]
    frequency: Floats  # [kinds of channel]
    outcome: Floats  # [kinds, combinations, 2^A] probabilities


def user_combinations(network: Network, on: Bools) -> Ints:
    each = [np.flatnonzero(network.station_of == b) for b in np.flatnonzero(on)]
    return np.array(list(product(*each)), np.int64)


def outcome_chances(success: Floats) -> Floats:
    """From [..., A] independent chances to [..., 2^A]. The first station is the highest bit."""
    chances = np.ones((*success.shape[:-1], 1))
    for station in np.moveaxis(success, -1, 0):
        both = np.stack([1 - station, station], axis=-1)
        chances = (chances[..., :, None] * both[..., None, :]).reshape(*station.shape, -1)
    return chances


def channel_choices(network: Network, on: Bools) -> Choices:
    users = user_combinations(network, on)
    if len(users) == 1 and network.beams != "slnr":  # No choice to make, and a closed form.
        success = Cells.whole(network).success(on.astype(np.float64))[users]
        return Choices(users, np.ones(1), outcome_chances(success[None]))
    scheduler = ClusterScheduler(network, range(len(network.cluster_names)))
    draws = _channels(network, max(_EVALUATIONS_LOG2 - len(users).bit_length(), 8))
    success = np.array([[scheduler.assess(on, each, csi)[0] for each in users] for csi in draws])
    for steps in (64, 16, 8, 4, 2, 1):
        rounded = (success * steps).round().reshape(len(draws), -1)
        _, kind, counts = np.unique(rounded, axis=0, return_inverse=True, return_counts=True)
        if len(counts) <= CHANNEL_KINDS:
            break
    # Rare kinds beyond the limit share one.
    kind = np.minimum(np.argsort(np.argsort(-counts, kind="stable"))[kind], CHANNEL_KINDS - 1)
    counts = np.bincount(kind)
    outcome = np.zeros((len(counts), len(users), 2 ** users.shape[1]))
    np.add.at(outcome, kind, outcome_chances(success))
    return Choices(users, counts / len(draws), outcome / counts[:, None, None])


def _channels(network: Network, count_log2: int) -> Samples:
    """Rayleigh draws of the clusters' own links, from a Sobol sequence in power and phase."""
    gain = network.links.gain[:, : network.links.inside.max()]
    shape = (*gain.shape, network.radio.antennas)
    points = qmc.Sobol(2 * int(np.prod(shape)), seed=0).random_base2(count_log2)
    power, phase = np.moveaxis(points.reshape(len(points), 2, *shape), 1, 0)
    draws = np.sqrt(-np.log1p(-power) * gain[:, :, None]) * np.exp(2j * np.pi * phase)
    return np.ascontiguousarray(draws, np.complex64)
