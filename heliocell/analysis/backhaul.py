"""The tiers above the agents, in one process: over a perfect backhaul, or the scenario's faults."""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from heliocell.control.fallback import AGENT_PATIENCE, ClusterPattern, decide_alone
from heliocell.control.held_pattern import HeldPattern
from heliocell.control.interfaces import Cells, Pattern, Report, Schedule
from heliocell.control.policies.base import Policy
from heliocell.model.commands import NOBODY
from heliocell.model.network import Derived, Network
from heliocell.scenario.settings.operations import FaultSettings
from heliocell.support.arrays import Bools, Samples
from heliocell.support.random_streams import Stream, generator


class Decision(NamedTuple):
    pattern: Pattern
    schedule: Schedule


class PerfectBackhaul:
    def __init__(self, policy: Policy, network: Network) -> None:
        self._bsc = HeldPattern(policy.bsc(network), network.control.dtx_period)
        self._cms = policy.cm(network, range(len(network.cluster_names)))

    def decide(self, slot: int, report: Report, csi: Samples) -> Decision:
        pattern = self._bsc.choose(slot, report)
        return Decision(pattern, self._cms.schedule(slot, pattern.on, report.schedule_weight, csi))


class FaultyBackhaul:
    """The real-time daemons' behaviour, slot by slot.

    A message is used from the first slot that starts once it has arrived, and an outage is
    noticed at once.
    """

    def __init__(self, policy: Policy, network: Network, faults: FaultSettings) -> None:
        self._network, self._faults = network, faults
        self._rng = generator(network.seed, Stream.FAULTS)
        clusters, period = range(len(network.cluster_names)), network.control.dtx_period
        self._bsc = HeldPattern(policy.bsc(network), period)
        self._cms = [policy.cm(network, [c]) for c in clusters]
        self._local = [
            ClusterPattern(network, c, HeldPattern(policy.bsc(network), period)) for c in clusters
        ]
        self._lone_success = Derived(network, Cells.whole(network).usual_success)
        self._bids: dict[int, list[tuple[int, Report]]] = defaultdict(list)
        self._patterns: dict[int, list[tuple[int, int, Pattern]]] = defaultdict(list)
        self._link_free_at: dict[tuple[str, int], int] = defaultdict(int)
        self._at_bsc = Report.empty(network)
        self._at_cm: dict[int, tuple[int, Pattern]] = {}
        self._toll = np.zeros(network.user_count)

    def decide(self, slot: int, report: Report, csi: Samples) -> Decision:
        network = self._network
        live = np.array([not self._is_out(f"agent {name}", slot) for name in network.station_names])
        if self._is_out("bsc", slot):
            self._at_cm.clear()
            self._bids.pop(slot, None)
            self._patterns.pop(slot, None)
        else:
            self._run_bsc(slot, report, live)
        user, beam = np.full(len(live), NOBODY), np.zeros((len(live), csi.shape[2]), np.complex64)
        for c, members in enumerate(network.members):
            heard = (
                (network.cluster_of == c)
                & live
                & (not self._is_out(f"cm {network.cluster_names[c]}", slot))
            )
            heard[members] &= [self._is_in_time() for _ in members]
            own = _only(report, heard, network)
            on = self._local[c].choose(
                slot, own, members[~heard[members]].tolist(), self._at_cm.get(c)
            )
            granted = self._cms[c].schedule(slot, on, own.schedule_weight, csi)
            for b in members[live[members]]:
                if heard[b] and not (self._faults.cluster_links and self._is_lost()):
                    user[b], beam[b] = granted.user[b], granted.beam[b]
                elif choice := self._decide_alone(b, report, csi):
                    user[b], beam[b] = network.first_user[b] + choice[0], choice[1]
        return Decision(Pattern(user >= 0, self._toll), Schedule(user, beam))

    def _run_bsc(self, slot: int, report: Report, live: Bools) -> None:
        network = self._network
        for b in np.flatnonzero(live).tolist():
            if not self._is_lost():
                self._bids[self._arrival(slot, "agent", b)].append((b, report))
        for b, bid in self._bids.pop(slot, []):
            users = network.users_of(b)
            self._at_bsc.on_price[b], self._at_bsc.dtx_weight[users] = (
                bid.on_price[b],
                bid.dtx_weight[users],
            )
        pattern = self._bsc.choose(slot, _only(self._at_bsc, live, network))
        # Over impaired links a pattern may answer older bids, as it always does on the daemons.
        answers = slot - self._faults.impairs_links
        for c in range(len(self._cms)):
            if not self._is_lost():
                sent = pattern._replace(toll=pattern.toll.copy())
                self._patterns[self._arrival(slot, "cm", c)].append((c, answers, sent))
        for c, answers, arrived in self._patterns.pop(slot, []):
            own = network.cluster_users(c)
            self._at_cm[c], self._toll[own] = (answers, arrived), arrived.toll[own]

    def _decide_alone(self, b: int, report: Report, csi: Samples) -> tuple[int, Samples] | None:
        users = self._network.users_of(b)
        own = Report(
            report.on_price[b : b + 1], report.dtx_weight[users], report.schedule_weight[users]
        )
        return decide_alone(
            own, self._lone_success()[users], csi[users, self._network.links.own[users.start]]
        )

    def _is_out(self, daemon: str, slot: int) -> bool:
        return self._faults.slots_left_out(daemon, slot) > 0

    def _is_lost(self) -> bool:
        return self._rng.random() < self._faults.loss

    def _delay_slots(self) -> float:
        delay_ms = self._faults.delay_ms + self._faults.jitter_ms * self._rng.random()
        return delay_ms / self._network.radio.slot_ms

    def _arrival(self, slot: int, kind: str, index: int) -> int:
        """A stream keeps its order."""
        link = kind, index
        self._link_free_at[link] = max(
            self._link_free_at[link], slot + math.ceil(self._delay_slots())
        )
        return self._link_free_at[link]

    def _is_in_time(self) -> bool:
        """Whether a bid reaches the CM soon enough for a grant to come back."""
        if not self._faults.cluster_links:
            return True
        return not self._is_lost() and self._delay_slots() + self._delay_slots() <= AGENT_PATIENCE


def _only(report: Report, stations: Bools, network: Network) -> Report:
    users = stations[network.station_of]
    return Report(
        report.on_price * stations, report.dtx_weight * users, report.schedule_weight * users
    )
