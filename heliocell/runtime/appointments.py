"""Lets a client ask for a view of a slot that is yet to come.

Daemons are asked one by one, and a run moves on meanwhile. But if each is asked ahead for the same
slot, their answers fit together. A daemon keeps no history for this, and never waits for a client.
"""

import asyncio
from collections.abc import Callable
from typing import Generic, NamedTuple, Protocol, TypeVar

import grpc

from heliocell.runtime.services import MAX_WATCHERS
from heliocell.wire.refusal import Refusal
from heliocell.wire.v1.inspect_pb2 import SlotRequest

Value = TypeVar("Value")

_LONGEST_WAIT_MS = 10_000


class SlotCounter(Protocol):
    """A core, or the emulator. It calls `on_decided`, if that is set, after each slot."""

    slots_done: int
    on_decided: Callable[[], None] | None


class Sighting(NamedTuple, Generic[Value]):
    value: Value
    is_on_time: bool  # It was taken just as a slot was decided.
    was_asked_late: bool = False  # The wanted slot was over before the request came.


class _Appointment(NamedTuple):
    slot: int
    take_look: Callable[[], None]


class Appointments:
    def __init__(self, counter: SlotCounter) -> None:
        self._counter = counter
        self._waiting: list[_Appointment] = []

    async def keep(self, request: SlotRequest, look: Callable[[], Value]) -> Sighting[Value]:
        """Call `look` once the wanted slot is decided, or else when the wait is over."""
        if self._counter.slots_done >= request.slot:
            return Sighting(look(), is_on_time=False, was_asked_late=True)
        if len(self._waiting) >= MAX_WATCHERS:
            raise Refusal(grpc.StatusCode.RESOURCE_EXHAUSTED, f"There are {MAX_WATCHERS} watchers.")
        seen: asyncio.Future[Value] = asyncio.get_running_loop().create_future()

        def take_look() -> None:
            if seen.done():
                return
            try:
                seen.set_result(look())
            except Exception as error:  # It belongs to the client, and must not end the daemon.
                seen.set_exception(error)

        appointment = _Appointment(request.slot, take_look)
        self._waiting.append(appointment)
        self._counter.on_decided = self._serve_those_due
        try:
            await asyncio.wait([seen], timeout=min(request.wait_ms, _LONGEST_WAIT_MS) / 1000)
        finally:
            self._waiting.remove(appointment)
            if not self._waiting:
                self._counter.on_decided = None
        if seen.done():
            return Sighting(seen.result(), is_on_time=True)
        return Sighting(look(), is_on_time=False)

    def _serve_those_due(self) -> None:
        for appointment in self._waiting:
            if self._counter.slots_done >= appointment.slot:
                appointment.take_look()
