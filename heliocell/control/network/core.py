"""The BSC's core: bids in, a pattern out."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from heliocell.control.core import Core, OnSlot, Wait
from heliocell.control.fault_filter import FaultFilter
from heliocell.control.held_pattern import HeldPattern
from heliocell.control.interfaces import Pattern, PolicyParts
from heliocell.control.messages import BSC, Announcement, Bid, Message, Node, Send
from heliocell.control.network.chooser import SearchChooser
from heliocell.control.network.explanation import Explanation
from heliocell.control.network.pricing import NetworkPricingCore
from heliocell.control.rotation import Rotation
from heliocell.control.rounds import BidRounds
from heliocell.model.network import Network
from heliocell.support.arrays import Bools


class NetworkSnapshot(NamedTuple):
    """The BSC's last decision."""

    run: str
    slots_done: int
    on: Bools
    unheard: list[int]  # stations with no bid that counts
    is_rotation: bool  # whether the rotation's pattern took the place of the policy's
    is_real_time: bool
    explain: Callable[[int], Explanation] | None  # by station, if the policy weighs prices


class NetworkCore(Core):
    """Chooses a pattern once each round of bids has closed, and announces it to every CM."""

    def __init__(
        self, policy: PolicyParts, network: Network, send: Send, on_slot: OnSlot | None = None
    ) -> None:
        super().__init__(send, on_slot)
        self._network, self._faults = network, FaultFilter(network, BSC)
        self._rounds = BidRounds(network, range(network.station_count))
        self._rotation = Rotation.of(network)
        self._users_by_cm = {Node("cm", c): each for c, each in enumerate(network.users_by_cluster)}
        # Under a pattern list, a slot must get only one pattern. A BSC that joins a run may have
        # announced one just before it restarted, so it keeps quiet for the length of a slot.
        self._quiet_until = -math.inf
        self._pricing = NetworkPricingCore(network, send)
        self.adopt(policy)

    def adopt(self, policy: PolicyParts) -> None:
        """Decide by this policy from now on."""
        self._chooser = HeldPattern(policy.bsc(self._network), self._network.control.dtx_period)
        self._has_random_dtx = policy.has_random_dtx
        self._snapshot: NetworkSnapshot | None = None

    def receive(self, message: Message, now: float) -> None:
        if isinstance(message, Bid):
            self._rounds.add(message, now, self._faults.is_lost(message))
        else:
            self._pricing.receive(message, now)

    def advance(self, now: float) -> None:
        super().advance(now)
        self._pricing.advance(now)

    def snapshot(self) -> NetworkSnapshot | None:
        """None until a slot has been decided."""
        return self._snapshot

    def _main_loop(self) -> Iterator[Wait]:
        rounds = self._rounds
        while True:
            yield from rounds.close_next()
            is_first_slot_ever = not self.run and rounds.current.slot == 0
            if self._begin_slot(rounds.current.run, rounds.current.slot):
                self._chooser.release()
                if not is_first_slot_ever:
                    self._quiet_until = rounds.current.time_at(1)
            late = rounds.absent()
            unheard = [b for b in late if not rounds.has_recent_bid(b)]
            rounds.withdraw(unheard)
            if not self._rotation:
                pattern, is_rotation = self._chooser.choose(self.slot, rounds.report), False
            elif self._now < self._quiet_until:
                continue
            else:
                pattern, is_rotation = self._choose_safely(self._rotation.pattern(self.slot))
            self._announce(pattern, late, unheard, is_rotation)
            self._record(pattern.on, unheard, is_rotation)
            if self.on_decided:
                self.on_decided()

    def _choose_safely(self, rotation: Bools) -> tuple[Pattern, bool]:
        """By the third rule in rotation.py. Also returns whether the rotation had to be used."""
        rounds = self._rounds
        promised = np.zeros_like(rotation)
        for b in rounds.present.difference(rounds.absent()):
            promised[b] = rounds.latest[b].off_unless_told
        # Ignore stations that have neither promised nor have a turn: they may not hear the pattern.
        rounds.withdraw(np.flatnonzero(~promised & ~rotation).tolist())
        chosen = self._chooser.choose(self.slot, rounds.report)
        would_clash = (rotation & ~promised & ~chosen.on).any()
        # Random DTX would never make up for the turns that the stations with promises lose.
        if would_clash or (self._has_random_dtx and not promised.all()):
            return Pattern(rotation, chosen.toll), True
        return chosen, False

    def _announce(
        self, pattern: Pattern, late: list[int], unheard: list[int], is_rotation: bool
    ) -> None:
        flags = pattern.idle, self._flags(late), self._flags(unheard), is_rotation
        for cm, users in self._users_by_cm.items():
            tolls = pattern.toll[users].tolist()
            self._send(cm, Announcement(self.run, self.slot, pattern.on, tolls, *flags))

    def _flags(self, stations: list[int]) -> Bools | None:
        if not stations:
            return None
        flags = np.zeros(self._network.station_count, np.bool_)
        flags[stations] = True
        return flags

    def _record(self, on: Bools, unheard: list[int], is_rotation: bool) -> None:
        chooser = self._chooser.inner
        explain = chooser.explain if isinstance(chooser, SearchChooser) else None
        self.slots_done = self.slot + 1
        is_real_time = self._rounds.current.deadline_ms > 0
        self._snapshot = NetworkSnapshot(
            self.run, self.slots_done, on, unheard, is_rotation, is_real_time, explain
        )
