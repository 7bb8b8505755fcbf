"""The floor: the same processes, transports and messages as a run, with no computing.

Each daemon here answers from a prepared message. Nothing is checked, decided, learned or drawn.
It is built on heliocell's own `Daemon`, `Peer` and `RadioSocket`, so their cost counts as floor.
"""

import asyncio
import json
import sys
import time

import zmq

from bs_agent.daemon import PAUSE_SHARE
from heliocell import load_scenario
from heliocell.results.latency import LatencyHistogram
from heliocell.runtime.daemon import Daemon
from heliocell.wire.radio_socket import RadioSocket
from heliocell.wire.roster import Roster
from heliocell.wire.v1.backhaul_pb2 import Bid, Frame, Grant, OnOffPattern
from heliocell.wire.v1.radio_pb2 import FromRadio, FromStation, SlotState, TransmitCommand
from testbed.lifeline import hold_lifeline

RUN = "00000000"


class Relay(Daemon):
    def __init__(self, scenario, roster, me):
        super().__init__(scenario, roster, me)
        network = self.network
        self.is_lockstep = scenario.run.clock == "lockstep"
        self.users = [0.5] * (network.user_count // network.station_count)
        self.beam, self.on = bytes(8 * network.radio.antennas), bytes(network.station_count)

    def csi(self, station):
        return self.beam * len(self.network.cluster_users(self.network.cluster_of[station]))

    async def main_loop(self):
        await asyncio.Event().wait()


def after(count_of_frames, act):
    """A receiver that acts once it has that many frames of a slot."""
    seen = {}

    def receive(frame):
        seen[frame.slot] = seen.get(frame.slot, 0) + 1
        if seen[frame.slot] == count_of_frames:
            del seen[frame.slot]
            act(frame.slot)

    return receive


def broadcast(peers, frame):
    def send(slot):
        frame.slot = slot
        for peer in peers:
            peer.send(frame)

    return send


class Bsc(Relay):
    def __init__(self, scenario, roster, index):
        super().__init__(scenario, roster, roster.bsc)
        cms = [self.accept_from(cm, lambda frame: None) for cm in roster.cms]
        pattern = OnOffPattern(
            on=self.on, idle=self.on, tolls=self.users * len(self.network.members[0])
        )
        receive = after(len(roster.agents), broadcast(cms, Frame(run=RUN, pattern=pattern)))
        for agent in roster.agents:
            self.accept_from(agent, receive)


class Cm(Relay):
    def __init__(self, scenario, roster, index):
        super().__init__(scenario, roster, roster.cms[index])
        members, agents = self.network.members[index], []
        grant = Frame(
            run=RUN, grant=Grant(on=True, beam=self.beam, tolls=self.users, pattern=self.on)
        )
        receive = after(len(members) + self.is_lockstep, broadcast(agents, grant))
        agents += [self.accept_from(roster.agents[b], receive) for b in members]
        self.connect_to(roster.bsc, receive if self.is_lockstep else lambda frame: None)


class Agent(Relay):
    def __init__(self, scenario, roster, index):
        super().__init__(scenario, roster, roster.agents[index])
        bsc = self.connect_to(roster.bsc, lambda frame: None)
        cm = self.connect_to(roster.cms[self.network.cluster_of[index]], self._granted)
        self._to_bsc = broadcast([bsc], Frame(run=RUN, bid=Bid(on_price=1, weights=self.users)))
        self._to_cm = broadcast(
            [cm], Frame(run=RUN, bid=Bid(on_price=1, weights=self.users, csi=self.csi(index)))
        )
        self._command = FromStation(run=RUN, command=TransmitCommand(source=1, beam=self.beam))
        self._socket = RadioSocket(zmq.DEALER, self._slot_began)
        self._socket.connect(scenario.deployment.radio)

    async def main_loop(self):
        await self.waiter.until(lambda: not self.missing())
        while not self.run:
            self._socket.send([b""])
            await asyncio.sleep(0.2)
        await super().main_loop()

    def _slot_began(self, parts):
        self.run, slot = RUN, FromRadio.FromString(parts[0]).slot
        self._to_cm(slot)
        if self.is_lockstep:
            self._to_bsc(slot)

    def _granted(self, frame):
        self._command.slot = frame.slot
        self._socket.send([self._command.SerializeToString()])
        if not self.is_lockstep:
            aside_s = self.network.radio.slot_ms / 1000 * PAUSE_SHARE
            asyncio.get_running_loop().call_later(aside_s, self._to_bsc, frame.slot)


class Emulator(Relay):
    def __init__(self, scenario, roster, index):
        super().__init__(scenario, roster, roster.emulator)
        self._routes, self._opened_at, self._answers = {}, {}, 0
        self._latency = LatencyHistogram()
        self._socket = RadioSocket(zmq.ROUTER, self._receive)
        self._socket.bind(scenario.deployment.radio)

    async def main_loop(self):
        stations, slots = self.network.station_count, self.scenario.run.slots
        counts = [1] * len(self.users)
        message = FromRadio(
            run=RUN, state=SlotState(deadline_ms=1, csi=self.csi(0), queues=counts, arrivals=counts)
        )
        await self.waiter.until(lambda: len(self._routes) == stations)
        started = time.monotonic()
        for slot in range(slots):
            message.slot, self._opened_at[slot] = slot, time.monotonic()
            for route in self._routes:
                self._socket.send([route, message.SerializeToString()])
            if self.is_lockstep:
                await self.waiter.until(lambda done=slot + 1: self._answers == stations * done)
            else:
                await asyncio.sleep(
                    started + (slot + 1) * self.network.radio.slot_ms / 1000 - time.monotonic()
                )
        rate = slots / (time.monotonic() - started)
        print(json.dumps({"slots_per_second": rate, "loop_latency_ms": self._latency.summary_ms()}))

    def _receive(self, parts):
        self._routes[parts[0]] = True
        if parts[1]:
            self._latency.add(
                time.monotonic() - self._opened_at[FromStation.FromString(parts[1]).slot]
            )
            self._answers += 1
        self.waiter.notify()


async def serve(file, role, index):
    scenario = load_scenario(file)
    kind = {"bsc": Bsc, "cm": Cm, "agent": Agent, "emulator": Emulator}[role]
    await kind(scenario, Roster(scenario), int(index)).serve(lambda: None)


if __name__ == "__main__":
    hold_lifeline()
    asyncio.run(serve(*sys.argv[1:]))
