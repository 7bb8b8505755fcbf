"""The emulator's end of the radio link."""

import math
import time

import zmq
from google.protobuf.message import DecodeError

from emulator.local_csi import LocalCsi
from heliocell.model.commands import Commands, Source
from heliocell.model.world import World
from heliocell.results.latency import LatencyHistogram
from heliocell.runtime.daemon import Daemon
from heliocell.support.arrays import Floats
from heliocell.support.names import slug
from heliocell.wire.arrays import total_power, unpack_samples
from heliocell.wire.curve import secure_radio
from heliocell.wire.presence import Presence
from heliocell.wire.radio_socket import RadioSocket
from heliocell.wire.roster import Member
from heliocell.wire.v1.radio_pb2 import (
    FromRadio,
    FromStation,
    StationHello,
    TransmitCommand,
)

_REMEMBERED_MISSES = 1000


class ConnectedAgent(Presence):
    """An agent, as the radio knows it."""

    def __init__(self, agent: Member, index: int) -> None:
        super().__init__(agent.label, agent.address)
        self.index = index
        self.key_name = slug(agent.name).encode()
        self.route: bytes | None = None
        self.started_unix_ns = 0
        self.waiting_for: list[str] = []
        self.state = b""


class RadioServer:
    """Sends each station its view of a slot, and gathers the commands that answer it."""

    def __init__(self, daemon: Daemon, world: World) -> None:
        network, address = world.network, daemon.scenario.deployment.radio
        daemon.security.require(address)
        self._daemon = daemon
        self._world = world
        self.stations = [ConnectedAgent(agent, b) for b, agent in enumerate(daemon.roster.agents)]
        self._by_name = dict(zip(network.station_names, self.stations, strict=True))
        self._by_route: dict[bytes, ConnectedAgent] = {}
        self._users = [network.users_of(b) for b in range(network.station_count)]
        self._local_csi = LocalCsi(network)
        self.commands = Commands.all_off(network.station_count, network.radio.antennas)
        self.unanswered: set[int] = set()
        self.opened_at = self._closes_at = 0.0
        self._sent_gains: Floats | None = None
        self._missed: dict[int, float] = {}
        self.latency = LatencyHistogram()
        self._socket = RadioSocket(zmq.ROUTER, self._receive)
        daemon.on_exit.callback(self._socket.close)
        if daemon.security.keys:
            secure_radio(self._socket, daemon.security.keys, daemon.on_exit)
        self._socket.bind(address)

    def open_slot(self, deadline_ms: float) -> None:
        world, last = self._world, self._world.last
        self.commands = Commands.all_off(*self.commands.beam.shape)
        self.unanswered = set(range(len(self.stations)))
        csi, network = self._local_csi.packed(world.channel), world.network
        has_news = self._sent_gains is not network.measured_gains.get(0)
        self._sent_gains = network.measured_gains.get(0)
        queues, arrivals = world.queues.tolist(), last.arrivals.tolist()
        sources, served, acks = last.source.tolist(), last.user.tolist(), last.ack.tolist()
        for b, (station, users) in enumerate(zip(self.stations, self._users, strict=True)):
            message = FromRadio(run=self._daemon.run, slot=world.slot)
            state = message.state
            state.deadline_ms, state.csi = deadline_ms, csi[b]
            state.queues.extend(queues[users])
            state.arrivals.extend(arrivals[users])
            state.last_source, state.last_ack = sources[b], acks[b]
            state.last_user = max(served[b] - users.start, 0)
            if has_news:
                state.gains.extend(network.measured_gains[b].ravel().tolist())
            station.state = message.SerializeToString()
        self.opened_at = time.monotonic()
        self._closes_at = self.opened_at + deadline_ms / 1000 if deadline_ms else math.inf
        for station in self.stations:
            if station.route:
                self._socket.send([station.route, station.state])

    def close_slot(self) -> Commands:
        """A station that has not answered stays off."""
        if self.unanswered:  # A late command still counts in the latency.
            self._missed[self._world.slot] = self.opened_at
            if len(self._missed) > _REMEMBERED_MISSES:
                del self._missed[next(iter(self._missed))]
        self.unanswered = set()
        return self.commands

    def _receive(self, parts: list[bytes]) -> None:
        route, sender = parts[0], parts.pop() if self._socket.names_sender else None
        try:
            message = FromStation.FromString(parts[-1])
            if message.HasField("hello"):
                self._greet(route, message.hello, sender)
            elif (station := self._by_route.get(route)) and sender in (None, station.key_name):
                station.heard()
                is_current = (message.run, message.slot) == (self._daemon.run, self._world.slot)
                if is_current and station.index in self.unanswered:
                    self._take(station, message.command)
                elif message.run == self._daemon.run and message.slot in self._missed:
                    self.latency.add(station.heard_at - self._missed[message.slot])
        except (DecodeError, ValueError) as error:
            self._daemon.faults.note("bad_command", error)
        self._daemon.waiter.notify()

    def _take(self, station: ConnectedAgent, command: TransmitCommand) -> None:
        b, users = station.index, self._users[station.index]
        self.latency.add(station.heard_at - self.opened_at)
        if station.heard_at > self._closes_at:
            return
        self.unanswered.remove(b)
        station.waiting_for = []
        if Source(command.source) == Source.OFF:
            return
        beam = unpack_samples(command.beam, self.commands.beam.shape[1:], f"{station.label}'s beam")
        if users.start + command.user >= users.stop or not total_power(command.beam) <= 1.001:
            raise ValueError(
                f"{station.label} named no user of its own, or a beam above unit power"
            )
        self.commands.source[b] = command.source
        self.commands.user[b] = users.start + command.user
        self.commands.beam[b] = beam

    def _greet(self, route: bytes, hello: StationHello, sender: bytes | None) -> None:
        station = self._by_name.get(hello.station)
        objection = self._daemon.roster.objection(hello)
        if station is None:
            objection = objection or f"there is no station {hello.station!r}"
        elif sender not in (None, station.key_name):
            objection = f"its CURVE key is not that of {station.label}"
        elif station.alive and station.started_unix_ns > hello.started_unix_ns:
            objection = f"a newer {station.label} has taken over; stop this one"
        if objection or station is None:
            self._daemon.faults.note("refused_peer", f"agent {hello.station!r}: {objection}")
            self._socket.send([route, FromRadio(refusal=objection).SerializeToString()])
            return
        self._by_route.pop(station.route or b"", None)
        self._by_route[route] = station
        station.route, station.started_unix_ns = route, hello.started_unix_ns
        self._daemon.changes.merge(hello.changes.changes)
        station.waiting_for = list(hello.missing)
        station.heard()
        here = FromRadio(
            run=self._daemon.run, slot=self._world.slot, changes=self._daemon.changes.shared()
        )
        self._socket.send([route, here.SerializeToString()])
        if station.index in self.unanswered:
            self._socket.send([route, station.state])
