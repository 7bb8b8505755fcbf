"""The messages that cores exchange, and the nodes that they go to.

    radio --StationState--> agent --Bid--> BSC --Announcement--> CM
                            agent --Bid--> CM --Grant--> agent --Command--> radio

These are plain values. `heliocell.wire` turns them into protobuf, and `simulate` passes them on
as they are. So a core must never change an array after it has sent it.
"""

from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple

from heliocell.model.commands import Source
from heliocell.support.arrays import Bools, Floats, Samples


class Node(NamedTuple):
    """One end of a link."""

    role: Literal["agent", "cm", "bsc", "radio", "broker"]
    number: int = 0  # an agent's station, or a CM's cluster


BSC, RADIO, BROKER = Node("bsc"), Node("radio"), Node("broker")


class SlotsPowered(NamedTuple):
    """The slots in which a station has transmitted, by their source of power."""

    battery: int = 0
    grid: int = 0


class StationState(NamedTuple):
    """What the radio tells a station at the start of a slot."""

    run: str
    slot: int
    deadline_ms: float  # 0 in lockstep
    csi: Samples  # [users of the cluster, N]
    queues: Sequence[int]
    arrivals: Sequence[int]  # in the slot before
    last_source: int  # what the station really did in the slot before
    last_user: int
    last_ack: bool
    powered: SlotsPowered | None = None  # since the run began, if the radio keeps count
    gains: Floats | None = None  # [own users, B], when they have been measured anew


class Bid(NamedTuple):
    """One station's `Report` for one slot."""

    station: int
    run: str
    slot: int
    deadline_ms: float
    on_price: float
    dtx_weights: Sequence[float]
    schedule_weights: Sequence[float]
    csi: Samples | None = None  # only to the CM
    gains: Floats | None = None
    off_unless_told: bool = False  # a promise to stay off in this slot unless the BSC says on


class Announcement(NamedTuple):
    """The BSC's pattern, as one CM gets it. A flag array that is left out has no flag set."""

    run: str
    slot: int  # of the bids that it answers
    on: Bools  # [B]
    tolls: Sequence[float]  # for the cluster's users
    idle: Bools | None = None  # [B] as `Pattern.idle`
    bid_is_late: Bools | None = None  # [B] the station's bid for this slot had not reached the BSC
    unheard: Bools | None = None  # [B] and its last one was too old to count
    is_rotation: bool = False  # `on` only says whose turn it is; see rotation.py


class Transmission(NamedTuple):
    user: int  # counted within the station's own users
    beam: Samples  # [N]


class Grant(NamedTuple):
    """A CM's answer to one bid."""

    run: str
    slot: int
    transmission: Transmission | None  # None is off
    tolls: Sequence[float]  # for the station's users
    pattern: Bools  # [B] only for inspection
    follows_bsc: bool = False  # on or off is by the BSC's pattern for this very slot


class Command(NamedTuple):
    """What an agent tells its radio to do."""

    station: int
    run: str
    slot: int
    source: int = Source.OFF
    transmission: Transmission | None = None


class MeterReading(NamedTuple):
    """An emulated battery's level at the start of `slot`, and its harvest from `first_slot` on.

    The harvest runs ahead of the present, to save messages. The agent uses each figure only when
    its slot has passed.
    """

    run: str
    slot: int
    level: int
    first_slot: int
    harvest: Sequence[int]


Message = StationState | Bid | Announcement | Grant | Command | MeterReading
Send = Callable[[Node, Message], None]
