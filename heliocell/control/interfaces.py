"""The parts of a policy, one for each tier, and the values that pass between them.

Arrays run over the stations (B) and users (K) that a part was given. In `simulate`, one agent
part may have the whole network; in a daemon it has one station. So a part must treat stations
apart.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol, Self

import numpy as np

from heliocell.control.offers import Offer, Situation
from heliocell.control.tables import UserTables
from heliocell.model.network import Links, Network
from heliocell.model.radio.success import blind_success, nulled_links
from heliocell.support.arrays import Bools, Floats, Ints, Samples

# Two choices tie when they differ by less than this share. The first one tried is kept.
TIE = 1e-9


class Report(NamedTuple):
    """What agents tell the tiers above, in units of cost."""

    on_price: Floats  # [B] what being on for this slot costs
    dtx_weight: Floats  # [K] what a delivered packet is worth, for the BSC
    schedule_weight: Floats  # [K] the same, for the CM

    @classmethod
    def empty(cls, network: Network) -> Self:
        """No station has anything to gain by being on."""
        users = network.user_count
        return cls(np.zeros(network.station_count), np.zeros(users), np.zeros(users))


class Quote(NamedTuple):
    """One station's `Report`, in plain numbers."""

    on_price: float
    dtx_weights: Sequence[float]
    schedule_weights: Sequence[float]


class Observation(NamedTuple):
    """What agents know of the slot before this one."""

    arrivals: Ints  # [K] packets, dropped ones included
    harvest: Ints  # [B] units; -1 where unknown
    served: Bools  # [K] the user was transmitted to
    acked: Bools  # [K] and the transmission got through
    toll: Floats  # [K] what serving each user has lately cost the other stations


class Experience(NamedTuple):
    """One station's `Observation`, in plain numbers."""

    arrivals: Sequence[int]
    harvest: Sequence[int]
    served: Sequence[bool]
    acked: Sequence[bool]
    toll: Sequence[float]


class Pattern(NamedTuple):
    """The BSC's decision: which stations are on in a slot."""

    on: Bools  # [B]
    toll: Floats  # [K] what serving a user costs the other stations
    idle: Bools | None = None  # [B] off only for want of anything worth sending


class Schedule(NamedTuple):
    """A CM's decision: whom each station serves, and with which beam."""

    user: Ints  # [B]; -1 where off
    # [B, N]. Joint beams are [B, places in a cluster, N], each for that place's station's user.
    beam: Samples


@dataclass(frozen=True, eq=False)
class Cells:
    """The run of consecutive stations that an agent part looks after."""

    network: Network
    stations: slice

    @classmethod
    def whole(cls, network: Network) -> Self:
        return cls(network, slice(0, network.station_count))

    @cached_property
    def users(self) -> slice:
        first = self.network.first_user
        return slice(int(first[self.stations.start]), int(first[self.stations.stop]))

    @property
    def station_count(self) -> int:
        return int(self.stations.stop - self.stations.start)

    @property
    def user_count(self) -> int:
        return len(self.station_of)

    @cached_property
    def station_of(self) -> Ints:
        """[K] each user's station, counted within these cells."""
        return self.network.station_of[self.users] - int(self.stations.start)

    @cached_property
    def grid_price(self) -> Floats:
        return self.network.grid_price[self.stations]

    @property
    def links(self) -> Links:
        is_whole = self.station_count == self.network.station_count
        return self.network.links if is_whole else self.network.links_of(self.users)

    def prices_of(self, station: int) -> list[float]:
        """All that one station is charged: for grid power, lost packets and waiting ones."""
        network, b = self.network, self.stations.start + station
        users = network.users_of(b)
        for_packets = [*network.drop_price[users].tolist(), *network.queue_weight[users].tolist()]
        return [network.grid_price.item(b), *for_packets]

    def per_station(self, values: Floats | Ints) -> Floats:
        """Sum values [K] over each station's users."""
        return np.bincount(self.station_of, values).astype(np.float64, copy=False)

    @property
    def nulled(self) -> Bools:
        """[K, M] the links that the blind chance of success takes the beams to null."""
        network = self.network
        usual = np.full(network.station_count, network.control.on_probability)
        return nulled_links(
            self.links, network.radio.antennas, network.beams, self.station_of, usual
        )

    def success(self, on: Floats | float) -> Floats:
        """Each user's blind chance of success [K] under a pattern, or an on-probability."""
        chances = np.broadcast_to(np.asarray(on, np.float64), self.network.station_count)
        return blind_success(self.links, self.network.radio.antennas, self.nulled, chances)

    def usual_success(self) -> Floats:
        """The same, with the other stations on at `control.on_probability`."""
        return self.success(self.network.control.on_probability)


class Agent(ABC):
    """The station tier. Each slot calls `report`, and then `learn` off the fast path."""

    # Whether inspection may ask what it would bid in other states. A user's own part may change as
    # it reports, so it is never asked.
    may_be_asked_what_if = False

    def __init__(self, cells: Cells) -> None:
        self.cells = cells

    @abstractmethod
    def report(self, battery: Ints, queues: Ints) -> Report:
        """Value this slot, given battery units [B] and queue lengths [K]."""

    def learn(self, seen: Observation) -> None:  # noqa: B027 (learning is optional)
        """Take in the slot before."""

    def quote(self, battery: int, queues: Sequence[int]) -> Quote:
        """`report`, for a part with one station. A part may have a quicker way to the same."""
        price, dtx_weight, schedule_weight = self.report(np.array([battery]), np.array(queues))
        return Quote(price.item(0), dtx_weight.tolist(), schedule_weight.tolist())

    def learn_from(self, seen: Experience, slot_ms: float) -> None:
        """`learn`, for a part with one station, from plain numbers.

        Unless `slot_ms` is 0, the next slot is due that soon. The part may then leave some of a
        long job to the calls that follow.
        """
        self.learn(Observation(**{name: np.array(each) for name, each in seen._asdict().items()}))

    def restart_step(self, station: int) -> None:  # noqa: B027 (few learners have a step)
        """A station's prices have changed, so its tables must learn quickly again."""

    def follow_energy_price(self, station: int, share: float) -> None:  # noqa: B027 (it is optional)
        """A station's energy now costs this share of the grid's dearest."""

    def offer(self, station: int, now: Situation) -> Offer | None:
        """Beyond the paper's model, this takes the place of `report`, unless it is None."""
        return None

    def planned_wait_slots(self, station: int) -> float | None:
        """For inspection: the mean delay that it plans for, if it has a plan."""
        return None

    def tables(self, user: int, queues: Ints, success: float | None) -> UserTables | None:
        """For inspection. `success` is the user's μ_k(p), or None if p has its station off."""
        return None

    def tables_under(self, user: int, queues: Ints, on: Bools) -> tuple[UserTables | None, float]:
        """`tables` under a pattern [B] of the whole network, and the user's μ_k(p) or 0."""
        if not on[self.cells.stations][self.cells.station_of[user]]:
            return self.tables(user, queues, None), 0.0
        success = float(self.cells.success(on.astype(np.float64))[user])
        return self.tables(user, queues, success), success

    def state(self) -> dict[str, Floats]:
        """What has been learned, as the live arrays. A checkpoint is loaded into them."""
        return {}

    def state_of(self, station: int) -> dict[str, Floats]:
        """One station's share of `state`, as views. An array's first axis tells whose it is."""
        cells = self.cells
        first_user, end_user = np.searchsorted(cells.station_of, [station, station + 1])

        def share(array: Floats) -> Floats:
            if len(array) == cells.station_count:
                return array[station : station + 1]
            return array[first_user:end_user] if len(array) == cells.user_count else array

        return {name: share(array) for name, array in self.state().items()}


class PatternChooser(Protocol):
    """The BSC tier. It sees no fast CSI."""

    def choose(self, slot: int, report: Report) -> Pattern: ...


class Scheduler(Protocol):
    """The CM tier."""

    def schedule(self, slot: int, on: Bools, weight: Floats, csi: Samples) -> Schedule:
        """Pick a user and a beam for each active station of this part's clusters.

        `csi[k, m]` is the channel [N] to user k from the m-th station of its cluster.
        """


class PolicyParts(Protocol):
    """What the cores need of a policy. `heliocell.Policy` describes it."""

    values_best_user: bool
    has_random_dtx: bool
    has_own_upper_tiers: bool
    chooses_power_level: bool

    def agent(self, cells: Cells) -> Agent: ...

    def bsc(self, network: Network) -> PatternChooser: ...

    def cm(self, network: Network, clusters: Sequence[int]) -> Scheduler: ...


def is_pattern_fixed(policy: PolicyParts, network: Network) -> bool:
    """Whether a list, a `dtx_period` or random DTX keeps a station from switching at will."""
    control = network.control
    return policy.has_random_dtx or control.dtx_period > 1 or control.patterns is not None


def goes_by_prices_when_late(policy: PolicyParts, network: Network) -> bool:
    """Whether a CM sets a late pattern aside, and chooses from its channels and the prices.

    That choice values a station by the user that it serves. So it is not for a policy that values
    a station by the sum of its users, as `paper` does, nor for one that chooses in its own way.
    """
    is_free = not (policy.has_own_upper_tiers or is_pattern_fixed(policy, network))
    return policy.values_best_user and is_free
