"""Pauses and steps a lockstep run."""

import asyncio
from collections.abc import Callable

import grpc

from heliocell.runtime.daemon import Daemon
from heliocell.wire.refusal import Refusal
from heliocell.wire.v1.changes_pb2 import Change
from heliocell.wire.v1.control_pb2 import ClockRequest


class Brake:
    def __init__(self, daemon: Daemon, on_pause: Callable[[], None]) -> None:
        self._daemon, self._on_pause = daemon, on_pause
        self._stop_at = daemon.scenario.run.pause_at
        self.is_on = False
        daemon.actions |= {"Pause": self._pause, "Step": self._step, "Resume": self._resume}

    async def hold(self) -> None:
        """Call it between slots."""
        if self._must_stand():
            self._on_pause()
            self.is_on = True
            await self._daemon.waiter.until(lambda: not self._must_stand())

    def _must_stand(self) -> bool:
        return self._stop_at is not None and self._daemon.slots_done >= self._stop_at

    async def _pause(self, request: ClockRequest, by: str) -> Change:
        return await self._run_until(self._daemon.slots_done, "pause", by)

    async def _step(self, request: ClockRequest, by: str) -> Change:
        slots = request.slots or 1
        return await self._run_until(self._daemon.slots_done + slots, f"step {slots}", by)

    async def _resume(self, request: ClockRequest, by: str) -> Change:
        return await self._run_until(None, "resume", by)

    async def _run_until(self, slot: int | None, what: str, by: str) -> Change:
        daemon = self._daemon
        if daemon.scenario.run.clock != "lockstep":
            raise Refusal(grpc.StatusCode.FAILED_PRECONDITION, "Only a lockstep run can pause.")
        self._stop_at = slot
        if not self._must_stand():
            self.is_on = False
        daemon.wake()
        while slot is not None and slot < daemon.scenario.run.slots and not self.is_on:
            if self._stop_at != slot:
                raise Refusal(grpc.StatusCode.ABORTED, "Another pause, step or resume came first.")
            if what == "pause" and daemon.status().state == "waiting":
                break  # It stands still already, for want of a peer.
            await asyncio.sleep(0.01)
        return daemon.changes.record(by, daemon.run, daemon.slots_done, what)
