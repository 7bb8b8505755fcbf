"""Follows each packet from its arrival until ns-3 delivers it, or is seen to have lost it."""

from collections import deque

import numpy as np

from heliocell.model.books import Books
from heliocell.ns3.lte import Tti
from heliocell.support.arrays import Ints


class PacketTracker:
    """RLC delivers in order. So a packet is lost once a later one has been delivered."""

    def __init__(self, users: int, outage_threshold: int) -> None:
        self.lost = 0
        self._outage_threshold = outage_threshold
        self._arrived_in: list[deque[int]] = [deque() for _ in range(users)]
        self._oldest_number = [0] * users

    @property
    def inside(self) -> Ints:
        """[K]"""
        return np.array(list(map(len, self._arrived_in)))

    def book(self, slot: int, arrivals: Ints, tti: Tti, books: Books) -> None:
        counts, inside = books.users, self.inside
        counts.queued_slots[:] += inside
        counts.outage_slots[:] += inside >= self._outage_threshold
        for k, number in tti.delivered:
            passed_over, self._oldest_number[k] = number - self._oldest_number[k], number + 1
            for _ in range(passed_over):
                self._arrived_in[k].popleft()
            self.lost += passed_over
            counts.dropped[k] += passed_over
            books.deliver(k, slot - self._arrived_in[k].popleft())
            books.files.leave(slot, k, passed_over, are_lost=True)
            books.files.leave(slot, k, 1)
        for waiting, admitted in zip(self._arrived_in, tti.admitted, strict=True):
            waiting.extend([slot] * admitted)
        counts.arrived[:] += arrivals
        counts.dropped[:] += arrivals - tti.admitted
        books.files.arrive(slot, arrivals, np.array(tti.admitted))
