"""A CM's core: its stations' bids and the BSC's pattern in, a grant for each station out."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from heliocell.control.cluster.grants import granted
from heliocell.control.cluster.pattern import ClusterPattern
from heliocell.control.cluster.priced_search import PricedScheduler
from heliocell.control.cluster.pricing import ClusterPricingCore
from heliocell.control.core import Core, OnSlot, Wait
from heliocell.control.fault_filter import FaultFilter
from heliocell.control.interfaces import PolicyParts, Schedule, goes_by_prices_when_late
from heliocell.control.messages import Announcement, Bid, Grant, Message, Node, Send
from heliocell.control.prices import price_phases
from heliocell.control.rotation import Rotation
from heliocell.control.rounds import BidRounds
from heliocell.control.timing import PATTERN_PATIENCE, silent_slots
from heliocell.model.network import Network
from heliocell.support.arrays import Bools, Floats, Ints, Samples
from heliocell.support.samples import unpack_array


class ClusterSnapshot(NamedTuple):
    """A CM's last decision, with what it was made from."""

    run: str
    slots_done: int
    on: Bools
    weight: Floats
    csi: Samples
    user: Ints  # [B] whom each station serves
    without_bsc: bool
    by_prices: bool


class ClusterCore(Core):
    """Once each round of bids has closed, settles which stations are on and whom they serve."""

    def __init__(
        self,
        policy: PolicyParts,
        network: Network,
        cluster: int,
        send: Send,
        on_slot: OnSlot | None = None,
    ) -> None:
        super().__init__(send, on_slot)
        self._network, self._cluster = network, cluster
        self._members: list[int] = network.members[cluster].tolist()
        self._users = network.cluster_users(cluster)
        self._rounds = BidRounds(network, self._members)
        self._rotation = Rotation.of(network)
        self._csi = empty_csi(network)
        self._tolls = np.zeros(network.user_count)
        self._announcement: Announcement | None = None
        self._bsc_heard_in_slot = 0
        self._faults = FaultFilter(network, Node("cm", cluster))
        self._lost_pattern: tuple[str, int] | None = None  # the run and the slot of the latest
        self._snapshot: ClusterSnapshot | None = None
        self._pricing = ClusterPricingCore(network, cluster, send)
        self._priced_scheduler = PricedScheduler(network, cluster)
        self.adopt(policy)

    def adopt(self, policy: PolicyParts) -> None:
        """Decide by this policy from now on."""
        self._scheduler = policy.cm(self._network, [self._cluster])
        self._pattern = ClusterPattern(policy, self._network, self._cluster)
        self._may_go_by_prices = goes_by_prices_when_late(policy, self._network)

    def receive(self, message: Message, now: float) -> None:
        if isinstance(message, Bid):
            self._rounds.add(message, now, self._faults.is_lost(message))
            return
        if not isinstance(message, Announcement):
            self._pricing.receive(message, now)
            return
        if self._faults.is_lost(message):
            self._lost_pattern = message.run, message.slot
            return
        self._announcement = message
        self._tolls[self._users] = message.tolls
        if message.run == self.run:
            self._bsc_heard_in_slot = max(self.slot, message.slot)

    def advance(self, now: float) -> None:
        super().advance(now)
        self._pricing.advance(now)

    def snapshot(self) -> ClusterSnapshot | None:
        """None until a slot has been decided. It is good until the next `advance`."""
        return self._snapshot

    def _main_loop(self) -> Iterator[Wait]:
        rounds = self._rounds
        while True:
            yield from rounds.close_next()
            if self._begin_slot(rounds.current.run, rounds.current.slot):
                self._bsc_heard_in_slot = self.slot  # The BSC is taken to be there, at first.
            if not rounds.current.deadline_ms:
                yield Wait(lambda: self._may_stop_waiting() or self._is_pattern_lost())
            elif self._rotation and not self._is_bsc_silent():
                yield Wait(self._may_stop_waiting, rounds.current.time_at(PATTERN_PATIENCE))
            if not rounds.has_moved_on():
                self._decide([b for b in self._members if b in rounds.present])

    def _decide(self, bidders: list[int]) -> None:
        report, absent = self._rounds.report, self._rounds.absent()
        bids = [self._rounds.latest[b] for b in bidders if b not in absent]
        self._rounds.withdraw(absent)
        for bid in bids:
            assert bid.csi is not None
            channels = unpack_array(bid.csi).reshape(len(self._users), -1)
            self._csi[self._users, self._members.index(bid.station)] = channels
        announcement = self._usable_announcement()
        self.in_fallback = announcement is None
        weight = report.schedule_weight.copy()
        if by_prices := self._may_go_by_prices and not self._has_fresh_pattern(bids):
            outlook = self._pricing.outlook
            schedule = self._priced_scheduler.schedule(self.slot, outlook, report, self._csi)
            # For inspection, the other clusters' stations count as on if they mostly are.
            on = (schedule.user >= 0) | (
                outlook.activity[price_phases(self._network).of(self.slot)] >= 0.5
            )
        else:
            on = self._stations_on(announcement, bids)
            on[absent] = False
            schedule = self._scheduler.schedule(self.slot, on, weight, self._csi)
        for station in bidders:
            self._grant(station, on, schedule, by_prices)
        self.slots_done = self.slot + 1
        choice = on, weight, self._csi, schedule.user
        self._snapshot = ClusterSnapshot(
            self.run, self.slots_done, *choice, self.in_fallback, by_prices
        )

    def _stations_on(self, announcement: Announcement | None, bids: list[Bid]) -> Bools:
        if announcement is None and self._rotation:
            return self._pattern.in_rotation(self._rotation.pattern(self.slot), bids)
        if announcement is None:
            return self._pattern.without_bsc(self.slot, self._rounds.report)
        if announcement.is_rotation:
            return self._pattern.in_rotation(announcement.on, bids)
        if self._rotation:
            return announcement.on.copy()
        return self._pattern.corrected(announcement, bids)

    def _usable_announcement(self) -> Announcement | None:
        """Under a pattern list, only this very slot's will do."""
        announcement = self._announcement
        if self._has_this_slots_pattern():
            return announcement
        is_of_this_run = announcement is not None and announcement.run == self.run
        if is_of_this_run and not self._rotation and not self._is_bsc_silent():
            return announcement
        return None

    def _grant(self, station: int, on: Bools, schedule: Schedule, by_prices: bool) -> None:
        sent, interference, signal = granted(self._network, station, on, schedule, self._csi)
        tolls = self._tolls[self._network.users_by_station[station]].tolist()
        follows_bsc = self._has_this_slots_pattern() and not by_prices
        grant = Grant(
            self.run, self.slot, sent, tolls, on, follows_bsc, by_prices, interference, signal
        )
        self._send(Node("agent", station), grant)

    def _has_fresh_pattern(self, bids: list[Bid]) -> bool:
        """Whether the BSC's pattern answers these very bids."""
        if self._announcement is None or not self._has_this_slots_pattern():
            return False
        is_late = self._announcement.bid_is_late
        return is_late is None or not any(is_late[bid.station] for bid in bids)

    def _has_this_slots_pattern(self) -> bool:
        newest = self._announcement
        return newest is not None and newest.slot == self.slot and newest.run == self.run

    def _is_pattern_lost(self) -> bool:
        return self._lost_pattern == (self.run, self.slot)

    def _may_stop_waiting(self) -> bool:
        return self._has_this_slots_pattern() or self._rounds.has_moved_on()

    def _is_bsc_silent(self) -> bool:
        return self.slot - self._bsc_heard_in_slot > silent_slots(self._rounds.current.deadline_ms)


def empty_csi(network: Network) -> Samples:
    """Zeros [K, M, N], in the shape that a `Scheduler` takes."""
    return np.zeros((*network.links.gain.shape, network.radio.antennas), np.complex64)
