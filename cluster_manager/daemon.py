"""agents --CSI and bids--> CM <--pattern-- BSC, and then CM --grants--> agents."""

import time
from functools import partial

import numpy as np

from cluster_manager.inspection import ClusterDecision, schedule_view
from heliocell.control.fallback import ClusterPattern
from heliocell.control.held_pattern import HeldPattern
from heliocell.control.interfaces import Pattern, Schedule
from heliocell.control.policies.warm_up import empty_csi, warm_bsc, warm_cm
from heliocell.runtime.daemon import Daemon
from heliocell.runtime.rounds import Rounds
from heliocell.scenario.schema import Scenario
from heliocell.support.arrays import Bools
from heliocell.support.errors import find
from heliocell.wire.arrays import checked_numbers, checked_samples, pack_samples, unpack_samples
from heliocell.wire.bids import BidBook
from heliocell.wire.presence import SILENCE_S
from heliocell.wire.roster import Roster
from heliocell.wire.v1.backhaul_pb2 import Frame


class CmDaemon(Daemon):
    def __init__(self, scenario: Scenario, name: str) -> None:
        roster = Roster(scenario)
        cluster = find(name, scenario.clusters, "cluster")
        super().__init__(scenario, roster, roster.cms[cluster])
        policy, network, self.cluster = self.policy, self.network, cluster
        warm_cm(policy, network, cluster)
        warm_bsc(policy, network)
        self.adopt_policy()
        self._users = network.cluster_users(cluster)
        members = network.members[cluster].tolist()
        self._own_users = {b: network.users_of(b) for b in members}
        self._csi = empty_csi(network)
        self._csi_shape = len(self._users), network.radio.antennas
        self._packed_csi = dict.fromkeys(members, pack_samples(self._csi[self._users, 0]))
        self._bids = BidBook(network)
        self._rounds = Rounds(self.waiter)
        for b in members:
            receive = partial(self._receive_bid, b)
            self._rounds.agents[b] = self.accept_from(roster.agents[b], receive)
        self._bsc = self.connect_to(roster.bsc, self._receive_pattern)
        self._pattern_of, self._pattern_at = ("", 0), 0.0
        self._tolls = np.zeros(network.user_count)
        self._pattern = Pattern(np.zeros(network.station_count, np.bool_), self._tolls)
        self.decision: ClusterDecision | None = None
        self.views["Schedule"] = partial(schedule_view, self)

    def adopt_policy(self) -> None:
        self._scheduler = self.policy.cm(self.network, [self.cluster])
        chooser = HeldPattern(self.policy.bsc(self.network), self.network.control.dtx_period)
        self._local = ClusterPattern(self.network, self.cluster, chooser)

    async def main_loop(self) -> None:
        while True:
            header = await self._rounds.next()
            self.begin_slot(header.run, header.slot)
            if header.deadline_ms:
                on = self._newest_pattern(header.deadline_ms)
            elif await self._this_slots_pattern():
                on = self._pattern.on
            else:
                continue
            weight = self._bids.report.schedule_weight.copy()
            self._unpack_csi()
            schedule = self._scheduler.schedule(self.slot, on, weight, self._csi)
            self._grant(on, schedule)
            self.decision = ClusterDecision(on, weight, self._csi, schedule.user)
            self.slots_done = self.slot + 1

    async def _this_slots_pattern(self) -> bool:
        """Lockstep waits for it, unless the agents move on to a new run."""
        key = self.run, self.slot
        await self.waiter.until(lambda: self._pattern_of == key or self._rounds.has_moved_on)
        return self._pattern_of == key

    def _newest_pattern(self, slot_ms: float) -> Bools:
        """Real time never waits for the BSC. Without it, the cluster picks for itself."""
        absent = [b for b in self._rounds.agents if b not in self._rounds.present]
        for b in absent:
            self._bids.withdraw(b)
        # A BSC that hears no agent still sends heartbeats, so its patterns must be fresh too.
        is_fresh = time.monotonic() - self._pattern_at < max(SILENCE_S, 3 * slot_ms / 1000)
        self.in_fallback = not (self._bsc.alive and is_fresh and self._pattern_of[0] == self.run)
        newest = None if self.in_fallback else (self._pattern_of[1], self._pattern)
        return self._local.choose(self.slot, self._bids.report, absent, newest)

    def _unpack_csi(self) -> None:
        """Bids stay packed until now, so `_csi` holds still for a view of the last decision."""
        count, packed = len(self._packed_csi), b"".join(self._packed_csi.values())
        by_station = unpack_samples(packed, (count, *self._csi_shape), "the CSI")
        self._csi[self._users, :count] = by_station.swapaxes(0, 1)

    def _grant(self, on: Bools, schedule: Schedule) -> None:
        pattern = on.tobytes()
        for b in self._rounds.present:
            users, user = self._own_users[b], int(schedule.user[b])
            frame = Frame(run=self.run, slot=self.slot)
            grant = frame.grant
            grant.pattern = pattern
            grant.tolls.extend(self._tolls[users].tolist())
            if user >= 0:
                grant.on, grant.user = True, user - users.start
                grant.beam = pack_samples(schedule.beam[b])
            self._rounds.agents[b].send(frame)

    def _receive_bid(self, station: int, frame: Frame) -> None:
        bid = frame.bid
        csi = checked_samples(bid.csi, self._csi_shape, "the CSI")
        self._bids.enter(station, bid)
        self._packed_csi[station] = csi
        self._rounds.add(station, frame)

    def _receive_pattern(self, frame: Frame) -> None:
        body, stations = frame.pattern, self.network.station_count
        if len(body.on) != stations or len(body.idle) not in (0, stations):
            raise ValueError(f"the pattern is of {len(body.on)} stations")
        self._tolls[self._users] = checked_numbers(body.tolls, len(self._users), "tolls")
        on, idle = (np.frombuffer(flags, np.uint8) > 0 for flags in (body.on, body.idle))
        self._pattern = Pattern(on, self._tolls, idle if body.idle else None)
        self._pattern_of, self._pattern_at = (frame.run, frame.slot), self._bsc.heard_at
        self.waiter.notify()
