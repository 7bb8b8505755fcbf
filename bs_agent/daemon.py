"""radio and meter --> agent --bids--> BSC and CM --grant--> agent --command--> radio."""

import time
from typing import cast

import numpy as np

from bs_agent.emulated_battery import Charge
from bs_agent.radio import Radio, Slot
from bs_agent.supply import supply_for
from heliocell.control.fallback import decide_alone
from heliocell.control.policies import prepare
from heliocell.control.policy import Cells, Observation, Report
from heliocell.model.commands import UNKNOWN, power_source
from heliocell.model.network import Derived
from heliocell.model.scenario import Scenario
from heliocell.wire.arrays import checked_numbers, pack_samples, unpack_samples
from heliocell.wire.daemon import Daemon
from heliocell.wire.roster import Roster, index_of
from heliocell.wire.v1.backhaul_pb2 import Bid, Frame, Grant
from heliocell.wire.v1.radio_pb2 import (
    POWER_SOURCE_BATTERY,
    POWER_SOURCE_UNSPECIFIED,
    PowerSource,
    TransmitCommand,
)

# In real time, the share of a slot after which the agent stops waiting for its CM.
_PATIENCE = 0.75


class AgentDaemon(Daemon):
    def __init__(self, scenario: Scenario, name: str) -> None:
        roster = Roster(scenario)
        station = index_of(name, roster.agents, "station")
        super().__init__(scenario, roster, roster.agents[station])
        policy, network = prepare(scenario)
        self._cells = Cells(network, slice(station, station + 1))
        self._learner = policy.agent(self._cells)
        cluster = int(network.cluster_of[station])
        self._own_rows = network.station_of[network.cluster_users(cluster)] == station
        self._lone_success = Derived(
            network, lambda: self._cells.success(network.control.on_probability)
        )
        self._battery = supply_for(self, station)
        self._granted = Frame()
        self._tolls = np.zeros(self._cells.user_count)

        self._bsc = self.calls(roster.bsc, lambda frame: None)
        self._cm = self.calls(roster.cms[cluster], self._receive_grant)
        self._radio = Radio(self, network, station, self._confirm)
        self.peers.append(self._radio)

    async def main_loop(self) -> None:
        while True:
            slot = await self._radio.next_slot()
            self.enter(slot.run, slot.number)
            charge = await self._charge(slot)
            level = np.array([max(charge.level, 0)])  # An unknown battery counts as empty.
            report = self._learner.report(level, slot.queues)
            self._cm.send(_bid(slot, report, report.schedule_weight.tolist(), slot.state.csi))
            self._bsc.send(_bid(slot, report, report.dtx_weight.tolist()))
            grant = await self._grant(slot) or self._decide_alone(slot, report)
            source = cast("PowerSource", int(power_source(np.array(grant.on), level)[0]))
            self._radio.command(
                slot, TransmitCommand(source=source, user=grant.user, beam=grant.beam)
            )
            if slot.number > 0:
                self._learner.learn(self._observation(slot, charge))

    async def _charge(self, slot: Slot) -> Charge:
        charge = self._battery.charge()
        if charge.level == UNKNOWN and not slot.state.deadline_ms:
            await self.waiter.until(
                lambda: self._battery.charge().level != UNKNOWN or self._radio.has_moved_on
            )
            return self._battery.charge()
        return charge

    async def _grant(self, slot: Slot) -> Grant | None:
        def has_come() -> bool:
            return self._granted.slot == slot.number and self._granted.run == slot.run

        if not slot.state.deadline_ms:
            await self.waiter.until(lambda: has_come() or self._radio.has_moved_on)
        elif self._cm.alive:
            give_up_at = slot.received_at + _PATIENCE * slot.state.deadline_ms / 1000
            await self.waiter.until(has_come, give_up_at - time.monotonic())
        return self._granted.grant if has_come() else None

    def _decide_alone(self, slot: Slot, report: Report) -> Grant:
        csi = unpack_samples(slot.state.csi, self._radio.csi_shape, "csi")
        choice = decide_alone(report, self._lone_success(), csi[self._own_rows])
        return Grant(on=True, user=choice[0], beam=pack_samples(choice[1])) if choice else Grant()

    def _observation(self, slot: Slot, charge: Charge) -> Observation:
        state = slot.state
        served = np.zeros(self._cells.user_count, np.bool_)
        served[state.last_user : state.last_user + 1] = (
            state.last_source != POWER_SOURCE_UNSPECIFIED
        )
        arrivals, harvest = np.array(list(state.arrivals)), np.array([charge.harvest])
        return Observation(arrivals, harvest, served, served & state.last_ack, self._tolls)

    def _confirm(self, slot: Slot) -> None:
        self._battery.confirm(slot.run, slot.number, slot.state.last_source == POWER_SOURCE_BATTERY)

    def _receive_grant(self, frame: Frame) -> None:
        self._tolls[:] = checked_numbers(frame.grant.tolls, len(self._tolls), "tolls")
        self._granted = frame
        self.waiter.notify()


def _bid(slot: Slot, report: Report, weights: list[float], csi: bytes = b"") -> Frame:
    bid = Bid(on_price=report.on_price[0], weights=weights, csi=csi, gains=slot.state.gains)
    return Frame(run=slot.run, slot=slot.number, deadline_ms=slot.state.deadline_ms, bid=bid)
