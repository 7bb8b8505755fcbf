"""What passes between a policy and its station's link, where that picks a rate or rests."""

from collections.abc import Sequence
from typing import NamedTuple

from heliocell.model.commands import AWAKE


class Situation(NamedTuple):
    """One station at the start of a slot."""

    slot: int
    battery: int
    queues: Sequence[int]
    arrivals: Sequence[int]  # in the slot before
    sleep_depth: int
    last_user: int | None  # to whom it last meant to send, if that was in its last slot
    last_load: float  # that transmission's share of full power, times its share of the slot


class Offer(NamedTuple):
    """What a station is ready to do in a slot, where it chooses a rate, a power and its sleep.

    Delivering n of user k's packets is worth n · `packet_worths[k]`, and `clearing_worths[k]` more
    if that empties its queue.
    """

    packet_worths: Sequence[float]
    clearing_worths: Sequence[float]
    load_price: float  # of a full slot at full power
    rest: int = AWAKE  # if it does not send
    in_turn: bool = False  # Its neighbours mean to leave this slot to it.
