"""A cellular stack that takes the place of the emulator's own queues and reception."""

from typing import NamedTuple, Protocol

from heliocell.model.books import Books
from heliocell.support.arrays import Bools, Floats, Ints


class Feedback(NamedTuple):
    """The ACKs that stations heard in a slot. With a stack they are for earlier slots' blocks."""

    user: Ints  # [B], NOBODY where none came
    ack: Bools  # [B]


class OnAir(NamedTuple):
    user: Ints  # [B], NOBODY where off
    mcs: Ints | None  # [B], under radio.rates
    gains: Floats  # [B, B] as `stream_gains` gives them


class Stack(Protocol):
    counts: dict[str, int]  # for the result
    packet_bytes: Ints  # [K]

    @property
    def packets_inside(self) -> int:
        """Those that it has taken, and has neither delivered nor lost."""

    def carry(self, slot: int, sent: OnAir, arrivals: Ints, queues: Ints, books: Books) -> Feedback:
        """Run a slot, book its packets, and set `queues` to what there is to send.

        Raises `RunError` if the stack has failed.
        """
