"""The BSC's objective, kept up to date as stations are flipped one at a time.

    J(p) = Σ_b p_b · (price_b - worth_b(p))

A station's worth is the sum, or the largest, of weight_k · μ_k(p) over its users. μ is the series
of `blind_success`, held as its logarithm, to which each active interferer adds a term.
"""

import math
from typing import NamedTuple

import numpy as np

from heliocell.control.interfaces import Cells
from heliocell.model.network import Network
from heliocell.model.radio.interference import noise_and_far_power
from heliocell.model.radio.success import NOISE_EXPONENT_LIMIT
from heliocell.support.arrays import Bools, Floats, Ints
from heliocell.support.kernels import kernel


class Objective(NamedTuple):
    """The arrays that J is computed from.

    They are the fixed couplings between stations, this slot's bids, and the working pattern.
    """

    by_best_user: bool
    first_user: Ints  # [B + 1]
    scale: Floats  # [K] threshold over the signal's mean
    far_gain: Floats  # [K, B] or [K, 0]
    first_pair: Ints  # [B + 1] each sender's run of (sender, victim station) pairs
    victim: Ints  # [pairs]
    nulled: Ints  # [pairs] 1 where the victim spends an antenna on the sender's user instead
    first_entry: Ints  # [pairs] where the victim's users are in the next two arrays
    log_factor: Floats  # log(1 + a)
    ratio: Floats  # a / (1 + a)

    price: Floats  # [B]
    weight: Floats  # [K]

    on: Bools  # [B]
    order: Ints  # [B] terms of the series that count
    series: Floats  # [K, N] -log of the first term, then the sums of ratio^m
    worth: Floats  # [B] valid where on
    scratch: Floats  # [2, N]


def build_objective(network: Network, by_best_user: bool) -> Objective:
    links, first_user = network.links, network.first_user
    stations, users = network.station_count, np.arange(network.user_count)
    scale = links.threshold / links.gain[users, links.own]
    listener, link = np.nonzero(links.station != network.station_of[:, None])
    victim_of = network.station_of[listener]
    pairs, pair_of = np.unique(
        links.station[listener, link] * stations + victim_of, return_inverse=True
    )
    sender, victim = np.divmod(pairs, stations)
    nulled = np.zeros(len(pairs), np.bool_)
    nulled[pair_of] = Cells.whole(network).nulled[listener, link]
    first_entry = np.concatenate([[0], np.diff(first_user)[victim].cumsum()])
    a = np.zeros(first_entry[-1] + network.user_count)  # Spare zeros stand for "no change".
    a[first_entry[pair_of] + listener - first_user[victim_of]] = (
        scale[listener] * links.gain[listener, link] * ~nulled[pair_of]
    )
    return Objective(
        by_best_user=by_best_user,
        first_user=first_user,
        scale=scale,
        far_gain=links.far_gain,
        first_pair=np.searchsorted(sender, np.arange(stations + 1)),
        victim=victim,
        nulled=nulled.astype(np.int64),
        first_entry=first_entry,
        log_factor=np.log1p(a),
        ratio=a / (1 + a),
        price=np.zeros(stations),
        weight=np.zeros(network.user_count),
        on=np.zeros(stations, np.bool_),
        order=np.zeros(stations, np.int64),
        series=np.zeros((network.user_count, network.radio.antennas)),
        worth=np.zeros(stations),
        scratch=np.zeros((2, network.radio.antennas)),
    )


@kernel
def clear(objective: Objective) -> None:
    """Turn every station off. Stations too far to be links count as they were before."""
    for k in range(len(objective.scale)):
        s = min(
            objective.scale[k] * noise_and_far_power(objective.far_gain[k], objective.on),
            NOISE_EXPONENT_LIMIT,
        )
        for m in range(objective.series.shape[1]):
            objective.series[k, m] = s if m < 2 else 0.0
    objective.on[:] = False
    objective.order[:] = objective.series.shape[1]


@kernel
def _gain(objective: Objective, k: int, order: int, entry: int, sign: int) -> float:
    """weight_k · μ_k, if the interferer at `entry` were added (sign 1) or removed (-1)."""
    if objective.weight[k] <= 0:
        return 0.0
    sums, terms = objective.scratch[0], objective.scratch[1]
    power, total = float(sign), 1.0
    for i in range(1, order):
        power *= objective.ratio[entry]
        term = sums[i] = objective.series[k, i] + power
        for m in range(1, i):
            term += sums[m] * terms[i - m]
        terms[i] = term / i
        total += terms[i]
    return float(
        objective.weight[k]
        * total
        * math.exp(-objective.series[k, 0] - sign * objective.log_factor[entry])
    )


@kernel
def _worth(objective: Objective, b: int, order: int, first_entry: int, sign: int) -> float:
    worth = 0.0
    for k in range(objective.first_user[b], objective.first_user[b + 1]):
        gain = _gain(objective, k, order, first_entry + k - objective.first_user[b], sign)
        worth = max(worth, gain) if objective.by_best_user else worth + gain
    return worth


@kernel
def worth_now(objective: Objective, b: int) -> float:
    """Station b's worth if it were on, with the others as in the working pattern."""
    return _worth(objective, b, objective.order[b], objective.first_entry[-1], 0)


@kernel
def user_gain(objective: Objective, b: int, k: int) -> float:
    """weight_k · μ_k under the working pattern, for a user of station b."""
    return _gain(objective, k, objective.order[b], objective.first_entry[-1], 0)


@kernel
def harm(objective: Objective, b: int, pair: int) -> float:
    """The worth that an active victim would lose if sender b were flipped."""
    v, sign = objective.victim[pair], -1 if objective.on[b] else 1
    if not objective.on[v]:
        return 0.0
    order = objective.order[v] - sign * objective.nulled[pair]
    return float(
        objective.worth[v] - _worth(objective, v, order, objective.first_entry[pair], sign)
    )


@kernel
def flip_change(objective: Objective, b: int) -> float:
    """What flipping station b would add to J."""
    change: float = (
        objective.worth[b] - objective.price[b]
        if objective.on[b]
        else objective.price[b] - worth_now(objective, b)
    )
    for pair in range(objective.first_pair[b], objective.first_pair[b + 1]):
        change += harm(objective, b, pair)
    return change


@kernel
def toggle(objective: Objective, b: int) -> None:
    """Flip station b, and leave `worth` out of date."""
    sign = -1 if objective.on[b] else 1
    objective.on[b] = not objective.on[b]
    for pair in range(objective.first_pair[b], objective.first_pair[b + 1]):
        v = objective.victim[pair]
        objective.order[v] -= sign * objective.nulled[pair]
        for k in range(objective.first_user[v], objective.first_user[v + 1]):
            entry = objective.first_entry[pair] + k - objective.first_user[v]
            objective.series[k, 0] += sign * objective.log_factor[entry]
            power = float(sign)
            for m in range(1, objective.series.shape[1]):
                power *= objective.ratio[entry]
                objective.series[k, m] += power


@kernel
def flip(objective: Objective, b: int) -> float:
    """Flip station b. Returns what that added to J."""
    toggle(objective, b)
    objective.worth[b] = worth_now(objective, b)
    change: float = (
        objective.price[b] - objective.worth[b]
        if objective.on[b]
        else objective.worth[b] - objective.price[b]
    )
    for pair in range(objective.first_pair[b], objective.first_pair[b + 1]):
        v = objective.victim[pair]
        if objective.on[v]:
            worth = worth_now(objective, v)
            change += objective.worth[v] - worth
            objective.worth[v] = worth
    return change


@kernel
def move_to(objective: Objective, pattern: Bools) -> float:
    """Make `pattern` the working one. Returns its J."""
    for b in range(len(pattern)):
        if objective.on[b] != pattern[b]:
            toggle(objective, b)
    total = 0.0
    for b in range(len(pattern)):
        if objective.on[b]:
            objective.worth[b] = worth_now(objective, b)
            total += objective.price[b] - objective.worth[b]
    return total
