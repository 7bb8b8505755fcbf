"""The shell that every daemon runs in."""

import asyncio
import gc
import os
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Coroutine
from contextlib import AsyncExitStack, ExitStack
from typing import Any

from heliocell.control.lowest_power import as_the_tiers_see
from heliocell.control.policies.catalog import POLICIES, load_policy
from heliocell.model.changes import apply_to_network
from heliocell.runtime import systemd
from heliocell.runtime.changes import Changes
from heliocell.runtime.logs import FaultCounter, log
from heliocell.runtime.metrics import ExtraMetric, open_metrics
from heliocell.runtime.server import open_server
from heliocell.runtime.services import Action, Services, View
from heliocell.runtime.waiting import Waiter, run_beside
from heliocell.scenario.schema import Scenario
from heliocell.support.errors import InputError
from heliocell.wire.backhaul import Peer, Switchboard, dial, hello
from heliocell.wire.changes import read_change
from heliocell.wire.impairment import Impairment
from heliocell.wire.presence import HEARTBEAT_S, Presence
from heliocell.wire.roster import Member, Roster, directory
from heliocell.wire.security import Security
from heliocell.wire.v1.backhaul_pb2 import Frame
from heliocell.wire.v1.changes_pb2 import Change
from heliocell.wire.v1.inspect_pb2 import Status

Job = Callable[[], Coroutine[Any, Any, None]]

MADE_TO_FAIL = "(made to fail)"  # It follows the name of a peer that is missing for that reason.

# A daemon is "waiting" once it has missed this many of its turns, and for at least this long.
_IDLE_TURNS, _IDLE_S = 3, 1.0


class Daemon(ABC):
    """A process's peers, servers, background jobs and live changes.

    Make one inside the event loop. Its constructor names its peers; `serve` does the rest.
    """

    slots_between_turns = 1  # It hears of one slot in so many.

    def __init__(self, scenario: Scenario, roster: Roster, me: Member) -> None:
        self.scenario, self.roster, self.me = scenario, roster, me
        self.policy, self.network = load_policy(scenario)
        if me != roster.emulator:
            self.network = as_the_tiers_see(self.policy, self.network)
        self.policy_name = scenario.control.policy
        self.security = Security(scenario, me)
        self.impairment = Impairment(scenario, me)
        self.run, self.slot, self.slots_done = "", 0, 0
        self.in_fallback = False
        self.faults = FaultCounter()
        self.waiter = Waiter()
        self.changes = Changes(scenario)
        self.changes.listeners.append(self._hear_of_changes)
        self.peers: list[Presence] = []
        self.devices: list[Presence] = []  # Watched as peers are, but no run waits for them.
        self.jobs: list[Job] = [self._watch_peers]
        self.extra_metrics: list[ExtraMetric] = []
        self.on_exit = ExitStack()
        self.actions: dict[str, Action] = {}
        self.views: dict[str, View] = {
            "Status": lambda request: self.status(),
            "Directory": lambda request: directory(scenario, roster),
            "Changes": lambda request: self.changes.log,
        }
        self._callers: list[Peer] = []
        self._slot_began_at = 0.0
        self._metrics_address = ""

    @abstractmethod
    async def main_loop(self) -> None:
        """The daemon's own work. When it returns, the daemon stops."""

    def adopt_policy(self) -> None:  # noqa: B027 (the emulator runs no part of a policy)
        """Make this tier's part of `policy`, which has just been switched."""

    def wake(self) -> None:
        """Something has happened that the daemon's work may be waiting for."""
        self.waiter.notify()

    def missing(self) -> list[str]:
        return [str(peer) for peer in self.peers if not peer.alive]

    def newest_slot(self) -> int:
        """That it has heard of. One that hears only lost messages begins no slot."""
        return self.slot

    def status(self) -> Status:
        failures, slot = self.network.failures, self.newest_slot()
        failed = failures.down_in(slot) if self.run else []
        missing = [str(each) for each in (*self.peers, *self.devices) if not each.alive]
        missing += [
            f"{peer} {MADE_TO_FAIL}"
            for peer in self.peers
            if failed and peer.alive and failures.cuts(peer.label, self.me.label, slot)
        ]
        return Status(
            **self.me._asdict(),
            pid=os.getpid(),
            run=self.run,
            slot=self.slots_done,
            state=self._state(failed),
            missing=missing,
            failed=failed,
            faults=self.faults.counts,
            policy=self.policy_name,
            metrics_address=self._metrics_address,
        )

    def connect_to(self, member: Member, receive: Callable[[Frame], None]) -> Peer:
        """A peer whose server this daemon connects to."""
        peer, connect = self._peer(member, receive), self.security.connector(member)
        self.jobs.append(lambda: dial(peer, hello(self.roster, self.me), connect))
        return peer

    def accept_from(self, member: Member, receive: Callable[[Frame], None]) -> Peer:
        """A peer that connects to this daemon's server."""
        self._callers.append(self._peer(member, receive))
        return self._callers[-1]

    def begin_slot(self, run: str, slot: int) -> None:
        """Move on to a slot, and make the live changes that are due."""
        if run != self.run:
            log.info("joined run %.40s at slot %d", run, slot)
            self.network.failures.follow(self.changes.timetable(run))
        self.run, self.slot = run, slot
        self._slot_began_at = time.monotonic()
        if self.changes.pending:
            for change in self.changes.due(run, slot):
                self._apply_change(change)

    async def serve(self, on_ready: Callable[[], None]) -> None:
        """Run until the main loop ends or this task is cancelled."""
        async with AsyncExitStack() as stack:
            stack.enter_context(self.on_exit)
            services = Services(self.views, self.actions, self.security.operator)
            callers = Switchboard(
                self.roster, self.me, self._callers, self.faults.note, self.security
            )
            await stack.enter_async_context(open_server(self.me, self.security, services, callers))
            self._metrics_address = open_metrics(
                self.scenario, self.me, self.security, self.status, self.extra_metrics, self.on_exit
            )
            # What start-up made lives for good. A collection that walked it would cost a slot.
            gc.freeze()
            log.info("listening on %s", self.me.address)
            on_ready()
            systemd.notify("READY=1")
            stack.callback(systemd.notify, "STOPPING=1")
            await run_beside(self.main_loop(), *(job() for job in self.jobs))

    def _peer(self, member: Member, receive: Callable[[Frame], None]) -> Peer:
        def route(frame: Frame) -> None:
            if frame.HasField("changes"):
                self.changes.merge(frame.changes.changes)
            else:
                receive(frame)

        peer = Peer(member, route, self.faults.note, self.impairment)
        self.peers.append(peer)
        return peer

    def _hear_of_changes(self, fresh: list[Change]) -> None:
        if any(change.HasField("request") for change in fresh):
            self.network.failures.follow(self.changes.timetable(self.run))
            for peer in self.peers:
                if isinstance(peer, Peer):
                    peer.send_notice(Frame(changes=self.changes.shared))

    def _state(self, failed: list[str]) -> str:
        """What a fault has done stays on show while the run is paused."""
        turn_s = self.slots_between_turns * self.network.radio.slot_ms / 1000
        idle_s = max(_IDLE_S, _IDLE_TURNS * turn_s)
        is_running = self._slot_began_at and time.monotonic() - self._slot_began_at < idle_s
        if self.me.label in failed:
            return "failed"
        if self.in_fallback and (is_running or failed):
            return "fallback"
        return "running" if is_running else "waiting"

    def _apply_change(self, logged: Change) -> None:
        try:
            change = self.changes.checked(read_change(logged.request, logged.slot))
        except InputError as error:
            self.faults.note("bad_change", error)
            return
        log.info("from slot %d: %s, by %s", self.slot, logged.what, logged.by)
        apply_to_network(change, self.network)
        if change.policy and change.policy != self.policy_name:
            self.policy_name = change.policy
            self.policy = POLICIES[self.policy_name]()
            self.network.beams = self.network.radio.beams or self.policy.beams
            self.adopt_policy()

    async def _watch_peers(self) -> None:
        while True:
            await asyncio.sleep(HEARTBEAT_S)
            now = time.monotonic()
            for peer in (*self.peers, *self.devices):
                peer.tick(now)
            self.wake()
            systemd.notify("WATCHDOG=1")
