"""The emulator's end of the radio link: a ZeroMQ socket that the agents connect to."""

import time

import zmq
from google.protobuf.message import DecodeError

from heliocell.emulation.radio import EmulatedRadio
from heliocell.model.site.sites import EmulatedSites
from heliocell.runtime.daemon import Daemon
from heliocell.support.names import slug
from heliocell.wire.books import read_books
from heliocell.wire.curve import secure_radio
from heliocell.wire.presence import SILENCE_S, Presence
from heliocell.wire.radio_messages import read_command, write_state
from heliocell.wire.radio_socket import RadioSocket
from heliocell.wire.roster import Member
from heliocell.wire.v1.radio_pb2 import FromRadio, FromStation, StationHello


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
    """Connects the emulated radio to its agents, and turns strangers away."""

    def __init__(self, daemon: Daemon, radio: EmulatedRadio, sites: EmulatedSites | None) -> None:
        address = daemon.scenario.deployment.radio
        daemon.security.require(address)
        self._daemon, self._radio, self._sites = daemon, radio, sites
        self.stations = [ConnectedAgent(agent, b) for b, agent in enumerate(daemon.roster.agents)]
        self._by_name = dict(zip(daemon.network.station_names, self.stations, strict=True))
        self._by_route: dict[bytes, ConnectedAgent] = {}
        self._socket = RadioSocket(zmq.ROUTER, self._receive)
        daemon.on_exit.callback(self._socket.close)
        if daemon.security.keys:
            secure_radio(self._socket, daemon.security.keys, daemon.on_exit)
        self._socket.bind(address)

    def prepare_slot(self) -> None:
        for station, state in zip(self.stations, self._radio.states(), strict=True):
            station.state = write_state(state).SerializeToString()

    def open_slot(self) -> None:
        messages = [(each.route, each.state) for each in self.stations if each.route]
        self._radio.open_slot(time.monotonic())
        self._socket.send(*messages)

    def is_in_control(self, station: int) -> bool:
        """Whether its agent is there, and has lately been in time with a command or an order."""
        alone_s = self._radio.slots_left_alone(station) * self._daemon.network.radio.slot_ms / 1000
        return self.stations[station].alive and alone_s < SILENCE_S

    def _receive(self, parts: list[bytes]) -> None:
        route = parts[0]
        sender = parts.pop() if self._socket.names_sender else None
        try:
            message = FromStation.FromString(parts[-1])
            if message.HasField("hello"):
                self._greet(route, message.hello, sender)
            elif (station := self._by_route.get(route)) and sender in (None, station.key_name):
                station.heard()
                station.waiting_for = []
                self._radio.receive(read_command(message, station.index), station.heard_at)
        except (DecodeError, ValueError) as error:
            self._daemon.faults.note("bad_command", error)
        self._daemon.wake()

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
        if route != station.route:
            self._daemon.roster.warn_if_older(hello, station.label, self._daemon.faults.note)
        self._by_route.pop(station.route or b"", None)
        self._by_route[route] = station
        station.route, station.started_unix_ns = route, hello.started_unix_ns
        self._daemon.changes.merge(hello.changes.changes)
        station.waiting_for = list(hello.missing)
        self._radio.deadlines.heard(station.index)
        station.heard()
        here = FromRadio(
            run=self._daemon.run, slot=self._daemon.slot, changes=self._daemon.changes.shared
        )
        self._socket.send([route, here.SerializeToString()])
        if self._radio.needs_to_repeat(station.index):
            self._socket.send([route, station.state])
        if self._sites and hello.books:
            self._sites.take_books(station.index, read_books(hello.books))
