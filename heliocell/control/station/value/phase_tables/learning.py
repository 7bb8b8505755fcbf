"""What a station learns for its decision process: its arrivals, and what a try at sending gives.

A *try* is a slot in which the table says to send. The link may still hold back.
Both forget by the count of what they have seen, and not by time. So their means are as precise at
any load: to about a tenth, for 100 samples.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from heliocell.control.offers import Sent
from heliocell.control.station.value.phase_tables.bins import BacklogBins
from heliocell.model.network import Network
from heliocell.support.arrays import Floats

MEMORY_SAMPLES = 100
# The link is learned apart for up to this many parts of a period.
SEGMENTS = 20
# A segment, or a user, that has seldom been tried is like the rest: they count as this many tries.
_PRIOR_TRIES = 3


class ArrivalMeter:
    """Counts the slots by how many packets came in them, so that a file stays one burst."""

    def __init__(self, bins: BacklogBins, users: int) -> None:
        self._bins = bins
        self.slots_by_size = np.zeros(bins.count)
        self.packets_by_user = np.zeros(users)
        self._empty_slots = 0
        self._unread: list[Sequence[int]] = []

    def state(self) -> dict[str, Floats]:
        return {"slots_by_size": self.slots_by_size, "packets_by_user": self.packets_by_user}

    def add(self, arrivals: Sequence[int]) -> None:
        if any(arrivals):
            self._unread.append(arrivals)
        else:
            self._empty_slots += 1

    def update(self) -> None:
        """Take in what was added."""
        bursts = np.array(self._unread, np.float64).reshape(-1, len(self.packets_by_user))
        # A silence as long as the memory was shows that the traffic has changed.
        silence = self._empty_slots / max(self.slots_by_size.sum(), 1) if not len(bursts) else 0
        kept = np.exp(-len(bursts) / MEMORY_SAMPLES - silence)
        self.slots_by_size *= kept
        self.slots_by_size += self._bins.chances(bursts.sum(axis=1)).sum(axis=0)
        self.slots_by_size[0] += self._empty_slots
        self.packets_by_user[:] = kept * self.packets_by_user + bursts.sum(axis=0)
        self._empty_slots, self._unread = 0, []

    @property
    def size_chances(self) -> Floats:
        slots = self.slots_by_size.sum()
        chances: Floats = self.slots_by_size / slots if slots else np.eye(self._bins.count)[0]
        return chances

    @property
    def arrival_rates(self) -> Floats:
        """Packets in a slot, by user."""
        rates: Floats = self.packets_by_user / max(self.slots_by_size.sum(), 1)
        return rates


class Tries(NamedTuple):
    """The means of a try at sending, for each segment of the period."""

    sends: Floats  # the chance that it is worth its price on that slot's channel
    succeeds: Floats  # the chance that it is sent, and gets through
    packets: Floats  # that it can carry, if it gets through
    load: Floats  # as a share of a full slot at full power, if it is sent with enough to fill it
    harm: Floats  # that it is charged for the neighbours' loss


class LinkMeter:
    """Each row of sums has the tries, sends, successes, packets, load and harm."""

    def __init__(self, network: Network, station: int) -> None:
        users = range(network.user_count)[network.users_of(station)]
        self._first_guess = np.array([_lone_packets(network, k) for k in users])
        self.by_segment = np.zeros((SEGMENTS, 6))
        self.by_user = np.zeros((len(users), 2))  # successes, and packets
        self._unread: list[tuple[int, Sequence[int], Sent | None]] = []

    def state(self) -> dict[str, Floats]:
        return {"link_by_segment": self.by_segment, "link_by_user": self.by_user}

    def add(self, segment: int, queues: Sequence[int], sent: Sent | None) -> None:
        """A try with these queues. `sent` is None if the station held back."""
        self._unread.append((segment, queues, sent))

    def update(self) -> None:
        tries, self._unread = self._unread, []
        # Stations that take turns each use a few of the segments.
        kept = np.exp(-len(tries) / (4 * MEMORY_SAMPLES))
        self.by_segment *= kept
        self.by_user *= kept
        for segment, queues, sent in tries:
            self.by_segment[segment] += _sums(queues, sent)
            if sent:
                self.by_user[sent.user] += sent.success, sent.success * sent.packets

    @property
    def packets_by_user(self) -> Floats:
        """What a slot carries to each, if it gets through."""
        successes, packets = self.by_user.T
        means: Floats = (packets + self._first_guess) / (successes + 1)
        return means

    def tries(self) -> Tries:
        overall = self.by_segment.sum(axis=0) + np.array([1, 1, 1, self._first_guess.mean(), 1, 0])
        sums = self.by_segment + _PRIOR_TRIES * overall / overall[0]
        tries, sends, successes, packets, load, harm = sums.T
        return Tries(
            sends / tries, successes / tries, packets / successes, load / sends, harm / tries
        )


def _lone_packets(network: Network, user: int) -> float:
    """A first guess: the MCS of one antenna's mean signal, with no interference."""
    mcs_table, gains = network.mcs_table_of(user), network.path_gains(slice(user, user + 1))
    return mcs_table.packets[mcs_table.mcs_at(gains.item(0, network.station_of.item(user))) - 1]


def _sums(queues: Sequence[int], sent: Sent | None) -> tuple[float, ...]:
    if sent is None:
        return 1, 0, 0, 0, 0, 0
    queue, packets, load = max(queues[sent.user], 1), sent.packets, sent.load
    if queue < packets and queue < sum(queues):  # The slot has no room for another user's packets.
        packets = queue
    elif queue < packets:
        load *= packets / queue
    return 1, 1, sent.success, sent.success * packets, load, sent.harm
