"""The shell that every daemon runs in."""

import asyncio
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Coroutine
from contextlib import AsyncExitStack, ExitStack
from typing import Any

import grpc

from heliocell.model.errors import RunError
from heliocell.model.scenario import Scenario
from heliocell.wire.backhaul import Peer, Switchboard, dial, hello
from heliocell.wire.logs import Faults, log
from heliocell.wire.presence import HEARTBEAT_S, Presence
from heliocell.wire.roster import Member, Roster
from heliocell.wire.security import require_protection
from heliocell.wire.v1.backhaul_pb2 import Frame
from heliocell.wire.v1.backhaul_pb2_grpc import add_BackhaulServiceServicer_to_server
from heliocell.wire.waiting import Waiter

Job = Callable[[], Coroutine[Any, Any, None]]


class Daemon(ABC):
    """Make one inside the event loop. Its constructor names its peers; `serve` does the rest."""

    def __init__(self, scenario: Scenario, roster: Roster, me: Member) -> None:
        self.scenario = scenario
        self.roster = roster
        self.me = me
        self.run = ""
        self.slot = 0
        self.faults = Faults()
        self.waiter = Waiter()
        self.peers: list[Presence] = []
        self.devices: list[Presence] = []  # Watched as peers are, but no run waits for them.
        self.jobs: list[Job] = [self._watch_peers]
        self.on_exit = ExitStack()
        self._callers: list[Peer] = []

    @abstractmethod
    async def main_loop(self) -> None:
        """The daemon's line of the message flow."""

    def missing(self) -> list[str]:
        return [str(peer) for peer in self.peers if not peer.alive]

    def calls(self, member: Member, receive: Callable[[Frame], None]) -> Peer:
        """A peer whose server this daemon connects to."""
        require_protection(self.scenario, member.address)
        peer = Peer(member, receive, self.faults)
        self.peers.append(peer)
        self.jobs.append(lambda: dial(peer, hello(self.roster, self.me), self._channel))
        return peer

    def called_by(self, member: Member, receive: Callable[[Frame], None]) -> Peer:
        """A peer that connects to this daemon's server."""
        peer = Peer(member, receive, self.faults)
        self.peers.append(peer)
        self._callers.append(peer)
        return peer

    def enter(self, run: str, slot: int) -> bool:
        """Move on to a slot. Returns whether it is of a new run."""
        is_new, self.run, self.slot = run != self.run, run, slot
        if is_new:
            log.info("joined run %.40s at slot %d", run, slot)
        return is_new

    async def serve(self) -> None:
        """Run until the main loop ends or this task is cancelled."""
        async with AsyncExitStack() as stack:
            stack.enter_context(self.on_exit)
            server = self._server()
            await server.start()
            stack.push_async_callback(server.stop, None)
            log.info("listening on %s", self.me.address)
            try:
                async with asyncio.TaskGroup() as group:
                    jobs = [group.create_task(job()) for job in self.jobs]
                    await self.main_loop()
                    for job in jobs:
                        job.cancel()
            except ExceptionGroup as errors:
                raise errors.exceptions[0] from None

    def _server(self) -> grpc.aio.Server:
        require_protection(self.scenario, self.me.address)
        # By default a second daemon would share the port, and get some of the calls.
        server = grpc.aio.server(options=[("grpc.so_reuseport", 0)])
        if self._callers:
            switchboard = Switchboard(self.roster, self.me, self._callers, self.faults)
            add_BackhaulServiceServicer_to_server(switchboard, server)
        try:
            server.add_insecure_port(self.me.address)
        except RuntimeError:
            raise RunError(
                f"Cannot listen on {self.me.address}: it is in use, or is not this host's address."
            ) from None
        return server

    def _channel(self, address: str) -> grpc.aio.Channel:
        options = [("grpc.use_local_subchannel_pool", 1), ("grpc.enable_http_proxy", 0)]
        return grpc.aio.insecure_channel(address, options)

    async def _watch_peers(self) -> None:
        while True:
            await asyncio.sleep(HEARTBEAT_S)
            now = time.monotonic()
            for peer in (*self.peers, *self.devices):
                peer.tick(now)
            self.waiter.notify()
