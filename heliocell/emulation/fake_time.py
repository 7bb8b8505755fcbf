"""Cores joined by in-memory links, on a clock that moves only from one event to the next."""

import heapq
import math
from collections.abc import Callable
from functools import partial
from itertools import count

from heliocell.control.core import Core
from heliocell.control.messages import Message, Node, Send
from heliocell.model.link_faults import LinkFaults

Receive = Callable[[Message, float], None]

# Events at one instant follow the order of a slot, so that over links with no delay each tier has
# heard all that it would in lockstep. A time-out comes last.
_ORDER = [
    ("broker", "agent"),
    ("radio", "agent"),
    ("agent", "bsc"),
    ("bsc", "cm"),
    ("agent", "cm"),
    ("cm", "agent"),
    ("agent", "radio"),
    ("cm", "bsc"),
]
_RANK = {roles: rank for rank, roles in enumerate(_ORDER)}
_TIME_OUT_RANK = len(_ORDER)


class FakeTimeLinks:
    """Computing takes no time here. Only links and waiting do."""

    def __init__(self, seed: int) -> None:
        self.now = 0.0
        self._seed = seed
        self._links: dict[tuple[Node, Node], LinkFaults] = {}
        self._receivers: dict[Node, Receive] = {}
        self._cores: dict[Node, Core] = {}
        self._alarms: dict[Node, float] = {}
        self._events: list[tuple[int, int, int, Callable[[], None]]] = []
        self._serial = count()

    def link(self, sender: Node, receiver: Node) -> LinkFaults:
        """One direction of a link. Set its fields at any time to slow it or cut it."""
        if (sender, receiver) not in self._links:
            self._links[sender, receiver] = LinkFaults(f"{self._seed} {sender} {receiver}")
        return self._links[sender, receiver]

    def attach(self, node: Node, receive: Receive, core: Core | None = None) -> None:
        """Put something at a node, in place of what was there. A `core` is driven from now on."""
        self._receivers[node] = receive
        if core:
            self._cores[node] = core

    def sender(self, node: Node) -> Send:
        return partial(self.send, node)

    def send(self, sender: Node, receiver: Node, message: Message) -> None:
        arrival = self.link(sender, receiver).arrival(self.now)
        if arrival is not None:
            rank = _RANK[sender.role, receiver.role]
            self._schedule(arrival, rank, partial(self._deliver, receiver, message, arrival))

    def run_until(self, end: float) -> None:
        """Let all that is due before `end` happen. With infinity, go on until nothing is left."""
        end_ns = _nanoseconds(end) if math.isfinite(end) else end
        while self._events and self._events[0][0] < end_ns:
            heapq.heappop(self._events)[-1]()
        if math.isfinite(end):
            self.now = end

    def _schedule(self, time: float, rank: int, action: Callable[[], None]) -> None:
        heapq.heappush(self._events, (_nanoseconds(time), rank, next(self._serial), action))

    def _deliver(self, receiver: Node, message: Message, time: float) -> None:
        self.now = max(self.now, time)
        self._receivers[receiver](message, self.now)
        if receiver in self._cores:
            self._advance(receiver, time)

    def _advance(self, node: Node, time: float) -> None:
        self.now = max(self.now, time)
        core = self._cores[node]
        core.advance(self.now)
        until = core.waiting.until
        if until < math.inf and until != self._alarms.get(node):
            self._alarms[node] = until
            self._schedule(until, _TIME_OUT_RANK, partial(self._advance, node, until))


def _nanoseconds(seconds: float) -> int:
    """Times that differ only by rounding are one instant."""
    return round(seconds * 1e9)
