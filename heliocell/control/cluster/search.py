"""Finds the users, one per active station, that a cluster gains most by serving together."""

import math

from heliocell.control.cluster.evaluation import (
    Workspace,
    chance_of_success,
    evaluate,
    form_beams,
    list_active,
    write_beams,
)
from heliocell.control.interfaces import TIE
from heliocell.model.network import Links
from heliocell.model.radio.beams import matched_filter, received_power
from heliocell.support.arrays import Bools, Floats, Ints, Samples
from heliocell.support.kernels import kernel

# With more combinations of users than this, a cluster is improved a station at a time.
EXHAUSTIVE_CHOICES = 256
PASSES = 3


@kernel
def _user_count(workspace: Workspace, i: int) -> int:
    b = workspace.active[i]
    return int(workspace.first_user[b + 1] - workspace.first_user[b])


@kernel
def _nth_user(workspace: Workspace, i: int, n: int) -> int:
    """User n of the i-th active station, counting round and round."""
    return int(workspace.first_user[workspace.active[i]] + n % _user_count(workspace, i))


@kernel
def copy_choice(source: Ints, target: Ints) -> None:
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
            channel, beam = csi[k, workspace.place[i]], workspace.beam[i, : csi.shape[2]]
            matched_filter(channel, beam)
            signal = received_power(channel, beam)
            value = weight[k] * chance_of_success(workspace, links, k, signal, 0.0)
            if _beats(value, highest):
                highest, workspace.best[i] = value, k


@kernel
def _pick_together(
    workspace: Workspace,
    links: Links,
    count: int,
    choices: int,
    slot: int,
    weight: Floats,
    csi: Samples,
) -> None:
    """Try every combination of users."""
    highest = -math.inf
    for index in range(choices):
        digits = index  # One digit for each station, which says which of its users is tried.
        for i in range(count):
            workspace.choice[i] = _nth_user(workspace, i, slot + digits)
            digits //= _user_count(workspace, i)
        value = evaluate(workspace, links, count, weight, csi)
        if _beats(value, highest):
            highest = value
            copy_choice(workspace.choice, workspace.best)


@kernel
def _improve_by_turns(
    workspace: Workspace, links: Links, count: int, slot: int, weight: Floats, csi: Samples
) -> None:
    """Change one station's user at a time, for as long as that helps."""
    copy_choice(workspace.best, workspace.choice)
    highest = evaluate(workspace, links, count, weight, csi)
    for _ in range(PASSES):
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
        cluster = members[first_member[c] : first_member[c + 1]]
        count = list_active(workspace, links, cluster, on)
        choices = 1
        for i in range(count):
            choices = min(choices * _user_count(workspace, i), EXHAUSTIVE_CHOICES + 1)
        if workspace.picks_together and choices <= EXHAUSTIVE_CHOICES:
            _pick_together(workspace, links, count, choices, slot, weight, csi)
        else:
            _pick_apart(workspace, links, count, slot, weight, csi)
            if workspace.picks_together:
                _improve_by_turns(workspace, links, count, slot, weight, csi)
        copy_choice(workspace.best, workspace.choice)
        form_beams(workspace, count, csi)
        for i in range(count):
            user[workspace.active[i]] = workspace.best[i]
        write_beams(workspace, count, cluster, beam)
