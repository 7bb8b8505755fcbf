"""The emulator's end of the radio link."""

import time

import numpy as np
import zmq
from google.protobuf.message import DecodeError

from heliocell.model.commands import Commands, Source
from heliocell.model.world import World
from heliocell.wire.arrays import pack_samples, unpack_samples
from heliocell.wire.daemon import Daemon
from heliocell.wire.presence import Presence
from heliocell.wire.radio_socket import RadioSocket
from heliocell.wire.roster import Member
from heliocell.wire.security import require_protection
from heliocell.wire.v1.radio_pb2 import (
    FromRadio,
    FromStation,
    SlotState,
    StationHello,
    TransmitCommand,
)


class Station(Presence):
    """An agent, as the radio knows it."""

    def __init__(self, agent: Member, index: int) -> None:
        super().__init__(agent.label, agent.address)
        self.index = index
        self.route: bytes | None = None
        self.started_unix_ns = 0
        self.waiting_for: list[str] = []
        self.state = b""


class Radio:
    """Sends each station its view of a slot, and gathers the commands that answer it."""

    def __init__(self, daemon: Daemon, world: World) -> None:
        network, address = world.network, daemon.scenario.deployment.radio
        require_protection(daemon.scenario, address)
        self._daemon = daemon
        self._world = world
        self.stations = [Station(agent, b) for b, agent in enumerate(daemon.roster.agents)]
        self._by_name = dict(zip(network.station_names, self.stations, strict=True))
        self._by_route: dict[bytes, Station] = {}
        self._users = [network.users_of(b) for b in range(network.station_count)]
        self._cluster_users = [network.cluster_users(c) for c in network.cluster_of]
        self._place = network.links.own[network.first_user[:-1]].tolist()
        self.commands = Commands.all_off(network.station_count, network.radio.antennas)
        self.unanswered: set[int] = set()
        self.opened_at = 0.0
        self.latencies_s: list[float] = []
        self._socket = RadioSocket(zmq.ROUTER, self._receive)
        daemon.on_exit.callback(self._socket.close)
        self._socket.bind(address)

    def open_slot(self, deadline_ms: float) -> None:
        world, last = self._world, self._world.last
        self.commands = Commands.all_off(*self.commands.beam.shape)
        self.unanswered = set(range(len(self.stations)))
        self.latencies_s = []
        self.opened_at = time.monotonic()
        queues, arrivals = world.queues.tolist(), last.arrivals.tolist()
        sources, served, acks = last.source.tolist(), last.user.tolist(), last.ack.tolist()
        for b, (station, users) in enumerate(zip(self.stations, self._users, strict=True)):
            state = SlotState(
                deadline_ms=deadline_ms,
                csi=pack_samples(world.channel[self._cluster_users[b], self._place[b]]),
                queues=queues[users],
                arrivals=arrivals[users],
                last_source=sources[b],
                last_user=max(served[b] - users.start, 0),
                last_ack=acks[b],
            )
            message = FromRadio(run=self._daemon.run, slot=world.slot, state=state)
            station.state = message.SerializeToString()
            if station.route:
                self._socket.send([station.route, station.state])

    def close_slot(self) -> Commands:
        """A station that has not answered stays off."""
        self.unanswered = set()
        return self.commands

    def _receive(self, parts: list[bytes]) -> None:
        route = parts[0]
        try:
            message = FromStation.FromString(parts[-1])
            if message.HasField("hello"):
                self._greet(route, message.hello)
            elif station := self._by_route.get(route):
                station.heard()
                is_current = (message.run, message.slot) == (self._daemon.run, self._world.slot)
                if is_current and station.index in self.unanswered:
                    self._take(station, message.command)
        except (DecodeError, ValueError) as error:
            self._daemon.faults.note("bad_command", error)
        self._daemon.waiter.notify()

    def _take(self, station: Station, command: TransmitCommand) -> None:
        b, users = station.index, self._users[station.index]
        self.unanswered.remove(b)
        self.latencies_s.append(station.heard_at - self.opened_at)
        station.waiting_for = []
        if Source(command.source) == Source.OFF:
            return
        beam = unpack_samples(command.beam, self.commands.beam.shape[1:], f"{station.label}'s beam")
        if users.start + command.user >= users.stop or np.vdot(beam, beam).real > 1.001:
            raise ValueError(f"{station.label} named no user of its own, or too strong a beam")
        self.commands.source[b] = command.source
        self.commands.user[b] = users.start + command.user
        self.commands.beam[b] = beam

    def _greet(self, route: bytes, hello: StationHello) -> None:
        station = self._by_name.get(hello.station)
        objection = self._daemon.roster.objection(hello)
        if station is None:
            objection = objection or f"there is no station {hello.station!r}"
        elif station.alive and station.started_unix_ns > hello.started_unix_ns:
            objection = f"a newer {station.label} has taken over; stop this one"
        if objection or station is None:
            self._daemon.faults.note("refused_peer", f"agent {hello.station!r}: {objection}")
            self._socket.send([route, FromRadio(refusal=objection).SerializeToString()])
            return
        self._by_route.pop(station.route or b"", None)
        self._by_route[route] = station
        station.route, station.started_unix_ns = route, hello.started_unix_ns
        station.waiting_for = list(hello.missing)
        station.heard()
        here = FromRadio(run=self._daemon.run, slot=self._world.slot).SerializeToString()
        self._socket.send([route, station.state if station.index in self.unanswered else here])
