"""Gets several daemons' views of one and the same slot, while the run goes on.

It asks them all for a slot a little way ahead, and each answers as it completes that slot. A view
of any other slot is never passed on.
"""

import asyncio
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import grpc
from google.protobuf.message import Message

from heliocell.support.errors import RunError
from heliocell.wire.v1.changes_pb2 import Change
from heliocell.wire.v1.inspect_pb2 import DaemonEntry, SlotRequest, SlotView, Status, ViewRequest
from heliocell.wire.v1.inspect_pb2_grpc import InspectServiceStub
from testbed.live.client import Client, station_of

_WAIT_MS, _TIMEOUT_S = 3000, 8.0
_PAUSE_CHECK_S = 0.3
_TRIES = 4
_STANDING = ("paused", "finished")
# An agent may be a slot ahead of the emulator, so the next slot is often too near.
_USUAL_SLOTS_AHEAD = 2.0
_SHRINK = 0.97
_NOBODY_ANSWERS = "Neither the emulator nor any agent answers."

_Views = dict[tuple[str, str], SlotView]  # by role and name


@dataclass(frozen=True)
class SlotParts:
    """Every view here is of the slot of `lead`. A daemon that had none is left out."""

    lead: SlotView  # the emulator's, or without one an agent's
    agents: dict[str, SlotView]  # by station
    bsc: SlotView | None
    state: str  # of the run, as in a status
    changes: list[Change]
    station: str  # the one that was asked about, and its user
    user: str


class SlotReader:
    def __init__(self, client: Client) -> None:
        self._client = client
        self._slots_ahead = _USUAL_SLOTS_AHEAD

    async def read(self, user: str, with_q_factors: bool, lost: Collection[str] = ()) -> SlotParts:
        """`user` may be empty. The daemons at the `lost` addresses are not waited for."""
        station = station_of(user, self._client.directory) if user else ""
        daemons = self._daemons_to_ask(station, lost)
        about_user = SlotRequest(user=user, with_q_factors=with_q_factors)
        status, views = await self._meet(daemons, station, about_user)
        lead = views.get(("emulator", "emulator")) or _commonest(views)
        fitting = {
            key: view
            for key, view in views.items()
            if (view.run, view.slot) == (lead.run, lead.slot)
        }
        log = await self._ask(daemons[0], "GetChanges", ViewRequest())
        return SlotParts(
            lead=lead,
            agents={name: view for (role, name), view in fitting.items() if role == "agent"},
            bsc=fitting.get(("bsc", "bsc")),
            state=status.state,
            changes=list(log.changes) if log else [],
            station=station,
            user=user,
        )

    def _daemons_to_ask(self, station: str, lost: Collection[str]) -> list[DaemonEntry]:
        """The first of them says how far the run has come.

        The emulator speaks for every station, so few agents are asked however many there are.
        """
        directory = self._client.directory
        alive = [each for each in directory.daemons if each.address not in lost]
        emulator = [each for each in alive if each.role == "emulator"]
        names = {
            each.name
            for each in directory.stations
            if each.name == station or each.has_real_battery or not emulator
        }
        agents = [each for each in alive if each.role == "agent" and each.name in names]
        if not (emulator or agents):
            raise RunError(_NOBODY_ANSWERS)
        asks_bsc = station and directory.loop != "station"
        return [*emulator, *agents, *(each for each in alive if each.role == "bsc" and asks_bsc)]

    async def _meet(
        self, daemons: list[DaemonEntry], station: str, about_user: SlotRequest
    ) -> tuple[Status, _Views]:
        """The run's status and the daemons' views. It tries a few times to get all of one slot."""

        def request_to(daemon: DaemonEntry, slot: int) -> SlotRequest:
            request = SlotRequest(slot=slot, wait_ms=_WAIT_MS)
            if daemon.role == "bsc" or (daemon.role, daemon.name) == ("agent", station):
                request.MergeFrom(about_user)
            return request

        tries = 0
        while True:
            status = await self._status(daemons[0])
            slot = status.slot + (0 if status.state in _STANDING else round(self._slots_ahead))
            views = await self._views(daemons, [request_to(each, slot) for each in daemons])
            if views is None:
                continue
            tries += 1
            of_this_run = [view for view in views.values() if view.run == status.run]
            self._adjust_slots_ahead(of_this_run, status.slot, slot)
            if tries == _TRIES or not _is_worth_another_try(of_this_run, status.slot, slot):
                return status, views

    async def _views(
        self, daemons: list[DaemonEntry], requests: list[SlotRequest]
    ) -> _Views | None:
        """None if the run has paused short of the slot."""
        pairs = zip(daemons, requests, strict=True)
        calls = [asyncio.create_task(self._ask(each, "GetSlot", asked)) for each, asked in pairs]
        try:
            while not all(call.done() for call in calls):
                await asyncio.wait(calls, timeout=_PAUSE_CHECK_S)
                is_waiting = not calls[0].done()
                if is_waiting and await self._has_paused_before(daemons[0], requests[0].slot):
                    return None
        finally:
            for call in calls:
                call.cancel()
        answers = zip(daemons, await asyncio.gather(*calls), strict=True)
        if not (views := {(daemon.role, daemon.name): view for daemon, view in answers if view}):
            raise RunError(_NOBODY_ANSWERS)
        return views

    def _adjust_slots_ahead(self, views: list[SlotView], start: int, wanted: int) -> None:
        """Learn how far ahead to ask: far enough to be in time, and no further."""
        if not views or wanted == start:
            return
        if passed := _slots_past(wanted, views):
            self._slots_ahead = 2 * max(self._slots_ahead, max(passed) - start)
        elif (reached := views[0].slot) < wanted:  # The run is slower than it was, or stands still.
            self._slots_ahead = max((reached - start) / 2, 1)
        elif self._slots_ahead > _USUAL_SLOTS_AHEAD:
            self._slots_ahead *= _SHRINK

    async def _has_paused_before(self, daemon: DaemonEntry, slot: int) -> bool:
        status = await self._status(daemon)
        return status.state in _STANDING and status.slot < slot

    async def _status(self, daemon: DaemonEntry) -> Status:
        status: Status | None = await self._ask(daemon, "GetStatus", ViewRequest())
        if status is None:
            raise RunError(f"No answer from the daemon at {daemon.address}.")
        return status

    async def _ask(self, daemon: DaemonEntry, method: str, request: Message) -> Any:
        """None if it does not answer."""
        call = getattr(InspectServiceStub(self._client.channel(daemon.address)), method)
        try:
            return await call(request, timeout=_TIMEOUT_S)
        except grpc.aio.AioRpcError as error:
            if error.code() == grpc.StatusCode.UNIMPLEMENTED:
                problem = f"The daemon at {daemon.address} runs an earlier release. Upgrade it."
                raise RunError(problem) from None
            return None


def _commonest(views: _Views) -> SlotView:
    """A view of the slot that most daemons answered for. Agents come first in `views`."""
    counts = Counter((view.run, view.slot) for view in views.values())
    return max(views.values(), key=lambda view: counts[view.run, view.slot])


def _is_worth_another_try(views: list[SlotView], start: int, wanted: int) -> bool:
    """The run was at slot `start` when the daemons were asked for slot `wanted`."""
    if not views:
        return False
    reached = views[0].slot
    if wanted == start:  # The run is paused, unless it has just gone on.
        return reached != start
    if _slots_past(wanted, views):
        return True
    return start < reached < wanted and any(view.slot != reached for view in views)


def _slots_past(wanted: int, views: list[SlotView]) -> list[int]:
    """Those of the daemons that were asked too late."""
    return [view.slot for view in views if view.was_asked_late and view.slot > wanted]
