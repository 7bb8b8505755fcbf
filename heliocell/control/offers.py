"""What passes between a policy and its station's link, where that picks a rate or rests."""

from collections.abc import Sequence
from typing import NamedTuple

from heliocell.model.commands import AWAKE


class Sent(NamedTuple):
    """A transmission, and how it fared."""

    user: int
    load: float = 1.0  # its share of full power, times its share of the slot
    packets: float = 1.0  # that its MCS can carry
    success: float = 1.0  # 1 or 0 by its ACK. Where ACKs come late, the chance that it was given.
    harm: float = 0.0  # that the station was charged for its neighbours' loss


class Situation(NamedTuple):
    """One station at the start of a slot."""

    slot: int
    battery: int
    queues: Sequence[int]
    arrivals: Sequence[int]  # in the slot before
    sleep_depth: int
    last_user: int | None  # to whom it last meant to send, if that was in its last slot
    last_load: float  # that transmission's share of full power, times its share of the slot
    last_sent: Sent | None = None  # the same transmission in full
    conserves: bool = False  # Its site expects darkness, so `site.conserve` holds.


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
    on_price: float = 0.0  # of sending at all, against resting
