"""Real packets: each datagram waits in its user's queue until the radio delivers it."""

import asyncio
import socket
from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack
from typing import Any

from heliocell.scenario.schema import Scenario
from heliocell.scenario.settings.hardware import Udp
from heliocell.scenario.settings.links import split_address
from heliocell.support.errors import Note, RunError
from heliocell.wire.security import require_loopback

_LARGEST_DATAGRAM = 65_535
_READS_PER_TURN = 256


class UdpFlow:
    """Mirrors one user's queue. Replies from the far end go straight back to the last sender."""

    def __init__(self, scenario: Scenario, key: str, settings: Udp, note: Note) -> None:
        for address in (settings.listen, settings.forward):
            require_loopback(scenario, key, address, settings.insecure)
        self._note, self._buffer = note, scenario.traffic.buffer
        self._queued: deque[bytes] = deque()
        self._arriving: list[bytes] = []
        self.arrivals = 0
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

    def settle(self, delivered: int, length: int) -> None:
        """Follow a slot that delivered so many packets, and left the queue at this length."""
        for _ in range(min(delivered, len(self._queued))):
            self._send(self._outlet, self._queued.popleft(), self._destination)
        if length < len(self._queued):  # Its site has gone dark.
            self._queued.clear()
        self._queued += self._arriving[: length - len(self._queued)]
        self._arriving, self.arrivals = [], 0

    def _read(self) -> None:
        for datagram, sender in _waiting(self._inlet):
            self._sender = sender
            self.arrivals += 1
            if len(self._arriving) < self._buffer:
                self._arriving.append(datagram)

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


def udp_flows(scenario: Scenario, note: Note, stack: ExitStack) -> dict[int, UdpFlow]:
    """By user number."""
    flows = {}
    for k, user in enumerate(scenario.users):
        if user.udp:
            flows[k] = UdpFlow(scenario, f"{user.name}'s udp", user.udp, note)
            stack.callback(flows[k].close)
    return flows
