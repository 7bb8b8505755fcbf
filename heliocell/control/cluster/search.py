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
def list_active(workspace: Workspace, links: Links, members: Ints, on: Bools) -> int:
    """List a cluster's active stations and the interference at their users. Returns A."""
    count = 0
    for place in range(len(members)):
        b = members[place]
        if not on[b]:
            continue
        workspace.active[count], workspace.place[count] = b, place
        count += 1
        for k in range(workspace.first_user[b], workspace.first_user[b + 1]):
            total = workspace.noise[k] = noise_and_far_power(links.far_gain[k], on)
            found = 0
            for link in range(len(members) if workspace.joint else 0, links.station.shape[1]):
                if link != place and on[links.station[k, link]]:
                    workspace.means[k, found] = links.gain[k, link]
                    found += 1
                    total += links.gain[k, link] * (link >= len(members))
            workspace.mean_count[k] = found
            workspace.leakage_scale[k] = 1 / math.sqrt(total)
    return count


@kernel
def form_beams(workspace: Workspace, count: int, csi: Samples) -> None:
    for i in range(count):
        place, channel = workspace.place[i], csi[workspace.choice[i], workspace.place[i]]
        if workspace.beams != _ZF and workspace.beams != _SLNR:
            matched_filter(channel, workspace.beam[i])
            continue
        for v in range(count - 1):
            other = workspace.choice[v + (v >= i)]
            for n in range(len(channel)):
                workspace.victims[v, n] = csi[other, place, n] * workspace.leakage_scale[other]
        if workspace.beams == _ZF:
            zero_forcing(channel, workspace.victims[: count - 1], workspace.beam[i])
        else:
            least_leakage(channel, workspace.victims[: count - 1], workspace.beam[i])


@kernel
def _success(
    workspace: Workspace, links: Links, k: int, signal: float, known_interference: float
) -> float:
    room = signal / links.threshold[k] - workspace.noise[k] - known_interference
    return exponential_sum_cdf(room, workspace.means[k, : workspace.mean_count[k]], workspace.nodes)


@kernel
def evaluate(workspace: Workspace, links: Links, count: int, weight: Floats, csi: Samples) -> float:
    """Σ weight · success for `choice`, with the beams that it would get."""
    form_beams(workspace, count, csi)
    value = 0.0
    for i in range(count):
        k = workspace.choice[i]
        workspace.success[i] = math.nan
        if weight[k] != 0:
            inside = 0.0
            for j in range(count):
                if j != i:
                    inside += received_power(csi[k, workspace.place[j]], workspace.beam[j])
            signal = received_power(csi[k, workspace.place[i]], workspace.beam[i])
            workspace.success[i] = _success(workspace, links, k, signal, inside)
            value += weight[k] * workspace.success[i]
    return value


@kernel
def _user_count(workspace: Workspace, i: int) -> int:
    return int(
        workspace.first_user[workspace.active[i] + 1] - workspace.first_user[workspace.active[i]]
    )


@kernel
def _nth_user(workspace: Workspace, i: int, n: int) -> int:
    return int(workspace.first_user[workspace.active[i]] + n % _user_count(workspace, i))


@kernel
def _copy(source: Ints, target: Ints) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@kernel
def _beats(value: float, best: float) -> bool:
    return best == -math.inf or value > best + TIE * abs(best)


@kernel
def _pick_apart(
    workspace: Workspace, links: Links, count: int, slot: int, weight: Floats, csi: Samples
) -> None:
    """Each station's best user under a matched filter, whatever the others pick."""
    for i in range(count):
        highest = -math.inf
        for n in range(_user_count(workspace, i)):
            k = _nth_user(workspace, i, slot + n)
            matched_filter(csi[k, workspace.place[i]], workspace.beam[i])
            signal = received_power(csi[k, workspace.place[i]], workspace.beam[i])
            value = weight[k] * _success(workspace, links, k, signal, 0.0)
            if _beats(value, highest):
                highest, workspace.best[i] = value, k


@kernel
def _pick_jointly(
    workspace: Workspace,
    links: Links,
    count: int,
    choices: int,
    slot: int,
    weight: Floats,
    csi: Samples,
) -> None:
    highest = -math.inf
    for index in range(choices):
        digits = index
        for i in range(count):
            workspace.choice[i] = _nth_user(workspace, i, slot + digits)
            digits //= _user_count(workspace, i)
        value = evaluate(workspace, links, count, weight, csi)
        if _beats(value, highest):
            highest = value
            _copy(workspace.choice, workspace.best)


@kernel
def _improve_by_turns(
    workspace: Workspace, links: Links, count: int, slot: int, weight: Floats, csi: Samples
) -> None:
    _copy(workspace.best, workspace.choice)
    highest = evaluate(workspace, links, count, weight, csi)
    for _ in range(_PASSES):
        at_start = highest
        for i in range(count):
            for n in range(_user_count(workspace, i)):
                k = workspace.choice[i] = _nth_user(workspace, i, slot + n)
                if k != workspace.best[i] and weight[k] > 0:
                    value = evaluate(workspace, links, count, weight, csi)
                    if _beats(value, highest):
                        highest, workspace.best[i] = value, k
            workspace.choice[i] = workspace.best[i]
        if highest == at_start:
            return


@kernel
def schedule_clusters(
    workspace: Workspace,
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
        count = list_active(workspace, links, members[first_member[c] : first_member[c + 1]], on)
        choices = 1
        for i in range(count):
            choices = min(choices * _user_count(workspace, i), EXHAUSTIVE_CHOICES + 1)
        if workspace.joint and choices <= EXHAUSTIVE_CHOICES:
            _pick_jointly(workspace, links, count, choices, slot, weight, csi)
        else:
            _pick_apart(workspace, links, count, slot, weight, csi)
            if workspace.joint:
                _improve_by_turns(workspace, links, count, slot, weight, csi)
        _copy(workspace.best, workspace.choice)
        form_beams(workspace, count, csi)
        for i in range(count):
            user[workspace.active[i]] = workspace.best[i]
            for n in range(beam.shape[1]):
                beam[workspace.active[i], n] = workspace.beam[i, n]


@kernel
def assess_clusters(
    workspace: Workspace,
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
        count = list_active(workspace, links, members[first_member[c] : first_member[c + 1]], on)
        for i in range(count):
            for k in users:
                if (
                    workspace.first_user[workspace.active[i]]
                    <= k
                    < workspace.first_user[workspace.active[i] + 1]
                ):
                    workspace.choice[i] = k
        evaluate(workspace, links, count, ones, csi)
        for i in range(count):
            for place in range(len(users)):
                if users[place] == workspace.choice[i]:
                    success[place] = workspace.success[i]
                    for n in range(beam.shape[1]):
                        beam[place, n] = workspace.beam[i, n]
