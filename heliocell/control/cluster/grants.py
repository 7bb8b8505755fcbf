"""What a CM grants one station: a user, its beams, and what that user should receive."""

from typing import NamedTuple

import numpy as np

from heliocell.control.interfaces import Schedule
from heliocell.control.messages import Transmission
from heliocell.control.prices import interference_quantiles
from heliocell.model.network import Network
from heliocell.support.arrays import Bools, Samples
from heliocell.support.samples import pack_array


class Granted(NamedTuple):
    """The fields of a `Grant` that follow from a schedule."""

    transmission: Transmission | None
    interference: tuple[float, ...] = ()
    joint_signal: float = 0.0


def granted(network: Network, station: int, on: Bools, schedule: Schedule, csi: Samples) -> Granted:
    """The signal and the interference are given only if the station adapts its rate or power."""
    if (user := schedule.user.item(station)) < 0:
        return Granted(None)
    sent = _transmission(network, station, schedule)
    if not network.stations_adapt:
        return Granted(sent)
    cluster = network.cluster_of.item(station)
    powers = _stream_powers(network.members[cluster].tolist(), schedule, csi[user])
    signal = powers.pop(station)
    gain = network.gains_at(station)[user - network.first_user[station]]
    activity = (on & (network.cluster_of != cluster)).astype(np.float64)
    quantiles = sum(powers.values()) + interference_quantiles(gain[None], activity)[0]
    return Granted(sent, tuple(quantiles.tolist()), signal if sent.joint else 0.0)


def _transmission(network: Network, station: int, schedule: Schedule) -> Transmission:
    own_user = schedule.user.item(station) - network.first_user.item(station)
    if schedule.beam.ndim == 2:
        return Transmission(own_user, pack_array(schedule.beam[station]))
    cluster = network.cluster_of.item(station)
    members, cluster_users = network.members[cluster], network.users_by_cluster[cluster].tolist()
    beams = dict(zip(members.tolist(), map(pack_array, schedule.beam[station]), strict=False))
    own_beam = beams.pop(station)
    joint = tuple(
        (cluster_users.index(schedule.user[b]), beam)
        for b, beam in beams.items()
        if schedule.user[b] >= 0
    )
    return Transmission(own_user, own_beam, joint=joint)


def _stream_powers(members: list[int], schedule: Schedule, channels: Samples) -> dict[int, float]:
    """At one user, by the stream's own station. All are taken to send at full power."""
    powers = {}
    for place, b in enumerate(members):
        if schedule.user[b] >= 0:
            if schedule.beam.ndim == 2:
                terms = channels[place] * schedule.beam[b]
            else:
                terms = (channels[: len(members)] * schedule.beam[members, place]).ravel()
            powers[b] = abs(sum(terms.tolist())) ** 2
    return powers
