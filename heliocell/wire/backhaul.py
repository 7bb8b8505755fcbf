"""Long-lived gRPC streams between daemons, which mend themselves."""

import asyncio
import re
import time
from collections import deque
from collections.abc import Awaitable, Callable
from typing import Any, Protocol

import grpc

from heliocell.support.errors import Note
from heliocell.wire.impairment import Impairment
from heliocell.wire.keys import Identity
from heliocell.wire.presence import HALF_OPEN_S, HEARTBEAT_S, Presence, backoff
from heliocell.wire.roster import WIRE_VERSION, Member, Roster
from heliocell.wire.security import Security
from heliocell.wire.v1.backhaul_pb2 import Frame, PeerHello
from heliocell.wire.v1.backhaul_pb2_grpc import BackhaulServiceServicer, BackhaulServiceStub

# A receiver wants the newest frame, so a stalled one costs only this much memory.
_OUTBOX_FRAMES = 8
_HEARTBEAT = Frame()
_TLS_FAILED = "TLS failed; both ends need unexpired keys from the same `heliocell deploy`"
_WRONG_SERVER = "TLS failed; another daemon's certificate is at that address"


class FrameStream(Protocol):
    def read(self) -> Awaitable[Any]: ...
    def write(self, frame: Frame, /) -> Awaitable[None]: ...


class Peer(Presence):
    """The daemon at the other end of a stream, across all of its reconnections.

    `receive` raises `ValueError` for a frame that it cannot use.
    """

    def __init__(
        self,
        member: Member,
        receive: Callable[[Frame], None],
        note: Note,
        impairment: Impairment,
    ) -> None:
        super().__init__(member.label, member.address)
        self.member = member
        self.started_unix_ns = 0
        self._receive = receive
        self._note = note
        self._post_impaired = impairment.wrap(member, self._post)
        self._outbox: deque[Frame] = deque(maxlen=_OUTBOX_FRAMES)
        self._filled = asyncio.Event()
        self._last: Frame | None = None
        self._notice: Frame | None = None
        self._notice_is_due = False
        self._sent_at = 0.0
        self._hang_up: asyncio.Future[None] | None = None

    def send(self, frame: Frame) -> None:
        """Queue a frame. The last one is sent again on a new connection, so lockstep resumes."""
        self._last = frame
        self._post_impaired(frame)

    def send_notice(self, frame: Frame) -> None:
        """Send a frame that must arrive: ahead of the rest, and first on every connection."""
        self._notice, self._notice_is_due = frame, True
        self._filled.set()

    def tick(self, now: float) -> None:
        super().tick(now)
        if now - self.heard_at > HALF_OPEN_S:
            self._disconnect()
        elif now - self._sent_at > HEARTBEAT_S / 2 and not self._outbox:
            self._post(_HEARTBEAT)

    async def converse(self, stream: FrameStream) -> None:
        """Carry frames both ways until the stream ends, falls silent or is replaced."""
        self._disconnect()
        hang_up = self._hang_up = asyncio.get_running_loop().create_future()
        self._outbox, self._filled = deque(maxlen=_OUTBOX_FRAMES), asyncio.Event()
        self.heard()
        if self._notice is not None:
            self.send_notice(self._notice)
        if self._last is not None:
            self._post(self._last)
        tasks = [asyncio.create_task(self._read(stream)), asyncio.create_task(self._write(stream))]
        try:
            await asyncio.wait([hang_up, *tasks], return_when=asyncio.FIRST_COMPLETED)
        finally:
            if self._hang_up is hang_up:
                self.lost()
            for task in tasks:
                task.cancel()
            for ending in await asyncio.gather(*tasks, return_exceptions=True):
                if isinstance(ending, Exception) and not isinstance(ending, _BROKEN):
                    raise ending

    def _post(self, frame: Frame) -> None:
        self._sent_at = time.monotonic()
        self._outbox.append(frame)
        self._filled.set()

    def _disconnect(self) -> None:
        if self._hang_up and not self._hang_up.done():
            self._hang_up.set_result(None)

    async def _read(self, stream: FrameStream) -> None:
        while isinstance(frame := await stream.read(), Frame):
            self.heard()
            if frame.WhichOneof("body"):
                try:
                    self._receive(frame)
                except ValueError as error:
                    self._note("bad_frame", f"from {self.label}: {error}")

    async def _write(self, stream: FrameStream) -> None:
        outbox, filled = self._outbox, self._filled
        while await filled.wait():
            filled.clear()
            while outbox or self._notice_is_due:
                if self._notice_is_due:
                    assert self._notice is not None
                    self._notice_is_due = False
                    await stream.write(self._notice)
                else:
                    await stream.write(outbox.popleft())


_BROKEN = (grpc.RpcError, grpc.aio.BaseError, asyncio.InvalidStateError)


def hello(roster: Roster, me: Member) -> Frame:
    return Frame(
        hello=PeerHello(
            role=me.role,
            name=me.name,
            deployment=roster.deployment,
            wire_version=WIRE_VERSION,
            model=roster.model,
            started_unix_ns=roster.started_unix_ns,
        )
    )


async def dial(peer: Peer, greeting: Frame, connect: Callable[[], grpc.aio.Channel]) -> None:
    """Keep a stream to a peer's server open, for good."""
    delays = backoff()
    while True:
        # A new channel each time, because gRPC's own backoff grows to minutes.
        async with connect() as channel:
            call = BackhaulServiceStub(channel).Connect()
            opening = asyncio.create_task(_open(call, greeting))
            try:
                await asyncio.wait([opening], timeout=HALF_OPEN_S)
                problem = opening.result() if opening.done() else "no answer"
            finally:
                opening.cancel()
            if problem is None:
                await peer.converse(call)
                delays = backoff()
            else:
                peer.lost(problem)
        await asyncio.sleep(next(delays))


async def _open(call: Any, greeting: Frame) -> str | None:
    """Exchange hellos. Returns what went wrong, if anything."""
    try:
        await call.write(greeting)
        if isinstance(await call.read(), Frame):
            return None
    except _BROKEN:
        pass
    details = str(await call.details())
    if await call.code() != grpc.StatusCode.UNAVAILABLE:
        return f"refused: {details}"
    if re.search("hostname verification|peer name", details, re.I):
        return _WRONG_SERVER
    return _TLS_FAILED if re.search("tls|ssl|certificate", details, re.I) else ""


class Switchboard(BackhaulServiceServicer):
    """The serving end: checks each caller and hands its stream to its `Peer`."""

    def __init__(
        self, roster: Roster, me: Member, callers: list[Peer], note: Note, security: Security
    ) -> None:
        self._roster = roster
        self._me = me
        self._security = security
        self._callers = {(str(peer.member.role), peer.member.name): peer for peer in callers}
        self._note = note

    async def Connect(self, _: object, context: grpc.aio.ServicerContext[Frame, Frame]) -> None:
        opening = await context.read()
        caller = opening.hello if isinstance(opening, Frame) else PeerHello()
        peer = self._callers.get((caller.role, caller.name))
        impostor = self._security.impostor(context, Identity(caller.role, caller.name))
        objection = impostor or self._roster.objection(caller) or self._objection(peer, caller)
        if objection or peer is None:
            self._note("refused_peer", f"{caller.role} {caller.name!r}: {objection}")
            code = (
                grpc.StatusCode.PERMISSION_DENIED
                if impostor
                else grpc.StatusCode.FAILED_PRECONDITION
            )
            await context.abort(code, str(objection))
        self._roster.warn_if_older(caller, peer.label, self._note)
        peer.started_unix_ns = caller.started_unix_ns
        try:
            await context.write(hello(self._roster, self._me))
        except _BROKEN:
            return
        await peer.converse(context)

    def _objection(self, peer: Peer | None, caller: PeerHello) -> str | None:
        if peer is None:
            return (
                f"{self._me.label} does not serve {caller.role} {caller.name!r}; check the address"
            )
        if peer.alive and peer.started_unix_ns > caller.started_unix_ns:
            return f"a newer {peer.label} has taken over; stop this one"
        return None
