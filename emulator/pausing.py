"""Pauses and steps a lockstep run. One in real time can only be held before its first slot."""

import asyncio
from collections.abc import Callable

import grpc

from heliocell.runtime.daemon import Daemon
from heliocell.support.errors import InputError
from heliocell.wire.refusal import Refusal
from heliocell.wire.v1.changes_pb2 import Change
from heliocell.wire.v1.control_pb2 import ClockRequest

_LOOK_S = 0.005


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

    def stands_after(self, slots: int) -> bool:
        run = self._daemon.scenario.run
        return run.clock == "lockstep" and slots in (self._stop_at, run.slots)

    def _must_stand(self) -> bool:
        return self._stop_at is not None and self._daemon.slots_done >= self._stop_at

    async def _pause(self, request: ClockRequest, by: str) -> Change:
        """A slot may be under way, and agents are told ahead which one is the last."""
        stop_at = self._daemon.slots_done + (0 if self._is_still() else 2)
        return await self._run_until(stop_at, "pause", by)

    def _is_still(self) -> bool:
        """It also stands still for want of a peer."""
        return self.is_on or self._daemon.status().state == "waiting"

    async def _step(self, request: ClockRequest, by: str) -> Change:
        done = self._daemon.slots_done
        slots = request.until - done if request.HasField("until") else request.slots or 1
        if slots < 0:
            raise InputError(
                f"The run is at slot {done:,}, and cannot go back to {request.until:,}."
            )
        return await self._run_until(done + slots, f"step {slots}", by)

    async def _resume(self, request: ClockRequest, by: str) -> Change:
        return await self._run_until(None, "resume", by)

    async def _run_until(self, slot: int | None, what: str, by: str) -> Change:
        daemon = self._daemon
        if daemon.scenario.run.clock != "lockstep" and not (slot is None and self.is_on):
            raise Refusal(grpc.StatusCode.FAILED_PRECONDITION, "Only a lockstep run can pause.")
        self._stop_at = slot
        if not self._must_stand():
            self.is_on = False
        daemon.wake()
        while slot is not None and slot < daemon.scenario.run.slots and not self.is_on:
            if self._stop_at != slot:
                raise Refusal(grpc.StatusCode.ABORTED, "Another pause, step or resume came first.")
            if what == "pause" and self._is_still():
                break
            await asyncio.sleep(_LOOK_S)
        return daemon.changes.note(what, by, daemon.run, daemon.slots_done)
