"""Changes a live run, or takes it to a slot, and returns once every daemon has followed."""

import asyncio
import time
from collections.abc import Callable
from contextlib import suppress

from heliocell.control.prices import ROUND_SLOTS, round_of
from heliocell.support.errors import InputError, RunError
from heliocell.support.kernel_cache import being_compiled
from heliocell.wire.v1.changes_pb2 import Change, ChangeRequest
from heliocell.wire.v1.inspect_pb2 import DaemonEntry, Directory, ViewRequest
from testbed.live.client import Client, Keyed, NoAnswer
from testbed.live.gates import confirm_route

_SOON_S, _LOOK_S = 0.005, 0.25
# How long a run may stand still with a daemon that does not answer, and with no such reason.
_SILENCE_S, _STANDSTILL_S = 10.0, 60.0
_STAY_MS = 3000


async def make_change(client: Client, request: ChangeRequest, at_once: bool = False) -> Change:
    """In a paused run, a change can hold from the very next slot. With `at_once` it does.

    So do faults. A price or a policy by default gets the slot that it would get in a running run,
    which is what `control set` has always promised.
    """
    at_once |= bool(request.fail or request.restore or request.record_q) or request.HasField("slot")
    planned_slots = client.directory.planned_slots
    emulator = None
    with suppress(InputError, NoAnswer):
        emulator = await client.of("emulator", "Status").message()
    if emulator and emulator.state == "finished":
        raise InputError(f"The run has finished, after {emulator.slot:,} slots.")
    if emulator and emulator.state == "paused" and at_once:
        request.paused_at = emulator.slot
    if request.slot >= planned_slots:
        raise InputError(f"Slot {request.slot:,} is past the run's end, at {planned_slots:,}.")
    made = await client.change(request)
    if request.HasField("paused_at"):
        await asyncio.gather(*(_until_listed(client, d, made) for d in client.directory.daemons))
    if request.user:
        await confirm_route(client, request.user, from_slot=made.slot)
    return made


async def _until_listed(client: Client, daemon: DaemonEntry, made: Change) -> None:
    give_up_at = time.monotonic() + _SILENCE_S
    with suppress(NoAnswer):  # It will hear of the change when it is back.
        while made not in (await client.ask(daemon.address, "GetChanges", ViewRequest())).changes:
            if time.monotonic() > give_up_at:
                raise RunError(f"The change was made, but has not reached {daemon.name}.")
            await asyncio.sleep(_SOON_S)


async def run_to(client: Client, slot: int, check: Callable[[], None]) -> None:
    """In real time it only waits until the slot has passed. `check` raises to end the wait."""
    directory = client.directory
    if not 0 <= slot <= directory.planned_slots:
        raise InputError(f"The run has no slot {slot:,}. It ends at {directory.planned_slots:,}.")
    emulator = await client.ask(
        client.address("emulator"), "GetStatus", ViewRequest(stay_ms=_STAY_MS)
    )
    if directory.clock == "lockstep":
        going = asyncio.create_task(client.clock("Step", until=slot))
    else:
        is_held = emulator.state == "paused" and slot > 0
        going = asyncio.create_task(
            client.clock("Resume") if is_held else asyncio.sleep(0, Change())
        )
    try:
        await _until_there(client, slot, going, check)
    except asyncio.CancelledError:  # After Ctrl-C, the run must not go on unseen.
        if directory.clock == "lockstep":
            with suppress(RunError, TimeoutError):
                await asyncio.wait_for(client.clock("Pause"), 2)
        raise
    finally:
        going.cancel()
        await asyncio.gather(going, return_exceptions=True)


async def _until_there(
    client: Client, slot: int, going: "asyncio.Task[Change]", check: Callable[[], None]
) -> None:
    directory, reached, moved_at = client.directory, None, time.monotonic()
    while True:
        await asyncio.wait([going], timeout=_LOOK_S)
        check()
        statuses = await client.statuses(_STAY_MS)
        if going.done():
            going.result()
            if all(_is_there(status, slot, directory) for status in statuses):
                return
            await asyncio.sleep(_SOON_S if directory.clock == "lockstep" else _LOOK_S / 5)
        furthest = max(status["slot"] or 0 for status in statuses)
        if furthest != reached or being_compiled():
            reached, moved_at = furthest, time.monotonic()
        still_s = time.monotonic() - moved_at - directory.slot_ms / 1000
        silent = [status["name"] for status in statuses if status["state"] == "unreachable"]
        if still_s > (_SILENCE_S if silent else _STANDSTILL_S):
            missing = dict.fromkeys(peer for status in statuses for peer in status["missing"])
            cause = f"No answer from {', '.join(silent or missing)}." if silent or missing else ""
            raise RunError(f"The run stands still at slot {reached:,}, short of {slot:,}. {cause}")


def _is_there(status: Keyed, slot: int, directory: Directory) -> bool:
    if directory.clock != "lockstep" and status["role"] != "emulator":
        return True
    if directory.loop == "station" and status["role"] in ("bsc", "cm"):
        slot = round_of(slot - 1) * ROUND_SLOTS + 1  # They hear only of a round's first slot.
    return status["slot"] is not None and status["slot"] >= slot
