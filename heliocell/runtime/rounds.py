"""Gathers the agents' bids for each slot."""

from typing import NamedTuple

from heliocell.runtime.waiting import Waiter
from heliocell.wire.backhaul import Peer
from heliocell.wire.v1.backhaul_pb2 import Frame

# In real time, the share of a slot for which the first bid waits for the others.
_PATIENCE = 0.4


class Round(NamedTuple):
    run: str
    slot: int
    deadline_ms: float  # 0 in lockstep


class Rounds:
    """Lockstep waits for every agent. Real time waits for the live ones, and not for long."""

    def __init__(self, waiter: Waiter) -> None:
        self.agents: dict[int, Peer] = {}
        self.present: set[int] = set()
        self._waiter = waiter
        self._latest: dict[int, tuple[str, int]] = {}
        self._open = self._closed = ("", 0)
        self._deadline_ms = 0.0

    def add(self, station: int, frame: Frame) -> None:
        key = self._latest[station] = frame.run, frame.slot
        if key == self._open:
            self.present.add(station)
        elif frame.run != self._open[0] or frame.slot > self._open[1]:
            self._open, self._deadline_ms = key, frame.deadline_ms
            self.present = {each for each, latest in self._latest.items() if latest == key}
        self._waiter.notify()

    @property
    def has_moved_on(self) -> bool:
        """Whether a round has opened since `next` last returned."""
        return self._open != self._closed

    async def next(self) -> Round:
        """`present` then says who bid in it."""
        await self._waiter.until(lambda: self.has_moved_on and self._may_close())
        if self._deadline_ms:
            await self._waiter.until(self._all_live_bid, _PATIENCE * self._deadline_ms / 1000)
        self._closed = self._open
        return Round(*self._open, self._deadline_ms)

    def _may_close(self) -> bool:
        return bool(self._deadline_ms) or len(self.present) == len(self.agents)

    def _all_live_bid(self) -> bool:
        return all(b in self.present or not peer.alive for b, peer in self.agents.items())
