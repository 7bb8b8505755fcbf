"""Real datagrams. Each is one packet, whatever its size, and waits in its user's queue."""

import asyncio
import socket
from collections.abc import Iterator
from contextlib import ExitStack
from typing import Any

from heliocell.model.real_queues import MakeQueue
from heliocell.scenario.schema import Scenario
from heliocell.scenario.settings.links import split_address
from heliocell.scenario.settings.stations import User
from heliocell.support.errors import Note, RunError
from heliocell.wire.security import require_loopback

_LARGEST_DATAGRAM = 65_535
_READS_PER_TURN = 256


class UdpFlow:
    """One user's. Replies from the far end go straight back to the last sender."""

    def __init__(self, scenario: Scenario, user: User, make_queue: MakeQueue, note: Note) -> None:
        settings = user.udp
        assert settings is not None
        for address in (settings.listen, settings.forward):
            require_loopback(scenario, f"{user.name}'s udp", address, settings.insecure)
        self._note, self._packet_bytes = note, scenario.traffic.packet_bytes
        self.queue = make_queue(self._forward)
        self._sender: Any = None
        with ExitStack() as stack:
            try:
                self._inlet, listen = _open(stack, settings.listen)
                self._inlet.bind(listen)
                self._outlet, self._destination = _open(stack, settings.forward)
            except OSError as error:
                route = f"{settings.listen} to {settings.forward}"
                raise RunError(f"Cannot carry UDP from {route}: {error.strerror}.") from None
            loop = asyncio.get_running_loop()
            for each, read in ((self._inlet, self._read), (self._outlet, self._read_replies)):
                loop.add_reader(each, read)
                stack.callback(loop.remove_reader, each)
            self.close = stack.pop_all().close

    def _read(self) -> None:
        for datagram, sender in _waiting(self._inlet):
            self._sender = sender
            self.queue.put(datagram, self._packet_bytes)

    def _forward(self, datagram: bytes) -> None:
        self._send(self._outlet, datagram, self._destination)

    def _read_replies(self) -> None:
        for datagram, sender in _waiting(self._outlet):
            if sender == self._destination and self._sender:
                self._send(self._inlet, datagram, self._sender)

    def _send(self, through: socket.socket, datagram: bytes, destination: Any) -> None:
        try:
            through.sendto(datagram, destination)
        except OSError as error:
            self._note("udp_send_failed", error)


def _open(stack: ExitStack, address: str) -> tuple[socket.socket, Any]:
    host, port = split_address(address)
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    opened = stack.enter_context(socket.socket(family, socket.SOCK_DGRAM))
    opened.setblocking(False)
    return opened, socket.getaddrinfo(host, port, family, socket.SOCK_DGRAM)[0][4]


def _waiting(source: socket.socket) -> Iterator[tuple[bytes, Any]]:
    for _ in range(_READS_PER_TURN):
        try:
            yield source.recvfrom(_LARGEST_DATAGRAM)
        except OSError:
            return
