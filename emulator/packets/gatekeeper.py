"""Keeps the gates' routes, and opens the gates of a station that nobody controls."""

import asyncio
from collections.abc import Callable
from typing import TYPE_CHECKING

from heliocell.model.network import Network
from heliocell.runtime.logs import log
from heliocell.support.errors import Note, RunError
from heliocell.wire.presence import HEARTBEAT_S

if TYPE_CHECKING:
    from emulator.packets.gate import GatedPhone


def route_label(user: str) -> str:
    """How a daemon's status begins to say that this phone is not behind its gate."""
    return f"{user}'s route"


class Gatekeeper:
    def __init__(
        self,
        gates: dict[int, "GatedPhone"],
        network: Network,
        is_controlled: Callable[[int], bool],
        note: Note,
    ) -> None:
        """`gates` are by user, and `is_controlled` takes a station."""
        self._gates, self._network, self._is_controlled = gates, network, is_controlled
        self._note = note
        self._problems: dict[int, str] = {}  # by user

    @property
    def problems(self) -> list[str]:
        """Why some phones' packets do not reach their gates."""
        names = self._network.user_names
        return [f"{route_label(names[k])} ({why.rstrip('.')})" for k, why in self._problems.items()]

    def open_or_close(self) -> None:
        for k, gate in self._gates.items():
            should_open = not self._is_controlled(self._network.station_of.item(k))
            if should_open and not gate.queue.is_open:
                name = self._network.user_names[k]
                self._note(
                    "gate_opened", f"no commands come for {name}, so its packets pass at once"
                )
            gate.queue.set_open(should_open)

    async def run(self) -> None:
        """It shares the slots' event loop, so whatever stops that stops the leases too."""
        while True:
            for k, gate in self._gates.items():
                await self._take_routes(k, gate)
            self.open_or_close()
            await asyncio.sleep(HEARTBEAT_S)

    async def _take_routes(self, user: int, gate: "GatedPhone") -> None:
        name = self._network.user_names[user]
        addresses = self._network.gate_addresses[name]
        try:
            await gate.take_routes(addresses)
            if not addresses:
                raise RunError("Another phone has its address now. Give it its new one.")
        except RunError as error:
            if self._problems.get(user) != str(error):
                self._note("gate_bypassed", f"{name} is not behind the gate. {error}")
            self._problems[user] = str(error)
        else:
            if self._problems.pop(user, None):
                log.info("%s is behind the gate again", name)
