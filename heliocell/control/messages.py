"""The messages that cores exchange, and the nodes that they go to.

The fast path of the cluster loop, in every slot:

    radio --StationState--> agent --Bid--> BSC --Announcement--> CM
                            agent --Bid--> CM --Grant--> agent --Command--> radio

The station loop has only the first and the last of these. Prices go round slowly, in both loops:

    agent --Usage--> CM --ClusterUsage--> BSC --NetworkPrices--> CM --Prices--> agent

These are plain values. `heliocell.wire` turns them into protobuf, and `simulate` passes them on
as they are. So a core must never change an array after it has sent it.
"""

from collections.abc import Callable, Sequence
from math import hypot
from typing import Literal, NamedTuple

from heliocell.control.offers import Offer
from heliocell.model.commands import AWAKE, USUAL_MCS, Source
from heliocell.support.arrays import Bools, Floats
from heliocell.support.samples import Packed, unpack_vector


class Node(NamedTuple):
    """One end of a link."""

    role: Literal["agent", "cm", "bsc", "radio", "broker"]
    number: int = 0  # an agent's station, or a CM's cluster


BSC, RADIO, BROKER = Node("bsc"), Node("radio"), Node("broker")

# The most slots that `SlotsPowered.battery_history` need cover.
BATTERY_HISTORY_SLOTS = 1024


class SlotsPowered(NamedTuple):
    """The slots in which a station has transmitted, by their source of power."""

    battery: int = 0
    grid: int = 0
    battery_history: bytes = b""  # Bit n, little-endian: the battery fed the slot n + 1 ago.


class UserTotals(NamedTuple):
    """Counts for each of a station's users. A transmission counts once its fate is known."""

    arrived: Sequence[int]
    acked: Sequence[int]
    failed: Sequence[int]


class StationState(NamedTuple):
    """What the radio tells a station at the start of a slot."""

    run: str
    slot: int
    deadline_ms: float  # 0 in lockstep
    csi: Packed  # [users of the cluster, N]
    queues: Sequence[int]
    arrivals: Sequence[int]  # in the slot before
    last_source: int  # what the station really did in the slot before
    last_user: int
    last_ack: bool
    powered: SlotsPowered | None = None  # since the run began, if the radio keeps count
    gains: Floats | None = None  # [own users, B], when they have been measured anew
    user_totals: UserTotals | None = None  # as `powered`
    last_on_order: bool = False  # the slot before ran on a standing order
    sleep_depth: int = AWAKE  # A station that is still waking is at its depth.
    is_last_before_pause: bool = False


class Bid(NamedTuple):
    """One station's `Report` for one slot."""

    station: int
    run: str
    slot: int
    deadline_ms: float
    on_price: float
    dtx_weights: Sequence[float]
    schedule_weights: Sequence[float]
    csi: Packed | None = None  # only to the CM
    gains: Floats | None = None
    off_unless_told: bool = False  # a promise to stay off in this slot unless the BSC says on
    # These stay with the agent.
    battery: int = 0
    offer: Offer | None = None
    queues: Sequence[int] = ()  # that the offer is for
    thresholds: Sequence[float] | None = None  # of SINR, where they are not the users' usual ones

    @property
    def is_holding(self) -> bool:
        """Whether it offers to send nothing."""
        return self.offer is not None and not any(self.offer.packet_worths)

    @property
    def in_turn(self) -> bool:
        return self.offer is not None and self.offer.in_turn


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
    beam: Packed  # [N]; its squared norm is the share of full power
    mcs: int = USUAL_MCS
    # Its part of its neighbours' streams: a user, counted within the cluster, and a beam. These
    # share the station's power with `beam`.
    joint: Sequence[tuple[int, Packed]] = ()

    @property
    def beams(self) -> list[Packed]:
        return [self.beam, *(beam for _, beam in self.joint)]

    @property
    def share_of_full_power(self) -> float:
        """What all of its beams take together."""
        return hypot(*map(abs, unpack_vector(b"".join(self.beams)))) ** 2


class Grant(NamedTuple):
    """A CM's answer to one bid."""

    run: str
    slot: int
    transmission: Transmission | None  # None is off
    tolls: Sequence[float]  # for the station's users
    pattern: Bools  # [B] only for inspection
    follows_bsc: bool = False  # on or off is by the BSC's pattern for this very slot
    by_prices: bool = False  # the CM chose by prices, and `tolls` are not for that choice
    interference: Sequence[float] = ()  # its quantiles at the user, for choosing a rate and a power
    joint_signal: float = 0.0  # what the user gets from all of the cluster, for the same


class StandingOrder(NamedTuple):
    """What a radio does in a slot with no command: it serves the longest queue at its mark."""

    slots: int  # for which it holds, after that of its command
    source: int
    marks: Sequence[int]  # the shortest queue worth serving, for each user
    empty_battery_marks: Sequence[int] = ()  # for the grid, if the radio keeps the battery
    turns: Sequence[bool] = ()  # if given, it sends only where turns[slot % len(turns)] is true


class Command(NamedTuple):
    """What an agent tells its radio to do."""

    station: int
    run: str
    slot: int
    source: int = Source.OFF
    transmission: Transmission | None = None
    order: StandingOrder | None = None
    site_source: int = 0  # a `SiteSource`, which holds until the next; 0 changes nothing
    rest: int = AWAKE
    conserves: bool = False  # Its signals take their longer period, from its next slot awake.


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


class SiteReading(NamedTuple):
    """An emulated site at the start of `slot`, which begins a step or changes its grid."""

    run: str
    slot: int
    next_slot: int  # of the next reading
    clock_s: float  # the site's standard time, in seconds since 1970
    stored_wh: float
    harvest_wh: float  # since the run began
    demand_wh: float  # the same: the load, whether or not it was served
    utc_offset_h: float | None = None  # of its clock
    forecast_w: Sequence[float] = ()  # the true harvest of each step ahead, for a study
    has_grid: bool = True


class Verdict(NamedTuple):
    """A station's best option in one slot, and whether it was on. Only inspection reads it."""

    on: bool = False
    user: int | None = None  # None if it had no option worth anything
    success: float = 0.0
    worth: float = 0.0
    price: float = 0.0
    harm: float = 0.0


class Usage(NamedTuple):
    """How a station has used the air lately. prices.py explains the terms; P counts the phases."""

    station: int
    run: str
    slot: int
    deadline_ms: float
    activity: Floats  # [P] the share of slots in which it was on
    stake: Floats  # [P, own users]
    fragility: Floats  # [P, own users]
    leakage: Floats  # [P, users of the cluster] mean power received from it while it was on
    gains: Floats | None  # [own users, B], if any have been measured
    verdict: Verdict


class ClusterUsage(NamedTuple):
    cluster: int
    run: str
    slot: int
    deadline_ms: float
    usages: Sequence[Usage]  # of the stations that the CM has heard lately


class NetworkPrices(NamedTuple):
    """The BSC's answer to a `ClusterUsage`."""

    run: str
    slot: int  # of the usage that it answers
    activity: Floats  # [P, B]
    outside_harm: Floats  # [P, stations of the cluster]


class Prices(NamedTuple):
    """All that a station needs to know of the others, to decide for itself."""

    run: str
    slot: int  # of the usage that it answers
    interference: Floats  # [P, own users, quantiles]
    stake: Floats  # [P, users of the cluster]
    fragility: Floats  # [P, users of the cluster]
    outside_harm: Floats  # [P]


_RadioMessage = StationState | Command | MeterReading | SiteReading
_PriceMessage = Usage | ClusterUsage | NetworkPrices | Prices
Message = _RadioMessage | Bid | Announcement | Grant | _PriceMessage
Send = Callable[[Node, Message], None]
