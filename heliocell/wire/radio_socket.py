"""A ZeroMQ socket that calls back from the event loop, and never blocks it."""

import asyncio
import socket
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import zmq

from heliocell.scenario.settings.links import split_address
from heliocell.support.errors import RunError
from heliocell.wire.presence import HALF_OPEN_S

_QUEUED_MESSAGES = 64
_MAX_MESSAGE_BYTES = 64 * 2**20
# Reading stops after this many messages, so that a flood cannot starve the loop.
_READS_PER_TURN = 256
_NOBLOCK, _READABLE, _EVENTS = int(zmq.NOBLOCK), int(zmq.POLLIN), int(zmq.EVENTS)


class RadioSocket:
    """A socket read by callback. zmq.asyncio would spend a future on every message."""

    def __init__(
        self, kind: int, receive: Callable[[list[bytes]], None], queued: int = _QUEUED_MESSAGES
    ) -> None:
        self.socket: zmq.Socket[bytes] = zmq.Context.instance().socket(kind)
        self._receive = receive
        self._loop = asyncio.get_running_loop()
        self._read_is_due = False
        self.names_sender = False
        options: dict[Any, int] = {
            zmq.LINGER: 100,
            zmq.SNDHWM: queued,
            zmq.RCVHWM: queued,
            zmq.MAXMSGSIZE: _MAX_MESSAGE_BYTES,
            zmq.IMMEDIATE: 1,
            zmq.RECONNECT_IVL: 50,
            zmq.RECONNECT_IVL_MAX: 500,
            zmq.CONNECT_TIMEOUT: 1000,
            zmq.HANDSHAKE_IVL: int(1000 * HALF_OPEN_S),
            # TCP notices a half-open connection. ZeroMQ's own heartbeats abort the process if
            # a connection breaks while its queue is full, as it is after a suspension.
            zmq.TCP_KEEPALIVE: 1,
            zmq.TCP_KEEPALIVE_IDLE: 1,
            zmq.TCP_KEEPALIVE_INTVL: 1,
            zmq.TCP_MAXRT: int(1000 * HALF_OPEN_S),
        }
        for option, value in options.items():
            self.socket.setsockopt(option, value)
        self._loop.add_reader(self.socket.fileno(), self._read)

    def bind(self, address: str) -> None:
        try:
            host, port = split_address(address)  # ZeroMQ connects to a name, but cannot bind one.
            own = host if ":" in host else socket.gethostbyname(host)
            self.socket.bind(self._endpoint(f"{own}:{port}"))
        except (zmq.ZMQError, OSError) as error:
            raise RunError(f"Cannot listen on {address}: {error.strerror}.") from None
        self.read_soon()

    def connect(self, address: str) -> None:
        self.socket.connect(self._endpoint(address))
        self.read_soon()

    def send(self, parts: Sequence[bytes]) -> None:
        """A message that cannot go now is dropped: later it would be out of date."""
        with suppress(zmq.Again):
            self.socket.send_multipart(parts, _NOBLOCK)
        self.read_soon()

    def close(self) -> None:
        self._loop.remove_reader(self.socket.fileno())
        self.socket.close()

    def _endpoint(self, address: str) -> str:
        host, port = split_address(address)
        if ":" in host:
            self.socket.setsockopt(zmq.IPV6, 1)
            return f"tcp://[{host}]:{port}"
        return f"tcp://{'127.0.0.1' if host == 'localhost' else host}:{port}"

    def read_soon(self) -> None:
        """The descriptor signals edges, and any call on the socket may swallow one."""
        if not self._read_is_due:
            self._read_is_due = True
            self._loop.call_soon(self._read)

    def _read(self) -> None:
        self._read_is_due = False
        for _ in range(_READS_PER_TURN):
            if self.socket.closed or not int(self.socket.getsockopt(_EVENTS)) & _READABLE:
                return
            if self.names_sender:
                frames = self.socket.recv_multipart(_NOBLOCK, copy=False)
                sender = str(frames[-1].get("User-Id")).encode()
                self._receive([*(frame.bytes for frame in frames), sender])
            else:
                self._receive(self.socket.recv_multipart(_NOBLOCK))
        self.read_soon()
