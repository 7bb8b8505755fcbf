"""A CM's own choice of users, beams and "off", from its channels and the slow prices.

It takes the place of the BSC's pattern when that is late. A late pattern answers bids that no
longer hold, and it was chosen blind to the channels.
"""

from typing import NamedTuple

import numpy as np

from heliocell.control import prices
from heliocell.control.cluster.evaluation import (
    Workspace,
    as_schedule,
    build_workspace,
    empty_beams,
    form_beams,
    stream_power,
    write_beams,
)
from heliocell.control.cluster.pricing import Outlook
from heliocell.control.cluster.search import EXHAUSTIVE_CHOICES, PASSES, copy_choice
from heliocell.control.interfaces import TIE, Report, Schedule
from heliocell.model.commands import NOBODY
from heliocell.model.network import Network
from heliocell.support.arrays import Floats, Ints, Samples
from heliocell.support.kernels import kernel

_chance_within = kernel(prices.chance_within)


class Terms(NamedTuple):
    """What one slot's choice is judged by. M counts the cluster's stations."""

    members: Ints  # [M]
    cost: Floats  # [M] of being on: the station's price, and its harm to other clusters
    weight: Floats  # [K]
    threshold: Floats  # [K]
    row: Ints  # [K] where in `interference` a user of the cluster is
    interference: Floats  # [users of the cluster, quantiles] from other clusters


@kernel
def _value(workspace: Workspace, terms: Terms, csi: Samples, served: Ints) -> float:
    """What the cluster gains if its stations serve the users `served` [M], or NOBODY."""
    count, value = 0, 0.0
    for place in range(len(served)):
        if served[place] != NOBODY:
            if terms.weight[served[place]] <= terms.cost[place]:
                return -1.0  # Not even a sure success would pay.
            workspace.place[count], workspace.choice[count] = place, served[place]
            count += 1
    form_beams(workspace, count, csi)
    for i in range(count):
        k, room = workspace.choice[i], -1.0
        for j in range(count):
            power = stream_power(workspace, count, csi, k, j)
            room += power / terms.threshold[k] if j == i else -power
        success = _chance_within(terms.interference[terms.row[k]], room)
        value += terms.weight[k] * success - terms.cost[workspace.place[i]]
    return value


@kernel
def _option_count(workspace: Workspace, b: int) -> int:
    return int(workspace.first_user[b + 1] - workspace.first_user[b] + 1)


@kernel
def _option(workspace: Workspace, b: int, number: int) -> int:
    """Option 0 is off, and the rest are station b's users."""
    return NOBODY if number == 0 else int(workspace.first_user[b] + number - 1)


@kernel
def _keep_if_better(
    workspace: Workspace, terms: Terms, csi: Samples, tried: Ints, best: Ints, highest: float
) -> float:
    value = _value(workspace, terms, csi, tried)
    if value <= highest * (1 + TIE):
        return highest
    copy_choice(tried, best)
    return value


@kernel
def _try_all(
    workspace: Workspace, terms: Terms, csi: Samples, choices: int, tried: Ints, best: Ints
) -> None:
    highest = 0.0
    for index in range(1, choices):
        digits = index  # One digit for each station, which says which of its options is tried.
        for place, b in enumerate(terms.members):
            tried[place] = _option(workspace, b, digits % _option_count(workspace, b))
            digits //= _option_count(workspace, b)
        highest = _keep_if_better(workspace, terms, csi, tried, best, highest)


@kernel
def _try_by_turns(
    workspace: Workspace, terms: Terms, csi: Samples, tried: Ints, best: Ints
) -> None:
    """From all off, change one station's option at a time."""
    highest = 0.0
    for _ in range(PASSES):
        for place, b in enumerate(terms.members):
            for number in range(_option_count(workspace, b)):
                tried[place] = _option(workspace, b, number)
                highest = _keep_if_better(workspace, terms, csi, tried, best, highest)
            tried[place] = best[place]


@kernel
def _search(workspace: Workspace, terms: Terms, csi: Samples, tried: Ints, best: Ints) -> None:
    """Fill `best`, and leave the beams of its active stations in the workspace."""
    choices = 1
    for b in terms.members:
        choices = min(choices * _option_count(workspace, b), EXHAUSTIVE_CHOICES + 1)
    if choices <= EXHAUSTIVE_CHOICES:
        _try_all(workspace, terms, csi, choices, tried, best)
    else:
        _try_by_turns(workspace, terms, csi, tried, best)
    _value(workspace, terms, csi, best)


class PricedScheduler:
    """Maximises Σ weight · success - price - harm to other clusters, over one cluster."""

    def __init__(self, network: Network, cluster: int) -> None:
        self._network, self._members = network, network.members[cluster]
        self._users = network.cluster_users(cluster)
        self._row = np.searchsorted(self._users, np.arange(network.user_count))
        self._workspace = build_workspace(network, picks_together=True)
        self._outlook: Outlook | None = None

    def schedule(self, slot: int, outlook: Outlook, report: Report, csi: Samples) -> Schedule:
        if outlook is not self._outlook:
            self._expect(outlook)
        network, members = self._network, self._members
        phase = prices.price_phases(network).of(slot)
        cost = np.maximum(report.on_price[members], 0) + outlook.harm[phase]
        weight, interference = report.schedule_weight, self._interference[phase]
        terms = Terms(members, cost, weight, network.threshold, self._row, interference)
        self._workspace.leakage_scale[self._users] = self._leakage_scale[phase]
        tried, best = np.full((2, len(members)), NOBODY)
        _search(self._workspace, terms, csi, tried, best)

        user = np.full(network.station_count, NOBODY)
        user[members], beams = best, empty_beams(network)
        write_beams(self._workspace, int((best != NOBODY).sum()), members, beams)
        return as_schedule(network, user, beams)

    def _expect(self, outlook: Outlook) -> None:
        self._outlook = outlook
        by_phase = [prices.interference_quantiles(outlook.gain, a) for a in outlook.activity]
        self._interference = np.array(by_phase)
        self._leakage_scale = 1 / np.sqrt(1 + outlook.activity @ outlook.gain.T)
