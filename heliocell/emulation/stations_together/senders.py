"""Keeps the arrays of the compiled stations, and gives their usage and takes their prices."""

from collections.abc import Mapping

import numpy as np

from heliocell.control.interfaces import PolicyParts, Report, Schedule
from heliocell.control.messages import Prices, Usage, Verdict
from heliocell.control.prices import (
    LEVELS,
    UNKNOWN_ACTIVITY,
    guessed_interference,
    price_phases,
    prices_due_in,
    round_of,
)
from heliocell.control.station.sending.usage import UsageSums, interference_doses, share_to_forget
from heliocell.emulation.stations_together.beam_search import Search
from heliocell.emulation.stations_together.slot import (
    PriceArrays,
    Stations,
    UsageArrays,
    decide_slot,
)
from heliocell.model.commands import NOBODY
from heliocell.model.network import Derived, Network
from heliocell.support.arrays import Floats, Samples


class Senders:
    """What each station's `Sender` does, for stations that only pick a user and a beam."""

    def __init__(self, policy: PolicyParts, network: Network) -> None:
        self._network, self._phases = network, price_phases(network)
        self._stations = _stations_of(policy, network)
        count, users, phases = network.station_count, network.user_count, self._phases.number
        rows = self._stations.rows.shape[1]
        self._search, self._untried = Search.empty(rows, network.radio.antennas), np.zeros(users)
        self._usage = UsageArrays(
            slots=np.ones((phases, count)),
            slots_on=np.full((phases, count), UNKNOWN_ACTIVITY),
            worth=np.zeros((phases, users)),
            loss=np.zeros((phases, users)),
            leakage=np.zeros((phases, count, rows)),
            dose=np.zeros(users),
            toll=np.zeros(users),
            times_served=np.zeros(users, np.int64),
        )
        self._doses = Derived(
            network, lambda: np.concatenate([interference_doses(network, b) for b in range(count)])
        )
        self._first_guess = Derived(network, self._guess_prices)
        self._prices: PriceArrays | None = None
        self._waiting: tuple[int, PriceArrays] | None = None  # with the slot in which they are due

    @property
    def tolls(self) -> Floats:
        return self._usage.toll.copy()

    def decide(self, slot: int, report: Report, csi: Samples) -> Schedule:
        if self._waiting and slot >= self._waiting[0]:
            self._prices, self._waiting = self._waiting[1], None
        network, prices = self._network, self._prices or self._first_guess()
        user = np.full(network.station_count, NOBODY)
        beam = np.zeros((network.station_count, network.radio.antennas), np.complex64)
        self._usage.dose[:] = self._doses()
        decide_slot(
            self._stations,
            self._phases.of(slot),
            *report,
            csi,
            prices,
            self._usage,
            self._search,
            self._untried,
            user,
            beam,
        )
        return Schedule(user, beam)

    def report_usage(self, run: str, slot: int) -> list[Usage]:
        """By station. Call it once in a round."""
        network, usage, reports = self._network, self._usage, []
        for b, users in enumerate(network.users_by_station):
            rows = len(network.users_by_cluster[network.cluster_of[b]])
            sums = UsageSums(
                slots=usage.slots[:, b],
                slots_on=usage.slots_on[:, b],
                worth=usage.worth[:, users],
                loss=usage.loss[:, users],
                leakage=usage.leakage[:, b, :rows],
            )
            means, gains = sums.means(usage.dose[users]), network.measured_gains.get(b)
            reports.append(Usage(b, run, slot, 0.0, *means, gains, Verdict()))
        for name in UsageSums._fields:
            getattr(usage, name)[...] *= 1 - share_to_forget(self._phases)
        return reports

    def take(self, by_station: Mapping[int, Prices]) -> None:
        """They hold from their round's due slot."""
        network, arrays = self._network, self._empty_prices()
        for b, prices in by_station.items():
            cluster_users = network.users_by_cluster[network.cluster_of[b]]
            arrays.interference[:, network.users_by_station[b]] = prices.interference
            arrays.stake[:, cluster_users] = prices.stake
            arrays.fragility[:, cluster_users] = prices.fragility
            arrays.outside_harm[:, b] = prices.outside_harm
        self._waiting = prices_due_in(round_of(by_station[0].slot)), arrays

    def _guess_prices(self) -> PriceArrays:
        arrays = self._empty_prices()
        for b, users in enumerate(self._network.users_by_station):
            arrays.interference[:, users] = guessed_interference(self._network, b)
        return arrays

    def _empty_prices(self) -> PriceArrays:
        by_user = self._usage.worth.shape
        return PriceArrays(
            interference=np.zeros((*by_user, len(LEVELS))),
            stake=np.zeros(by_user),
            fragility=np.zeros(by_user),
            outside_harm=np.zeros(self._usage.slots.shape),
        )


def _stations_of(policy: PolicyParts, network: Network) -> Stations:
    first_users, by_cluster = network.first_user[:-1], network.users_by_cluster
    rows = np.full((network.station_count, max(map(len, by_cluster))), NOBODY)
    for b, cluster in enumerate(network.cluster_of):
        rows[b, : len(by_cluster[cluster])] = by_cluster[cluster]
    return Stations(
        first_user=network.first_user,
        rows=rows,
        first_row=(rows == first_users[:, None]).argmax(axis=1),
        link=network.links.own[first_users],
        threshold=network.threshold,
        may_steer=network.radio.antennas > 1 and network.beams != "mrt",
        values_best_user=policy.values_best_user,
    )
