"""The users' packet queues, and how one slot moves them."""

from typing import NamedTuple

from heliocell.support.arrays import Bools, Ints
from heliocell.support.kernels import kernel


class UserCounts(NamedTuple):
    """Running totals, each [K]."""

    arrived: Ints
    delivered: Ints
    dropped: Ints
    delay_slots: Ints
    queued_slots: Ints
    outage_slots: Ints
    scheduled_slots: Ints


class Queues(NamedTuple):
    """Every user's waiting packets, oldest first."""

    length: Ints  # [K]
    head: Ints  # [K] where in `arrived_in` the oldest packet is
    arrived_in: Ints  # [K, buffer] a ring of arrival slots


@kernel
def move_packets(
    queues: Queues,
    counts: UserCounts,
    slot: int,
    user: Ints,
    ack: Bools,
    arrivals: Ints,
    outage_threshold: int,
) -> None:
    """Q ← min([Q - ack]⁺ + A, buffer), first in first out."""
    length, head, arrived_in = queues
    buffer = arrived_in.shape[1]
    for k in range(len(length)):
        counts.queued_slots[k] += length[k]
        counts.outage_slots[k] += int(length[k] >= outage_threshold)
    for b in range(len(user)):
        k = user[b]
        if k >= 0:
            counts.scheduled_slots[k] += 1
        if ack[b] and length[k] > 0:
            counts.delivered[k] += 1
            counts.delay_slots[k] += slot - arrived_in[k, head[k]]
            head[k] = (head[k] + 1) % buffer
            length[k] -= 1
    for k in range(len(length)):
        admitted = min(arrivals[k], buffer - length[k])
        for place in range(length[k], length[k] + admitted):
            arrived_in[k, (head[k] + place) % buffer] = slot
        length[k] += admitted
        counts.arrived[k] += arrivals[k]
        counts.dropped[k] += arrivals[k] - admitted
