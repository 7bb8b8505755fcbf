"""The users' packet queues, and how one slot moves them."""

from typing import NamedTuple

from heliocell.support.arrays import Bools, Floats, Ints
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
    dropped_in_dark: Ints  # These are among the `dropped`.
    real_bytes: Ints  # that were delivered, where the packets are real


def drop_in_dark(counts: UserCounts, packets: Ints) -> None:
    counts.dropped[:] += packets
    counts.dropped_in_dark[:] += packets


class Queues(NamedTuple):
    """Every user's waiting packets, oldest first."""

    length: Ints  # [K]
    head: Ints  # [K] where in `arrived_in` the oldest packet is
    arrived_in: Ints  # [K, buffer] a ring of arrival slots
    sent_part: Floats  # [K] of the oldest packet, which may span slots


@kernel
def move_packets(
    queues: Queues,
    counts: UserCounts,
    by_delay: Ints,
    by_user_and_delay: Ints,
    bin_of_delay: Ints,
    slot: int,
    user: Ints,
    ack: Bools,
    packets: Floats,
    arrivals: Ints,
    outage_threshold: int,
) -> None:
    """Q ← min([Q - ack · packets]⁺ + A, buffer), first in first out.

    `by_delay` counts the delivered packets. Its last entry takes all longer delays too.
    The two arrays after it are a `UserDelays`.
    """
    length, head, arrived_in, sent_part = queues
    buffer = arrived_in.shape[1]
    for k in range(len(length)):
        counts.queued_slots[k] += length[k]
        counts.outage_slots[k] += int(length[k] >= outage_threshold)
    for b in range(len(user)):
        k = user[b]
        if k >= 0:
            counts.scheduled_slots[k] += 1
        if not ack[b]:
            continue
        sent = min(sent_part[k] + packets[b], length[k])
        whole = int(sent + 1e-9)
        sent_part[k] = max(sent - whole, 0.0)
        for _ in range(whole):
            delay = slot - arrived_in[k, head[k]]
            counts.delay_slots[k] += delay
            delay = min(delay, len(by_delay) - 1)
            by_delay[delay] += 1
            by_user_and_delay[k, bin_of_delay[delay]] += 1
            head[k] = (head[k] + 1) % buffer
        counts.delivered[k] += whole
        length[k] -= whole
    for k in range(len(length)):
        admitted = min(arrivals[k], buffer - length[k])
        for place in range(length[k], length[k] + admitted):
            arrived_in[k, (head[k] + place) % buffer] = slot
        length[k] += admitted
        counts.arrived[k] += arrivals[k]
        counts.dropped[k] += arrivals[k] - admitted
