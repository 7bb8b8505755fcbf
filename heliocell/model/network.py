"""A scenario as arrays: all that a controller may know. It holds no arrival or harvest rate."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import sqrt
from typing import Generic, NamedTuple, Self, TypeVar

import numpy as np

from heliocell.model.failure_timetable import FailureTimetable
from heliocell.model.radio.mcs_table import McsTable
from heliocell.model.site.power_states import PowerStates
from heliocell.scenario.failable import grid_name
from heliocell.scenario.schema import Scenario
from heliocell.scenario.settings.control import Control
from heliocell.scenario.settings.phones import IpNetwork
from heliocell.scenario.settings.physics import Cost
from heliocell.scenario.settings.radio import Beams, RadioSettings
from heliocell.support.arrays import Bools, Floats, Ints, Samples
from heliocell.support.errors import find

# Under weather or a trace the statistics drift, so learning must not stop.
DRIFT_STEP_FLOOR = 0.05
_LONGEST_BATCH_PERIOD = 200

Value = TypeVar("Value")


class Links(NamedTuple):
    """The stations that each user hears. Gains are mean received power over noise power.

    A user's links are its cluster's stations in order, and then the strongest of the others.
    Stations beyond those do not fade: they add their mean power, `far_gain`.
    """

    station: Ints  # [K, M]
    gain: Floats  # [K, M]
    own: Ints  # [K] which link is the user's own station
    inside: Ints  # [K] how many links are inside the user's cluster
    threshold: Floats  # [K] SINR at which a packet gets through
    far_gain: Floats  # [K, B], or [K, 0] where every station is a link


@dataclass(eq=False)
class Network:
    """The stations, users, clusters and prices, as arrays.

    Users are numbered station by station, in the scenario's order. Prices and long-term gains can
    change during a run, in place. `revision` then rises.
    """

    station_names: list[str]
    user_names: list[str]
    cluster_names: list[str]
    station_position_m: Floats  # [B, 2]
    user_position_m: Floats  # [K, 2]
    first_user: Ints  # [B + 1]
    cluster_of: Ints  # [B]
    battery: Ints  # [B] capacity in units
    grid_price: Floats  # [B]
    queue_weight: Floats  # [K]
    drop_price: Floats  # [K]
    delay_limit_ms: list[float | None]  # a user's own
    threshold: Floats  # [K]; under radio.rates, that of each user's usual MCS
    buffer: int
    beams: Beams
    radio: RadioSettings
    cost: Cost
    control: Control
    step_floor: float
    seed: int
    power_states: list[PowerStates]  # by station
    conserving_limit_ms: list[float]  # by station: its limits are at least this while it conserves
    counts_watts: bool  # under [site], and not the paper's units
    failures: FailureTimetable
    q_history_slots: dict[str, int]  # between the recorded tables of a user, by its name
    revision: int = 0
    measured_gains: dict[int, Floats] = field(default_factory=dict)  # by station
    mcs_table: McsTable | None = None
    has_own_radio: bool = False
    gate_addresses: dict[str, list[IpNetwork]] = field(default_factory=dict)  # by user's name
    prices_follow_batches: bool = False  # Their phases are those of the `batch_period`.
    power_share: float = 1.0  # of full power, at which the gains are reckoned

    @classmethod
    def from_scenario(cls, scenario: Scenario, beams: Beams = "zf") -> Self:
        """`beams` are the policy's own, which `radio.beams` overrides."""
        stations, users = scenario.stations, scenario.users
        radio, cost, control = scenario.radio, scenario.cost, scenario.control
        clusters = {name: c for c, name in enumerate(scenario.clusters)}
        floor = DRIFT_STEP_FLOOR if scenario.drifting_key or scenario.hardware else 0.0
        thresholds = (u.sinr_threshold or s.sinr_threshold for s in stations for u in s.users)
        network = cls(
            station_names=[station.name for station in stations],
            user_names=[user.name for user in users],
            cluster_names=scenario.clusters,
            station_position_m=np.array([station.position_m for station in stations]),
            user_position_m=np.array([user.position_m for user in users]),
            first_user=np.cumsum([0, *(len(station.users) for station in stations)]),
            cluster_of=np.array([clusters[str(station.cluster)] for station in stations]),
            battery=np.array([scenario.battery_units(b) for b in range(len(stations))]),
            grid_price=filled((station.grid_price for station in stations), cost.grid_price),
            queue_weight=filled((user.weight for user in users), cost.weight),
            drop_price=filled((user.drop_price for user in users), cost.drop_price),
            delay_limit_ms=[user.delay_limit_ms for user in users],
            threshold=filled(thresholds, radio.sinr_threshold),
            buffer=scenario.traffic.buffer,
            beams=radio.beams or beams,
            radio=radio,
            cost=cost,
            control=control,
            step_floor=floor if control.step_floor is None else control.step_floor,
            seed=scenario.run.seed,
            power_states=[PowerStates.of(scenario, b) for b in range(len(stations))],
            conserving_limit_ms=[_conserving_limit_ms(scenario, b) for b in range(len(stations))],
            counts_watts=scenario.site is not None,
            failures=FailureTimetable(scenario),
            q_history_slots=dict.fromkeys(scenario.q_history.users, scenario.q_history.every_slots),
            mcs_table=McsTable.of(scenario),
            has_own_radio=scenario.deployment.own_radio,
            gate_addresses={user.name: user.gate.networks for user in users if user.gate},
        )
        is_free_to_choose = control.policy == "cell" and not radio.signals
        network.prices_follow_batches = is_free_to_choose and network.batch_period > 1
        if network.mcs_table:
            network.threshold = network._usual_thresholds(network.mcs_table)
        return network

    @property
    def is_beyond_the_paper(self) -> bool:
        """Whether a slot can carry more or less than one packet, or a station may rest."""
        return bool(self.mcs_table or self.counts_watts or self.has_delay_limit)

    @cached_property
    def has_delay_limit(self) -> bool:
        return bool(self.cost.delay_limit_ms) or any(self.delay_limit_ms)

    def delay_limits_ms(self, station: int, conserves: bool) -> list[tuple[list[int], float]]:
        """Each limit, with the users whose mean delay it holds for, counted within the station."""
        own_limits = self.delay_limit_ms[self.users_of(station)]
        limits = [([k], own) for k, own in enumerate(own_limits) if own]
        if self.cost.delay_limit_ms and not all(own_limits):
            sharing = [k for k, own in enumerate(own_limits) if not own]
            limits.append((sharing, self.cost.delay_limit_ms))
        least_ms = self.conserving_limit_ms[station] if conserves else 0
        return [(users, max(limit_ms, least_ms)) for users, limit_ms in limits]

    @property
    def batch_period(self) -> int:
        """The slots in which neighbours can each send a batch, where no signals give them a period.

        A batch gathers for twice its mean delay.
        """
        if self.station_count == 1 or not self.cost.delay_limit_ms:
            return 1
        return min(round(2 * self.cost.delay_limit_ms / self.radio.slot_ms), _LONGEST_BATCH_PERIOD)

    @property
    def stations_adapt(self) -> bool:
        """Whether a station has anything to choose besides its user and its beam."""
        return self.is_beyond_the_paper or self.radio.power_levels > 1

    @property
    def units_at_full_power(self) -> int:
        """Power level n uses n of the paper's units. A site's energy is not counted in them."""
        return 1 if self.counts_watts else self.radio.power_levels

    def has_failed_grid(self, slot: int) -> Bools:
        """[B] whose grid has been made to fail."""
        names = map(grid_name, self.station_names)
        return np.array([self.failures.is_down(name, slot) for name in names])

    def at_lowest_power(self) -> Self:
        """A copy whose gains are those of the lowest power level."""
        return replace(self, power_share=1 / self.radio.power_levels, measured_gains={})

    def reckoned_channels(self, at_full_power: Samples) -> Samples:
        """A radio's channels, at `power_share`."""
        return at_full_power * np.float32(sqrt(self.power_share))

    def mcs_table_of(self, user: int) -> McsTable:
        """The paper's is one MCS, at the user's own threshold."""
        return self.mcs_table or McsTable((self.threshold.item(user),), (1.0,))

    def _usual_thresholds(self, mcs_table: McsTable) -> Floats:
        """Of the MCS at half of each user's mean SINR, with the others on half of the time."""
        thresholds = []
        for b, users in enumerate(self.users_by_station):
            gain = self.path_gains(users)
            sinrs = self.radio.antennas * gain[:, b] / (1 + (gain.sum(axis=1) - gain[:, b]) / 2)
            thresholds += [mcs_table.thresholds[mcs_table.mcs_at(sinr / 2) - 1] for sinr in sinrs]
        return np.array(thresholds)

    @property
    def station_count(self) -> int:
        return len(self.station_names)

    @property
    def user_count(self) -> int:
        return len(self.user_names)

    @cached_property
    def station_of(self) -> Ints:
        """[K] each user's station."""
        return np.repeat(np.arange(self.station_count), np.diff(self.first_user))

    @cached_property
    def members(self) -> list[Ints]:
        """Each cluster's stations."""
        return [np.flatnonzero(self.cluster_of == c) for c in range(len(self.cluster_names))]

    @cached_property
    def allowed_patterns(self) -> Bools | None:
        """`control.patterns` as [patterns, B]."""
        listed = self.control.patterns
        return np.array([np.isin(self.station_names, on) for on in listed]) if listed else None

    def pattern_of(self, names: Iterable[str]) -> Bools:
        """The pattern in which these stations are on. Raises `NotFound` for an unknown name."""
        on = np.zeros(self.station_count, np.bool_)
        on[[find(name, self.station_names, "station") for name in names]] = True
        return on

    def users_of(self, station: int) -> slice:
        return slice(int(self.first_user[station]), int(self.first_user[station + 1]))

    @cached_property
    def users_by_station(self) -> list[slice]:
        return [self.users_of(b) for b in range(self.station_count)]

    def cluster_users(self, cluster: int) -> Ints:
        return np.flatnonzero(self.cluster_of[self.station_of] == cluster)

    @cached_property
    def users_by_cluster(self) -> list[Ints]:
        return [self.cluster_users(c) for c in range(len(self.cluster_names))]

    def set_gains(self, station: int, gain: Floats) -> None:
        """Take measured gains [the station's users, B]. Who counts as a link does not change."""
        self.measured_gains[station] = gain
        self.revision += 1
        if "links" in vars(self):
            users = self.users_of(station)
            fresh = self.links_of(users)
            self.links.gain[users], self.links.far_gain[users] = fresh.gain, fresh.far_gain

    def gains_at(self, station: int) -> Floats:
        """[the station's users, B]: as measured, or else by the path-loss law."""
        measured = self.measured_gains.get(station)
        return self.path_gains(self.users_of(station)) if measured is None else measured

    @cached_property
    def links(self) -> Links:
        return self.links_of(slice(0, self.user_count))

    def links_of(self, users: slice) -> Links:
        """The links of some users. An agent needs only those of its own."""
        gain = self.path_gains(users)
        station = self.station_of[users]
        inside = self.cluster_of[station, None] == self.cluster_of
        largest_cluster = int(np.bincount(self.cluster_of).max())
        count = min(self.station_count, largest_cluster + self.radio.interferers)
        order = np.argsort(np.where(inside, -np.inf, -gain), axis=1, kind="stable")
        heard = np.ascontiguousarray(order[:, :count])
        for b in self.measured_gains.keys() & set(station.tolist()):
            gain[station == b] = self.measured_gains[b]
        heard_gain = np.take_along_axis(gain, heard, axis=1)
        np.put_along_axis(gain, heard, 0.0, axis=1)
        return Links(
            station=heard,
            gain=heard_gain,
            own=np.argmax(heard == station[:, None], axis=1),
            inside=inside.sum(axis=1),
            threshold=self.threshold[users].copy(),
            far_gain=gain if count < self.station_count else np.zeros((len(gain), 0)),
        )

    def path_gains(self, users: slice) -> Floats:
        """[users, B] by the path-loss law."""
        x, y = self.user_position_m[users].T
        station_x, station_y = self.station_position_m.T
        distance_m = np.hypot(x[:, None] - station_x, y[:, None] - station_y).clip(min=1)
        radio, loss = self.radio, self.radio.path_loss_db
        at_1m = 10 ** ((radio.tx_power_dbm - radio.noise_dbm - loss.at_1m) / 10)
        gain: Floats = self.power_share * at_1m * distance_m ** (-loss.per_decade / 10)
        return gain


def _conserving_limit_ms(scenario: Scenario, station: int) -> float:
    conserve = scenario.site_of(station).conserve if scenario.site else None
    return (conserve and conserve.delay_limit_ms) or 0.0


class Derived(Generic[Value]):
    """Something computed from a network, and computed again once that has changed."""

    def __init__(self, network: Network, compute: Callable[[], Value]) -> None:
        self._network, self._compute = network, compute
        self._revision, self._value = network.revision, compute()

    def __call__(self) -> Value:
        if self._revision != self._network.revision:
            self._revision, self._value = self._network.revision, self._compute()
        return self._value


def filled(values: Iterable[float | None], default: float) -> Floats:
    """Per-station or per-user settings, with the section's value where one was left out."""
    return np.array([default if value is None else value for value in values], dtype=np.float64)
