"""radio and meter --> agent --bids--> BSC and CM --grant--> agent --command--> radio."""

import time
from collections.abc import Sequence
from functools import partial

import numpy as np

from bs_agent.checkpoints import CheckpointKeeper
from bs_agent.emulated_battery import Charge
from bs_agent.inspection import Logbook, station_view, user_view
from bs_agent.radio_link import RadioLink, Slot
from bs_agent.supply import supply_for
from heliocell.control.fallback import AGENT_PATIENCE, decide_alone
from heliocell.control.interfaces import Agent, Cells, Observation, Report
from heliocell.control.station.checkpoint import Checkpoint, start_from_earlier_run
from heliocell.model.commands import UNKNOWN, power_source
from heliocell.model.network import Derived
from heliocell.runtime.daemon import Daemon
from heliocell.scenario.schema import Scenario
from heliocell.support.errors import find
from heliocell.wire.arrays import checked_numbers, pack_samples, unpack_samples
from heliocell.wire.roster import Roster
from heliocell.wire.v1.backhaul_pb2 import Frame, Grant
from heliocell.wire.v1.inspect_pb2 import Status
from heliocell.wire.v1.radio_pb2 import (
    POWER_SOURCE_BATTERY,
    POWER_SOURCE_UNSPECIFIED,
)

# In real time, the BSC's bid and learning wait for this share of a slot after the command, so that
# they take no core from another station's fast loop.
ASIDE_SHARE = 0.15
# The power source, by whether the station is on and whether its battery holds a unit.
_SOURCES = power_source(np.array([[False], [True]]), np.array([0, 1])).tolist()


class AgentDaemon(Daemon):
    def __init__(self, scenario: Scenario, name: str) -> None:
        roster = Roster(scenario)
        station = find(name, [agent.name for agent in roster.agents], "station")
        super().__init__(scenario, roster, roster.agents[station])
        network = self.network
        self.cells = Cells(network, slice(station, station + 1))
        self.supply = supply_for(self, station)
        self._checkpoints = CheckpointKeeper(self)
        self._checkpoints.keep(Checkpoint(name, "ledger", [], self.supply.state()))
        self.learners: dict[str, Agent] = {}
        self.adopt_policy()
        self.logbook = Logbook(self.cells.user_count)
        self.views["User"] = partial(user_view, self)
        cluster = int(network.cluster_of[station])
        self._own_rows = network.station_of[network.cluster_users(cluster)] == station
        self._lone_success = Derived(network, self.cells.usual_success)
        self._granted = Frame()
        self.tolls: Sequence[float] = [0.0] * self.cells.user_count

        self._bsc = self.connect_to(roster.bsc, lambda frame: None)
        self._cm = self.connect_to(roster.cms[cluster], self._receive_grant)
        self._radio = RadioLink(self, network, station, self._confirm)
        self.peers.append(self._radio)

    def adopt_policy(self) -> None:
        """A policy that is switched back to has not forgotten."""
        if self.policy_name not in self.learners:
            learner, is_first = self.policy.agent(self.cells), not self.learners
            self.learners[self.policy_name] = learner
            resumed = self._checkpoints.keep(Checkpoint.of(learner, 0, self.policy_name))
            if is_first and not resumed:
                start_from_earlier_run(learner, self.scenario)
        self.learner = self.learners[self.policy_name]

    def status(self) -> Status:
        status = super().status()
        status.station.CopyFrom(station_view(self))
        return status

    async def main_loop(self) -> None:
        while True:
            slot = await self._radio.next_slot()
            self.begin_slot(slot.run, slot.number)
            charge = await self._charge(slot)
            level = np.array([max(charge.level, 0)])  # An unknown battery counts as empty.
            report = self.learner.report(level, slot.queues)
            self._cm.send(_bid(slot, report, report.schedule_weight.tolist(), slot.state.csi))
            if not slot.state.deadline_ms:
                self._bsc.send(_bid(slot, report, report.dtx_weight.tolist()))
            granted = await self._grant(slot)
            grant = granted or self._decide_alone(slot, report)
            source = _SOURCES[grant.on][charge.level > 0]
            self._radio.command(slot, source, grant.user, grant.beam)
            if slot.state.deadline_ms:
                aside_s = ASIDE_SHARE * slot.state.deadline_ms / 1000
                await self.waiter.until(lambda: self._radio.has_moved_on, aside_s)
                self._bsc.send(_bid(slot, report, report.dtx_weight.tolist()))
            if slot.number > 0:
                self.learner.learn(self._observation(slot, charge))
            self.in_fallback, self.slots_done = granted is None, slot.number + 1
            self.logbook.add(charge, slot.queues, grant, source, self.in_fallback)

    async def _charge(self, slot: Slot) -> Charge:
        if self.scenario.faults.slots_left_out("broker", slot.number):
            return Charge()
        charge = self.supply.charge()
        if charge.level == UNKNOWN and not slot.state.deadline_ms:
            await self.waiter.until(
                lambda: self.supply.charge().level != UNKNOWN or self._radio.has_moved_on
            )
            return self.supply.charge()
        return charge

    async def _grant(self, slot: Slot) -> Grant | None:
        def has_come() -> bool:
            return self._granted.slot == slot.number and self._granted.run == slot.run

        if not slot.state.deadline_ms:
            await self.waiter.until(lambda: has_come() or self._radio.has_moved_on)
        elif self._cm.alive:
            give_up_at = slot.received_at + AGENT_PATIENCE * slot.state.deadline_ms / 1000
            await self.waiter.until(has_come, give_up_at - time.monotonic())
        return self._granted.grant if has_come() else None

    def _decide_alone(self, slot: Slot, report: Report) -> Grant:
        csi = unpack_samples(slot.state.csi, self._radio.csi_shape, "csi")
        choice = decide_alone(report, self._lone_success(), csi[self._own_rows])
        return Grant(on=True, user=choice[0], beam=pack_samples(choice[1])) if choice else Grant()

    def _observation(self, slot: Slot, charge: Charge) -> Observation:
        state = slot.state
        served = np.zeros(self.cells.user_count, np.bool_)
        served[state.last_user : state.last_user + 1] = (
            state.last_source != POWER_SOURCE_UNSPECIFIED
        )
        arrivals, harvest = np.array(state.arrivals[:]), np.array([charge.harvest])
        return Observation(arrivals, harvest, served, served & state.last_ack, np.array(self.tolls))

    def _confirm(self, slot: Slot) -> None:
        self.supply.confirm(slot.run, slot.number, slot.state.last_source == POWER_SOURCE_BATTERY)

    def _receive_grant(self, frame: Frame) -> None:
        self.tolls = checked_numbers(frame.grant.tolls, len(self.tolls), "tolls")
        self._granted = frame
        self.waiter.notify()


def _bid(slot: Slot, report: Report, weights: list[float], csi: bytes = b"") -> Frame:
    frame = Frame(run=slot.run, slot=slot.number, deadline_ms=slot.state.deadline_ms)
    bid = frame.bid  # Filled in place: a message that is passed in gets copied.
    bid.on_price, bid.csi = report.on_price.item(0), csi
    bid.weights.extend(weights)
    if gains := slot.state.gains:
        bid.gains.extend(gains)
    return frame
