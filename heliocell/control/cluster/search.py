"""Finds the users, one per active station, that a cluster gains most by serving together."""

import math
from typing import NamedTuple

import numpy as np

from heliocell.control.interfaces import TIE
from heliocell.model.network import Links, Network
from heliocell.model.radio.beams import least_leakage, matched_filter, received_power, zero_forcing
from heliocell.model.radio.interference import NODES, exponential_sum_cdf, noise_and_far_power
from heliocell.support.arrays import Bools, Complexes, Floats, Ints, Samples
from heliocell.support.kernels import kernel

# With more combinations of users than this, a cluster is improved a station at a time.
EXHAUSTIVE_CHOICES = 256
_PASSES = 3
_BEAMS = ("zf", "mrt", "slnr")
_ZF, _SLNR = _BEAMS.index("zf"), _BEAMS.index("slnr")


class Workspace(NamedTuple):
    """A cluster's A active stations come first in the arrays of length N."""

    beams: int
    joint: bool
    first_user: Ints  # [B + 1]

    noise: Floats  # [K] with the far stations' mean
    means: Floats  # [K, M] of the interferers whose beams are unknown
    mean_count: Ints  # [K]
    leakage_scale: Floats  # [K] one over the root of noise and mean interference

    active: Ints  # [N] stations
    place: Ints  # [N] their places in the cluster
    choice: Ints  # [N] the users being tried
    best: Ints  # [N]
    success: Floats  # [N] of the users being tried
    beam: Complexes  # [N, N]
    victims: Complexes  # [N, N]
    nodes: Floats  # [2, NODES]


def build_workspace(network: Network, joint: bool) -> Workspace:
    users, antennas = network.user_count, network.radio.antennas
    return Workspace(
        beams=_BEAMS.index(network.beams),
        joint=joint,
        first_user=network.first_user,
        noise=np.zeros(users),
        means=np.zeros(network.links.gain.shape),
        mean_count=np.zeros(users, np.int64),
        leakage_scale=np.zeros(users),
        active=np.zeros(antennas, np.int64),
        place=np.zeros(antennas, np.int64),
        choice=np.zeros(antennas, np.int64),
        best=np.zeros(antennas, np.int64),
        success=np.zeros(antennas),
        beam=np.zeros((antennas, antennas), np.complex128),
        victims=np.zeros((antennas, antennas), np.complex128),
        nodes=np.zeros((2, NODES)),
    )


@kernel
def prepare(w: Workspace, links: Links, members: Ints, on: Bools) -> int:
    """List a cluster's active stations and the interference at their users. Returns A."""
    count = 0
    for place in range(len(members)):
        b = members[place]
        if not on[b]:
            continue
        w.active[count], w.place[count] = b, place
        count += 1
        for k in range(w.first_user[b], w.first_user[b + 1]):
            total = w.noise[k] = noise_and_far_power(links.far_gain[k], on)
            found = 0
            for link in range(len(members) if w.joint else 0, links.station.shape[1]):
                if link != place and on[links.station[k, link]]:
                    w.means[k, found] = links.gain[k, link]
                    found += 1
                    total += links.gain[k, link] * (link >= len(members))
            w.mean_count[k] = found
            w.leakage_scale[k] = 1 / math.sqrt(total)
    return count


@kernel
def form_beams(w: Workspace, count: int, csi: Samples) -> None:
    for i in range(count):
        place, channel = w.place[i], csi[w.choice[i], w.place[i]]
        if w.beams != _ZF and w.beams != _SLNR:
            matched_filter(channel, w.beam[i])
            continue
        for v in range(count - 1):
            other = w.choice[v + (v >= i)]
            for n in range(len(channel)):
                w.victims[v, n] = csi[other, place, n] * w.leakage_scale[other]
        if w.beams == _ZF:
            zero_forcing(channel, w.victims[: count - 1], w.beam[i])
        else:
            least_leakage(channel, w.victims[: count - 1], w.beam[i])


@kernel
def _success(w: Workspace, links: Links, k: int, signal: float, known_interference: float) -> float:
    room = signal / links.threshold[k] - w.noise[k] - known_interference
    return exponential_sum_cdf(room, w.means[k, : w.mean_count[k]], w.nodes)


@kernel
def evaluate(w: Workspace, links: Links, count: int, weight: Floats, csi: Samples) -> float:
    """Σ weight · success for `choice`, with the beams that it would get."""
    form_beams(w, count, csi)
    value = 0.0
    for i in range(count):
        k = w.choice[i]
        w.success[i] = math.nan
        if weight[k] != 0:
            inside = 0.0
            for j in range(count):
                if j != i:
                    inside += received_power(csi[k, w.place[j]], w.beam[j])
            signal = received_power(csi[k, w.place[i]], w.beam[i])
            w.success[i] = _success(w, links, k, signal, inside)
            value += weight[k] * w.success[i]
    return value


@kernel
def _user_count(w: Workspace, i: int) -> int:
    return int(w.first_user[w.active[i] + 1] - w.first_user[w.active[i]])


@kernel
def _nth_user(w: Workspace, i: int, n: int) -> int:
    return int(w.first_user[w.active[i]] + n % _user_count(w, i))


@kernel
def _copy(source: Ints, target: Ints) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@kernel
def _beats(value: float, best: float) -> bool:
    return best == -math.inf or value > best + TIE * abs(best)


@kernel
def _pick_apart(
    w: Workspace, links: Links, count: int, slot: int, weight: Floats, csi: Samples
) -> None:
    """Each station's best user under a matched filter, whatever the others pick."""
    for i in range(count):
        highest = -math.inf
        for n in range(_user_count(w, i)):
            k = _nth_user(w, i, slot + n)
            matched_filter(csi[k, w.place[i]], w.beam[i])
            signal = received_power(csi[k, w.place[i]], w.beam[i])
            value = weight[k] * _success(w, links, k, signal, 0.0)
            if _beats(value, highest):
                highest, w.best[i] = value, k


@kernel
def _pick_jointly(
    w: Workspace, links: Links, count: int, choices: int, slot: int, weight: Floats, csi: Samples
) -> None:
    highest = -math.inf
    for index in range(choices):
        digits = index
        for i in range(count):
            w.choice[i] = _nth_user(w, i, slot + digits)
            digits //= _user_count(w, i)
        value = evaluate(w, links, count, weight, csi)
        if _beats(value, highest):
            highest = value
            _copy(w.choice, w.best)


@kernel
def _improve_by_turns(
    w: Workspace, links: Links, count: int, slot: int, weight: Floats, csi: Samples
) -> None:
    _copy(w.best, w.choice)
    highest = evaluate(w, links, count, weight, csi)
    for _ in range(_PASSES):
        at_start = highest
        for i in range(count):
            for n in range(_user_count(w, i)):
                k = w.choice[i] = _nth_user(w, i, slot + n)
                if k != w.best[i] and weight[k] > 0:
                    value = evaluate(w, links, count, weight, csi)
                    if _beats(value, highest):
                        highest, w.best[i] = value, k
            w.choice[i] = w.best[i]
        if highest == at_start:
            return


@kernel
def schedule_clusters(
    w: Workspace,
    links: Links,
    members: Ints,
    first_member: Ints,
    slot: int,
    on: Bools,
    weight: Floats,
    csi: Samples,
    user: Ints,
    beam: Samples,
) -> None:
    """Fill `user` and `beam` for the active stations. Users take turns at winning ties."""
    for c in range(len(first_member) - 1):
        count = prepare(w, links, members[first_member[c] : first_member[c + 1]], on)
        choices = 1
        for i in range(count):
            choices = min(choices * _user_count(w, i), EXHAUSTIVE_CHOICES + 1)
        if w.joint and choices <= EXHAUSTIVE_CHOICES:
            _pick_jointly(w, links, count, choices, slot, weight, csi)
        else:
            _pick_apart(w, links, count, slot, weight, csi)
            if w.joint:
                _improve_by_turns(w, links, count, slot, weight, csi)
        _copy(w.best, w.choice)
        form_beams(w, count, csi)
        for i in range(count):
            user[w.active[i]] = w.best[i]
            for n in range(beam.shape[1]):
                beam[w.active[i], n] = w.beam[i, n]


@kernel
def assess_clusters(
    w: Workspace,
    links: Links,
    members: Ints,
    first_member: Ints,
    on: Bools,
    users: Ints,
    ones: Floats,
    csi: Samples,
    success: Floats,
    beam: Complexes,
) -> None:
    """Fill `success` and `beam` for the given users."""
    for c in range(len(first_member) - 1):
        count = prepare(w, links, members[first_member[c] : first_member[c + 1]], on)
        for i in range(count):
            for k in users:
                if w.first_user[w.active[i]] <= k < w.first_user[w.active[i] + 1]:
                    w.choice[i] = k
        evaluate(w, links, count, ones, csi)
        for i in range(count):
            for place in range(len(users)):
                if users[place] == w.choice[i]:
                    success[place] = w.success[i]
                    for n in range(beam.shape[1]):
                        beam[place, n] = w.beam[i, n]
