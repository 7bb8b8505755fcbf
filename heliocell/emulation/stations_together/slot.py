"""Every station's choice in one slot, and its usage: `Sender.choose` and `count`, compiled."""

import math
from typing import NamedTuple

from heliocell.control.station.sending.usage import MOST_WEIGHT, TOLL_MEMORY
from heliocell.emulation.stations_together.beam_search import (
    Search,
    amplitude_of,
    chance_within,
    improve,
    power_of,
    strength_of,
)
from heliocell.model.commands import NOBODY
from heliocell.support.arrays import Floats, Ints, Samples
from heliocell.support.kernels import kernel


class Stations(NamedTuple):
    """What is fixed. A station's rows are the users of its cluster, and then NOBODY."""

    first_user: Ints  # [B + 1]
    rows: Ints  # [B, rows]
    first_row: Ints  # [B] that of its own first user
    link: Ints  # [B] which of those users' links is to this station
    threshold: Floats  # [K]
    may_steer: bool
    values_best_user: bool


class PriceArrays(NamedTuple):
    """Every station's `Prices`, with a first axis over the phases."""

    interference: Floats  # [P, K, quantiles]
    stake: Floats  # [P, K]
    fragility: Floats  # [P, K]
    outside_harm: Floats  # [P, B]


class UsageArrays(NamedTuple):
    """Every station's `UsageMeter`."""

    slots: Floats  # [P, B]
    slots_on: Floats  # [P, B]
    worth: Floats  # [P, K]
    loss: Floats  # [P, K]
    leakage: Floats  # [P, B, rows]
    dose: Floats  # [K]
    toll: Floats  # [K]
    times_served: Ints  # [K]


@kernel
def _scale_weights(dtx: Floats, schedule: Floats, values_best_user: bool, weights: Floats) -> None:
    """For one station, as `Sender.weights` does."""
    highest, worth = schedule[0], dtx[0]
    for k in range(1, len(dtx)):
        highest = max(highest, schedule[k])
        worth = max(worth, dtx[k]) if values_best_user else worth + dtx[k]
    for k in range(len(dtx)):
        weights[k] = schedule[k] * (max(worth, 0.0) / highest) if highest > 0 else dtx[k]


@kernel
def _look(
    stations: Stations, b: int, csi: Samples, stake: Floats, fragility: Floats, search: Search
) -> None:
    """Fill the search with station b's channels and victims."""
    for row, k in enumerate(stations.rows[b]):
        is_own = stations.first_user[b] <= k < stations.first_user[b + 1]
        search.stake[row] = 0.0 if k == NOBODY or is_own else stake[k]
        search.fragility[row] = fragility[k]
        for n in range(csi.shape[2]):
            search.channels[row, n] = 0 if k == NOBODY else csi[k, stations.link[b], n]


@kernel
def _next_to_try(untried: Floats, first_row: int, search: Search) -> int:
    """The heaviest of a station's users, and of equals the one with the stronger channel."""
    best = 0
    for n in range(1, len(untried)):
        strength = strength_of(search.channels[first_row + n])
        is_stronger = strength >= strength_of(search.channels[first_row + best])
        if untried[n] > untried[best] or (untried[n] == untried[best] and is_stronger):
            best = n
    return best


@kernel
def _count(
    usage: UsageArrays,
    phase: int,
    b: int,
    k: int,
    row: int,
    weight: float,
    threshold: float,
    prices: PriceArrays,
    search: Search,
) -> None:
    """Of station b's transmission to user k on `search.beam`."""
    harm, room = prices.outside_harm[phase, b], 0.0
    for other in range(len(search.stake)):
        power = power_of(amplitude_of(search.channels[other], search.beam))
        usage.leakage[phase, b, other] += power
        if other == row:
            room = power / threshold - 1
        elif search.stake[other]:
            harm -= search.stake[other] * math.expm1(-search.fragility[other] * power)
    usage.slots_on[phase, b] += 1
    success = chance_within(prices.interference[phase, k], room)
    dosed = chance_within(prices.interference[phase, k], room - usage.dose[k])
    usage.worth[phase, k] += min(weight, MOST_WEIGHT) * success
    usage.loss[phase, k] += min(weight, MOST_WEIGHT) * max(success - dosed, 0.0)
    usage.times_served[k] = min(usage.times_served[k] + 1, TOLL_MEMORY)
    usage.toll[k] += (harm - usage.toll[k]) / usage.times_served[k]


@kernel
def decide_slot(
    stations: Stations,
    phase: int,
    on_price: Floats,
    dtx_weight: Floats,
    schedule_weight: Floats,
    csi: Samples,
    prices: PriceArrays,
    usage: UsageArrays,
    search: Search,
    untried: Floats,
    user: Ints,
    beam: Samples,
) -> None:
    """Fill `user` [B] and `beam` [B, N] of the stations that send. `untried` [K] is scratch."""
    for b in range(len(user)):
        first, end = stations.first_user[b], stations.first_user[b + 1]
        weights, first_row, weight = untried[first:end], stations.first_row[b], 0.0
        _scale_weights(
            dtx_weight[first:end], schedule_weight[first:end], stations.values_best_user, weights
        )
        _look(stations, b, csi, prices.stake[phase], prices.fragility[phase], search)
        usage.slots[phase, b] += 1
        best = max(on_price[b], 0.0) + prices.outside_harm[phase, b]
        for _ in range(len(weights)):
            n = _next_to_try(weights, first_row, search)
            if weights[n] <= best:  # Not even a sure success would win.
                break
            k = first + n
            interference, threshold = prices.interference[phase, k], stations.threshold[k]
            value = improve(
                search, first_row + n, weights[n], threshold, interference, best, stations.may_steer
            )
            if value > best:
                best, user[b], weight = value, k, weights[n]
            weights[n] = -math.inf
        k = user[b]
        if k != NOBODY:
            for i in range(beam.shape[1]):
                beam[b, i] = search.beam[i]
                search.beam[i] = beam[b, i]  # Its usage is of the beam as rounded for the radio.
            _count(
                usage,
                phase,
                b,
                k,
                first_row + k - first,
                weight,
                stations.threshold[k],
                prices,
                search,
            )
