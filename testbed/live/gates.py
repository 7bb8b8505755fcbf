"""Follows up a change of address. Only the gate's own host knows whether it can be routed."""

import asyncio

from emulator.packets.gatekeeper import route_label
from heliocell.support.errors import RunError
from heliocell.wire.presence import HEARTBEAT_S
from testbed.live.client import Client

_MOST_LOOKS = 50


async def confirm_route(client: Client, user: str, from_slot: int) -> None:
    """Raises `RunError` if the gate says that it cannot take the phone's new route."""
    status = client.of("emulator", "Status")
    for _ in range(_MOST_LOOKS):
        if int((await status.get())["slot"]) > from_slot:
            break
        await asyncio.sleep(HEARTBEAT_S)
    else:
        return  # The run stands still, and will try the address when it goes on.
    await asyncio.sleep(3 * HEARTBEAT_S)  # The gate renews its routes with each heartbeat.
    for problem in (await status.get())["missing"]:
        if problem.startswith(route_label(user)):
            raise RunError(f"The change was made, but the gate now lacks {problem}.")
