"""ns-3 as the world's `Stack`: it holds the queues, and decides what gets through."""

from contextlib import ExitStack

import numpy as np

from heliocell.model.books import Books
from heliocell.model.commands import NOBODY
from heliocell.model.network import Network
from heliocell.model.stack import Feedback, OnAir
from heliocell.ns3.lte import LteNetwork, Tti
from heliocell.ns3.packets import PacketTracker
from heliocell.scenario.schema import Scenario
from heliocell.support.arrays import Ints
from heliocell.support.errors import RunError


class Ns3Stack:
    def __init__(self, scenario: Scenario, network: Network, cleanup: ExitStack) -> None:
        self._network, self._lte = network, LteNetwork(scenario, network, cleanup)
        self._packets = PacketTracker(network.user_count, network.cost.outage_threshold)
        self.counts = {"blocks": 0, "retransmissions": 0, "failed_blocks": 0, "lost_packets": 0}
        self.packet_bytes = np.array(self._lte.packet_bytes)
        self.last: Tti | None = None

    @property
    def packets_inside(self) -> int:
        return int(self._packets.inside.sum())

    def carry(self, slot: int, sent: OnAir, arrivals: Ints, queues: Ints, books: Books) -> Feedback:
        users, on = sent.user.tolist(), np.flatnonzero(sent.user != NOBODY).tolist()
        cqis = (
            [self._lte.threshold_cqis[k] for k in users] if sent.mcs is None else sent.mcs.tolist()
        )
        gains = [(users[b], sender, sent.gains.item(b, sender)) for b in on for sender in on]
        try:
            tti = self._lte.step(list(zip(users, cqis, strict=True)), gains, arrivals.tolist())
        except RunError as error:
            raise RunError(f"in slot {slot}, {error}") from None
        self.last = tti
        self._packets.book(slot, arrivals, tti, books)
        books.users.scheduled_slots[sent.user[on]] += 1
        queues[:] = np.ceil(tti.waiting).clip(max=self._network.buffer)
        self._count(tti)
        feedback = Feedback(np.full(len(users), NOBODY), np.zeros(len(users), np.bool_))
        for k, is_ack in tti.feedback:
            b = self._network.station_of[k]
            feedback.user[b], feedback.ack[b] = k, is_ack
        return feedback

    def _count(self, tti: Tti) -> None:
        self.counts["blocks"] += len(tti.blocks)
        self.counts["retransmissions"] += sum(is_again for _, is_again, _ in tti.blocks)
        self.counts["failed_blocks"] += sum(not is_ack for _, is_ack in tti.feedback)
        self.counts["lost_packets"] = self._packets.lost


def open_stack(scenario: Scenario, network: Network, cleanup: ExitStack) -> Ns3Stack | None:
    """None for the emulator's own. `cleanup` ends it."""
    return Ns3Stack(scenario, network, cleanup) if scenario.radio.stack == "ns3" else None
