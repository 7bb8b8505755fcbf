"""What one choice of users is worth to a cluster: their beams, and their chances of success."""

import math
from typing import NamedTuple

import numpy as np

from heliocell.control.interfaces import Schedule
from heliocell.model.network import Links, Network
from heliocell.model.radio.beams import (
    least_leakage,
    matched_filter,
    received_amplitude,
    received_power,
    zero_forcing,
)
from heliocell.model.radio.interference import NODES, exponential_sum_cdf, noise_and_far_power
from heliocell.model.radio.joint_beams import share_power
from heliocell.support.arrays import Bools, Complexes, Floats, Ints, Samples
from heliocell.support.kernels import kernel

_BEAMS = ("zf", "mrt", "slnr", "joint")
_ZF, _SLNR, _JOINT = map(_BEAMS.index, ("zf", "slnr", "joint"))


class Workspace(NamedTuple):
    """The kernels' scratch arrays. With A active stations, those of length N use their first A."""

    beam_kind: int
    picks_together: bool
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
    # Under joint beams, a row of these has every active station's antennas, one after another.
    beam: Complexes  # [N, N]
    victims: Complexes  # [N, N]
    wanted: Samples  # [N]
    loads: Floats  # [N]
    nodes: Floats  # [2, NODES]


def build_workspace(network: Network, picks_together: bool) -> Workspace:
    users, antennas = network.user_count, network.radio.antennas
    width = antennas * (_largest_cluster(network) if network.beams == "joint" else 1)
    return Workspace(
        beam_kind=_BEAMS.index(network.beams),
        picks_together=picks_together,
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
        beam=np.zeros((antennas, width), np.complex128),
        victims=np.zeros((antennas, width), np.complex128),
        wanted=np.zeros(width, np.complex64),
        loads=np.zeros(antennas),
        nodes=np.zeros((2, NODES)),
    )


def _largest_cluster(network: Network) -> int:
    return max(map(len, network.members))


def empty_beams(network: Network) -> Samples:
    """[B, streams, N], for `write_beams`."""
    streams = _largest_cluster(network) if network.beams == "joint" else 1
    return np.zeros((network.station_count, streams, network.radio.antennas), np.complex64)


def as_schedule(network: Network, user: Ints, beams: Samples) -> Schedule:
    return Schedule(user, beams if network.beams == "joint" else beams[:, 0])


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
            # Picked together, the beams inside the cluster are known, and are counted exactly.
            first_unknown = len(members) if workspace.picks_together else 0
            for link in range(first_unknown, links.station.shape[1]):
                if link != place and on[links.station[k, link]]:
                    workspace.means[k, found] = links.gain[k, link]
                    found += 1
                    if link >= len(members):  # It is outside the cluster.
                        total += links.gain[k, link]
            workspace.mean_count[k] = found
            workspace.leakage_scale[k] = 1 / math.sqrt(total)
    return count


@kernel
def _form_joint_beams(workspace: Workspace, count: int, csi: Samples) -> None:
    antennas = csi.shape[2]
    width = count * antennas
    for i in range(count):
        for n in range(width):
            place, antenna = workspace.place[n // antennas], n % antennas
            workspace.wanted[n] = csi[workspace.choice[i], place, antenna]
            for v in range(count - 1):
                other = workspace.choice[v if v < i else v + 1]
                workspace.victims[v, n] = (
                    csi[other, place, antenna] * workspace.leakage_scale[other]
                )
        victims = workspace.victims[: count - 1, :width]
        least_leakage(workspace.wanted[:width], victims, workspace.beam[i, :width])
    share_power(workspace.beam[:count, :width], antennas, workspace.loads)


@kernel
def form_beams(workspace: Workspace, count: int, csi: Samples) -> None:
    """Fill `beam` for the users in `choice`."""
    if workspace.beam_kind == _JOINT:
        _form_joint_beams(workspace, count, csi)
        return
    for i in range(count):
        place, channel = workspace.place[i], csi[workspace.choice[i], workspace.place[i]]
        if workspace.beam_kind != _ZF and workspace.beam_kind != _SLNR:
            matched_filter(channel, workspace.beam[i])
            continue
        for v in range(count - 1):
            other = workspace.choice[v if v < i else v + 1]
            for n in range(len(channel)):
                workspace.victims[v, n] = csi[other, place, n] * workspace.leakage_scale[other]
        if workspace.beam_kind == _ZF:
            zero_forcing(channel, workspace.victims[: count - 1], workspace.beam[i])
        else:
            least_leakage(channel, workspace.victims[: count - 1], workspace.beam[i])


@kernel
def stream_power(workspace: Workspace, count: int, csi: Samples, k: int, i: int) -> float:
    """What user k receives of the stream for the i-th user in `choice`."""
    if workspace.beam_kind != _JOINT:
        return received_power(csi[k, workspace.place[i]], workspace.beam[i])
    antennas, total = csi.shape[2], 0j
    for j in range(count):
        part = workspace.beam[i, j * antennas : (j + 1) * antennas]
        total += received_amplitude(csi[k, workspace.place[j]], part)
    return total.real**2 + total.imag**2


@kernel
def write_beams(workspace: Workspace, count: int, members: Ints, beams: Samples) -> None:
    """Copy them out. Joint `beams[sender, p]` is its part of the stream of the p-th member."""
    antennas = beams.shape[2]
    for i in range(count):
        for n in range(antennas):
            if workspace.beam_kind != _JOINT:
                beams[members[workspace.place[i]], 0, n] = workspace.beam[i, n]
                continue
            for j in range(count):
                sender = members[workspace.place[j]]
                beams[sender, workspace.place[i], n] = workspace.beam[i, j * antennas + n]


@kernel
def chance_of_success(
    workspace: Workspace, links: Links, k: int, signal: float, known_interference: float
) -> float:
    """The chance that the unknown interference leaves user k's SINR above its threshold."""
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
                    inside += stream_power(workspace, count, csi, k, j)
            signal = stream_power(workspace, count, csi, k, i)
            workspace.success[i] = chance_of_success(workspace, links, k, signal, inside)
            value += weight[k] * workspace.success[i]
    return value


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
            b = workspace.active[i]
            for k in users:
                if workspace.first_user[b] <= k < workspace.first_user[b + 1]:
                    workspace.choice[i] = k
        evaluate(workspace, links, count, ones, csi)
        for i in range(count):
            for place in range(len(users)):
                if users[place] == workspace.choice[i]:
                    success[place] = workspace.success[i]
                    for n in range(beam.shape[1]):
                        beam[place, n] = workspace.beam[i, n]
