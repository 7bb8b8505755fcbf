"""An agent's end of the radio link: states in, commands and hellos out."""

import os
import time
from collections.abc import Callable

import zmq
from google.protobuf.message import DecodeError

from heliocell.control.messages import Command
from heliocell.control.station.core import StationCore
from heliocell.model.site.measured import BooksReport
from heliocell.runtime.tier_daemon import TierDaemon
from heliocell.wire.books import write_books
from heliocell.wire.curve import secure_station
from heliocell.wire.presence import HEARTBEAT_S, Presence
from heliocell.wire.radio_messages import read_state, write_command
from heliocell.wire.radio_socket import RadioSocket
from heliocell.wire.roster import WIRE_VERSION
from heliocell.wire.shapes import StationShape
from heliocell.wire.v1.radio_pb2 import FromRadio, FromStation, StationHello

_BOOKS_PERIOD_S = 1.0


class RadioLink(Presence):
    """The core is woken only after a burst of states, so that it answers just the newest."""

    def __init__(
        self,
        daemon: TierDaemon[StationCore],
        shape: StationShape,
        books: Callable[[], BooksReport | None],
    ) -> None:
        super().__init__("radio", daemon.scenario.deployment.radio)
        daemon.security.require(self.address)
        self._daemon, self._shape, self._books = daemon, shape, books
        self._sent_at, self._books_due_at = 0.0, 0.0
        self._is_real_time = False
        self._socket = RadioSocket(zmq.DEALER, self._receive, on_drained=daemon.wake)
        daemon.on_exit.callback(self._socket.close)
        if daemon.security.keys:
            secure_station(self._socket, daemon.security.keys)
        self._socket.connect(self.address)
        daemon.changes.listeners.append(lambda changes: self._say_hello())

    def send_command(self, command: Command) -> None:
        self._send(write_command(command))
        if self._is_real_time:
            # ZeroMQ's own thread has yet to send it, and other agents may have yet to answer.
            os.sched_yield()

    def tick(self, now: float) -> None:
        super().tick(now)
        if now - self._sent_at > HEARTBEAT_S / 2:
            self._say_hello()
        elif now >= self._books_due_at and self._books():
            self._books_due_at = now + _BOOKS_PERIOD_S
            self._say_hello()

    def _say_hello(self) -> None:
        daemon, books = self._daemon, self._books()
        hello = StationHello(
            station=daemon.me.name,
            deployment=daemon.roster.deployment,
            wire_version=WIRE_VERSION,
            model=daemon.roster.model,
            started_unix_ns=daemon.roster.started_unix_ns,
            missing=[str(peer) for peer in daemon.peers if peer is not self and not peer.alive],
            changes=daemon.changes.log,
            books=write_books(books).SerializeToString() if books else None,
        )
        self._send(FromStation(run=daemon.run, slot=daemon.slot, hello=hello))

    def _send(self, message: FromStation) -> None:
        self._sent_at = time.monotonic()
        self._socket.send([message.SerializeToString()])

    def _receive(self, parts: list[bytes]) -> None:
        try:
            message = FromRadio.FromString(parts[-1])
            if message.HasField("refusal"):
                self.lost(f"refused: {message.refusal}")
                return
            self.heard()
            if message.HasField("state"):
                state = read_state(message, self._shape, self._daemon.faults.note)
                self._is_real_time = state.deadline_ms > 0
                self._daemon.core.receive(state, self.heard_at)
            else:
                self._daemon.changes.merge(message.changes.changes)
        except (DecodeError, ValueError) as error:
            self._daemon.faults.note("bad_radio_message", error)
