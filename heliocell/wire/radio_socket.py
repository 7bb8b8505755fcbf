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
_NOBLOCK, _MORE = int(zmq.NOBLOCK), int(zmq.SNDMORE)
_READABLE, _EVENTS = int(zmq.POLLIN), int(zmq.EVENTS)


class RadioSocket:
    """A socket read by callback. zmq.asyncio would spend a future on every message."""

    def __init__(
        self,
        kind: int,
        receive: Callable[[list[bytes]], None],
        queued: int = _QUEUED_MESSAGES,
        on_drained: Callable[[], None] | None = None,
    ) -> None:
        """`on_drained` is called after a burst of messages, once `receive` has had them all."""
        self.socket: zmq.Socket[bytes] = zmq.Context.instance().socket(kind)
        self._receive, self._on_drained = receive, on_drained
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
        with suppress(zmq.Again):  # send_multipart takes twice as long, on flags and checks.
            for part in parts[:-1]:
                self.socket.send(part, _NOBLOCK | _MORE)
            self.socket.send(parts[-1], _NOBLOCK)
        if self._is_readable():  # Sending may have swallowed the descriptor's signal.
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
        count = 0
        while count < _READS_PER_TURN and self._is_readable():
            self._receive(self._next_message())
            count += 1
        if count and self._on_drained:
            self._on_drained()
        if count == _READS_PER_TURN:
            self.read_soon()

    def _is_readable(self) -> bool:
        return not self.socket.closed and bool(int(self.socket.getsockopt(_EVENTS)) & _READABLE)

    def _next_message(self) -> list[bytes]:
        frames = [self.socket.recv(_NOBLOCK, copy=False)]
        while frames[-1].more:
            frames.append(self.socket.recv(_NOBLOCK, copy=False))
        parts = [frame.bytes for frame in frames]
        if self.names_sender:
            parts.append(str(frames[-1].get("User-Id")).encode())
        return parts
