"""The base of each tier's core: all of its behaviour, with no socket and no clock.

A driver, which is a daemon or `simulate`, does two things. It gives each message that arrives to
`receive`. And it calls `advance` as soon as what the core is `waiting` for has happened. Both
take the time, in seconds on any steady clock. The core answers through its `send`.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import NamedTuple

from heliocell.control.messages import Message, Send

# Told the run and the slot before a core decides anything in it. A daemon makes live changes here.
OnSlot = Callable[[str, int], None]


class Wait(NamedTuple):
    """A core goes on when `condition` holds, or at the time `until`, whichever comes first."""

    condition: Callable[[], bool]
    until: float = math.inf


class Core(ABC):
    def __init__(self, send: Send, on_slot: OnSlot | None) -> None:
        self.run, self.slot, self.slots_done = "", 0, 0
        self.in_fallback = False  # whether the last slot was decided without the tier above
        self.waiting = Wait(lambda: True)
        # An agent and the BSC call this once a slot is decided, while their snapshot is wholly of
        # that slot. It is set only while someone is looking.
        self.on_decided: Callable[[], None] | None = None
        self._send = send
        self._on_slot = on_slot
        self._now = 0.0
        self._waits = self._main_loop()

    @abstractmethod
    def receive(self, message: Message, now: float) -> None:
        """Take note of a message. Deciding is left to `advance`, which sees only the newest."""

    def advance(self, now: float) -> None:
        """Do all that can be done at this time."""
        self._now = now
        while now >= self.waiting.until or self.waiting.condition():
            self.waiting = next(self._waits)

    @abstractmethod
    def _main_loop(self) -> Iterator[Wait]:
        """The tier's work, slot after slot. It yields wherever it has to wait."""

    def _begin_slot(self, run: str, slot: int) -> bool:
        """Returns whether the run is new to this core."""
        is_new_run = run != self.run
        self.run, self.slot = run, slot
        if self._on_slot:
            self._on_slot(run, slot)
        return is_new_run
