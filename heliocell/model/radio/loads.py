"""What each station's command puts on the air: its rung, and its share of full power."""

from typing import NamedTuple

import numpy as np

from heliocell.model.commands import USUAL_RUNG, Commands, power_level
from heliocell.model.network import Network
from heliocell.model.queues import Queues
from heliocell.support.arrays import Floats, Ints


class Loads(NamedTuple):
    """Each is [B], and 0 where a station is off."""

    rung: Ints
    level: Ints  # of power, counted from 1
    threshold: Floats
    packets: Floats  # that the rung can carry
    radiated: Floats  # the power level's share of full power, times the share of the slot filled


def loads_of(network: Network, commands: Commands, queues: Queues) -> Loads:
    count, levels = network.station_count, network.radio.power_levels
    loads = Loads(*np.zeros((2, count), np.int64), *np.zeros((3, count)))
    for b in np.flatnonzero(commands.source).tolist():
        k = commands.user.item(b)
        ladder = network.ladder_of(k)
        rung = USUAL_RUNG if commands.rung is None else commands.rung.item(b)
        rung = rung or ladder.rung_at(network.threshold.item(k))
        threshold, packets = ladder.thresholds[rung - 1], ladder.packets[rung - 1]
        loads.level[b] = level = power_level(commands.power_of(b), levels)
        filled = min((queues.length.item(k) - queues.sent_part.item(k)) / packets, 1)
        loads.rung[b], loads.threshold[b], loads.packets[b] = rung, threshold, packets
        loads.radiated[b] = filled * level / levels
    return loads
