"""What each station's command puts on the air: its MCS, and its share of full power."""

from typing import NamedTuple

import numpy as np

from heliocell.model.commands import USUAL_MCS, Commands, power_level
from heliocell.model.network import Network
from heliocell.support.arrays import Floats, Ints


class Loads(NamedTuple):
    """Each is [B], and 0 where a station is off."""

    mcs: Ints
    level: Ints  # of power, counted from 1
    threshold: Floats
    packets: Floats  # that the MCS can carry
    radiated: Floats  # the power level's share of full power, times the share of the slot filled


def loads_of(network: Network, commands: Commands, backlog: Floats) -> Loads:
    """`backlog` [K] is the packets that each user has yet to be sent."""
    count, levels = network.station_count, network.radio.power_levels
    loads = Loads(*np.zeros((2, count), np.int64), *np.zeros((3, count)))
    for b in np.flatnonzero(commands.source).tolist():
        k = commands.user.item(b)
        mcs_table = network.mcs_table_of(k)
        mcs = USUAL_MCS if commands.mcs is None else commands.mcs.item(b)
        mcs = mcs or mcs_table.mcs_at(network.threshold.item(k))
        threshold, packets = mcs_table.thresholds[mcs - 1], mcs_table.packets[mcs - 1]
        loads.level[b] = level = power_level(commands.power_of(b), levels)
        filled = min(backlog.item(k) / packets, 1)
        loads.mcs[b], loads.threshold[b], loads.packets[b] = mcs, threshold, packets
        loads.radiated[b] = filled * level / levels
    return loads
