"""One slot of the physical network: what gets through, and how queues and batteries move."""

from typing import NamedTuple

from heliocell.model.arrays import Bools, Floats, Ints, Samples
from heliocell.model.beams import received_power
from heliocell.model.commands import Source
from heliocell.model.compiled import kernel
from heliocell.model.interference import noise_and_far_power
from heliocell.model.network import Links

_BATTERY, _GRID = int(Source.BATTERY), int(Source.GRID)


class UserCounts(NamedTuple):
    """Running totals, each [K]."""

    arrived: Ints
    delivered: Ints
    dropped: Ints
    delay_slots: Ints
    queued_slots: Ints
    outage_slots: Ints
    scheduled_slots: Ints


class StationCounts(NamedTuple):
    """Running totals, each [B]."""

    harvested: Ints
    used: Ints
    spilled: Ints
    active_slots: Ints
    grid_slots: Ints


class Queues(NamedTuple):
    length: Ints  # [K]
    head: Ints  # [K] where in `arrived_in` the oldest packet is
    arrived_in: Ints  # [K, buffer] a ring of arrival slots


@kernel
def receive(
    links: Links, channel: Samples, on: Bools, user: Ints, beam: Samples, sinr: Floats, ack: Bools
) -> None:
    """Each station's `sinr` and `ack` [B] at the user it serves, from the beams really sent."""
    for b in range(len(on)):
        sinr[b], ack[b] = 0.0, False
        if not on[b]:
            continue
        k = user[b]
        signal, unwanted = 0.0, noise_and_far_power(links.far_gain[k], on)
        for link in range(links.station.shape[1]):
            sender = links.station[k, link]
            if sender == b:
                signal = received_power(channel[k, link], beam[b])
            elif on[sender]:
                unwanted += received_power(channel[k, link], beam[sender])
        sinr[b] = signal / unwanted
        ack[b] = sinr[b] >= links.threshold[k]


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
        counts.outage_slots[k] += length[k] >= outage_threshold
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


@kernel
def move_energy(
    level: Ints, capacity: Ints, real: Bools, counts: StationCounts, source: Ints, harvest: Ints
) -> None:
    """E ← min(E - used + A, capacity). A call on an empty battery is changed to the grid.

    A `real` battery is not modelled: its station's word on the source is taken.
    """
    for b in range(len(level)):
        if not real[b]:
            if source[b] == _BATTERY and level[b] == 0:
                source[b] = _GRID
            used = int(source[b] == _BATTERY)
            stored = min(harvest[b], capacity[b] - level[b] + used)
            level[b] += stored - used
            counts.harvested[b] += harvest[b]
            counts.used[b] += used
            counts.spilled[b] += harvest[b] - stored
        counts.active_slots[b] += source[b] > 0
        counts.grid_slots[b] += source[b] == _GRID
