"""The queues of users whose packets are real. Such a packet comes at any time, and of any size."""

from collections import Counter, deque
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from heliocell.scenario.settings.physics import Traffic
from heliocell.support.arrays import Bools, Floats, Ints

if TYPE_CHECKING:  # `doctor` does without Numba, which that loads.
    from heliocell.model.books import Books

_ROUNDING_BYTES = 1e-6


class _Held(NamedTuple):
    packet: bytes
    size_bytes: int
    arrived_at: float


class RealQueue:
    """One user's, first in first out. What arrives during a slot can be sent from the next."""

    def __init__(
        self, traffic: Traffic, send: Callable[[bytes], None], now: Callable[[], float]
    ) -> None:
        """`send` takes each packet that is delivered. `now` is the time, in slots."""
        self._capacity, self._packet_bytes = traffic.buffer, traffic.packet_bytes
        self._send, self._now = send, now
        self._waiting: deque[_Held] = deque()
        self._arriving: list[_Held] = []
        self._waiting_bytes = 0
        self._sent_bytes = 0.0  # of the oldest packet, which may span slots
        self.is_open = False
        self.passed_while_open = 0
        # These are yet to be booked.
        self.newly_arrived = self._dropped = self._delivered_bytes = 0
        self._delivered_by_delay: Counter[int] = Counter()

    def __len__(self) -> int:
        return len(self._waiting) + len(self._arriving)

    @property
    def backlog(self) -> float:
        """What a slot could send, in packets of `traffic.packet_bytes`."""
        return (self._waiting_bytes - self._sent_bytes) / self._packet_bytes

    def put(self, packet: bytes, size_bytes: int) -> None:
        """It takes the airtime of `size_bytes`."""
        self.newly_arrived += 1
        if self.is_open:
            self.passed_while_open += 1
            self._deliver(packet, size_bytes, delay_slots=0)
        elif len(self) < self._capacity:
            self._arriving.append(_Held(packet, size_bytes, self._now()))
        else:
            self._dropped += 1

    def serve(self, packets: float) -> None:
        """Send as much as so many packets of `traffic.packet_bytes`."""
        self._sent_bytes += packets * self._packet_bytes
        waiting, now = self._waiting, self._now()
        while waiting and waiting[0].size_bytes <= self._sent_bytes + _ROUNDING_BYTES:
            packet, size_bytes, arrived_at = waiting.popleft()
            self._sent_bytes -= size_bytes
            self._waiting_bytes -= size_bytes
            self._deliver(packet, size_bytes, round(now - arrived_at))
        if not waiting:
            self._sent_bytes = 0.0

    def set_open(self, is_open: bool) -> None:
        """An open queue holds nothing back."""
        if is_open and not self.is_open:
            self.passed_while_open += len(self)
            self._admit()
            self.serve(self.backlog)
        self.is_open = is_open

    def clear(self) -> None:
        self._waiting.clear()
        self._waiting_bytes, self._sent_bytes = 0, 0.0

    def close_slot(self, user: int, books: "Books") -> int:
        """Book all that has happened since the slot before. Returns the packets that arrived."""
        self._admit()
        counts, arrived = books.users, self.newly_arrived
        counts.arrived[user] += arrived
        counts.dropped[user] += self._dropped
        counts.real_bytes[user] += self._delivered_bytes
        for delay_slots, packets in self._delivered_by_delay.items():
            books.deliver(user, delay_slots, packets)
        self.newly_arrived = self._dropped = self._delivered_bytes = 0
        self._delivered_by_delay.clear()
        return arrived

    def _admit(self) -> None:
        self._waiting += self._arriving
        self._waiting_bytes += sum(each.size_bytes for each in self._arriving)
        self._arriving.clear()

    def _deliver(self, packet: bytes, size_bytes: int, delay_slots: int) -> None:
        self._send(packet)
        self._delivered_bytes += size_bytes
        self._delivered_by_delay[delay_slots] += 1


# Given the function that takes each packet once it is delivered.
MakeQueue = Callable[[Callable[[bytes], None]], RealQueue]


class RealQueues:
    """Those of a whole network. It is false if there are none."""

    def __init__(self, by_user: Mapping[int, RealQueue], user_count: int) -> None:
        self.by_user = by_user
        self.is_emulated: Bools = ~np.isin(np.arange(user_count), list(by_user))

    def __bool__(self) -> bool:
        return bool(self.by_user)

    @property
    def passed_while_open(self) -> int:
        return sum(queue.passed_while_open for queue in self.by_user.values())

    def set_backlogs(self, backlog: Floats) -> None:
        for k, queue in self.by_user.items():
            backlog[k] = queue.backlog

    def serve(self, user: Ints, ack: Bools, packets: Floats) -> None:
        """Each is [B]."""
        for k, is_ack, count in zip(user.tolist(), ack.tolist(), packets.tolist(), strict=True):
            if is_ack and k in self.by_user:
                self.by_user[k].serve(count)

    def close_slot(self, books: "Books", arrivals: Ints, lengths: Ints) -> None:
        """Fills in the real users' `arrivals` and `lengths`, each [K]."""
        for k, queue in self.by_user.items():
            arrivals[k], lengths[k] = queue.close_slot(k, books), len(queue)

    def clear(self, users: Bools) -> None:
        for k, queue in self.by_user.items():
            if users[k]:
                queue.clear()
