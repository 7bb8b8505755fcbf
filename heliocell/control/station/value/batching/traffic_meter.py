"""What a station has lately seen of its traffic, and of what a slot can carry."""

from heliocell.control.offers import Situation
from heliocell.model.network import Network

_MEMORY_SLOTS = 400
_MEMORY_TRANSMISSIONS = 50


class TrafficMeter:
    """Running means: the arrival `rate`, and by user, a transmission's `packets` and `load`."""

    def __init__(self, network: Network, station: int) -> None:
        users = network.users_of(station)
        self.rate, self._slots_seen = 0.0, 0
        self.packets = [_lone_packets(network, k) for k in range(users.start, users.stop)]
        self.load = [1.0] * len(self.packets)
        rates = network.mcs_table_of(users.start).packets
        self._least_packets, self._most_packets = rates[0] / 2, rates[-1]
        self._last: Situation | None = None

    def add(self, now: Situation) -> tuple[int, list[int]]:
        """Returns the slots since the last call, and the packets that have left each queue."""
        last, self._last = self._last, now
        if last is None or now.slot <= last.slot:
            return 1, [0] * len(now.queues)
        self._slots_seen = min(self._slots_seen + 1, _MEMORY_SLOTS)
        self.rate += (sum(now.arrivals) - self.rate) / self._slots_seen
        changes = zip(last.queues, now.arrivals, now.queues, strict=True)
        gone = [max(before + came - after, 0) for before, came, after in changes]
        k, follows_on = now.last_user, now.slot == last.slot + 1
        # A short queue would show its own length, and not what a slot can carry.
        if k is not None and follows_on and last.queues[k] >= self._most_packets:
            packets = self.packets[k] + (gone[k] - self.packets[k]) / _MEMORY_TRANSMISSIONS
            self.packets[k] = max(packets, self._least_packets)
            self.load[k] += (now.last_load - self.load[k]) / _MEMORY_TRANSMISSIONS
        return now.slot - last.slot, gone


def _lone_packets(network: Network, user: int) -> float:
    """A first guess: the MCS of one antenna's mean signal, with no interference."""
    mcs_table, gains = network.mcs_table_of(user), network.path_gains(slice(user, user + 1))
    return mcs_table.packets[mcs_table.mcs_at(gains.item(0, network.station_of.item(user))) - 1]
