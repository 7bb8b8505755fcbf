"""What a CM grants one station: a user, a beam, and the interference that it should expect."""

import numpy as np

from heliocell.control.interfaces import Schedule
from heliocell.control.messages import Transmission
from heliocell.control.prices import interference_quantiles
from heliocell.model.network import Network
from heliocell.support.arrays import Bools, Samples
from heliocell.support.samples import pack_array


def granted_transmission(
    network: Network, station: int, on: Bools, schedule: Schedule, csi: Samples
) -> tuple[Transmission | None, tuple[float, ...]]:
    """The interference is left out where the station has no rate or power to pick by it."""
    if (user := schedule.user.item(station)) < 0:
        return None, ()
    sent = Transmission(user - network.first_user.item(station), pack_array(schedule.beam[station]))
    if not network.stations_adapt:
        return sent, ()
    return sent, tuple(_expected_interference(network, station, on, schedule, csi))


def _expected_interference(
    network: Network, station: int, on: Bools, schedule: Schedule, csi: Samples
) -> list[float]:
    """Its quantiles. The cluster's own beams are known, and are taken to be at full power."""
    user, cluster = schedule.user.item(station), network.cluster_of.item(station)
    certain = 0.0
    for place, b in enumerate(network.members[cluster].tolist()):
        if b != station and schedule.user[b] >= 0:
            certain += abs(sum((csi[user, place] * schedule.beam[b]).tolist())) ** 2
    gain = network.gains_at(station)[user - network.first_user[station]]
    activity = (on & (network.cluster_of != cluster)).astype(np.float64)
    quantiles: list[float] = (certain + interference_quantiles(gain[None], activity)[0]).tolist()
    return quantiles
