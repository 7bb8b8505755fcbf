"""Solves a station's decision process by policy iteration, a period at a time.

A *sweep* goes back through the period from the last potentials h, and takes the best action in
each state. Beside each value it carries how that depends on h. This gives the new policy's
equation for a whole period,

    h + mean_cost · slots = cost + M h

which is small, as it has only the states of phase 0. So a policy is valued exactly, however long
its batches take to gather.
"""

from collections.abc import Generator
from dataclasses import dataclass

import numpy as np

from heliocell.control.station.value.phase_tables.process import BACKLOG, SLOTS, DecisionProcess
from heliocell.control.station.value.phase_tables.timetable import Timetable
from heliocell.model.commands import AWAKE
from heliocell.support.arrays import Floats

_MOST_SWEEPS = 12
# It is solved once a sweep changes the mean cost by less than this share.
_SETTLED = 0.002
# Two actions tie if they differ by less than this share of a slot at full power.
_TIE = 1e-7
# What is carried for each state. The columns after these are its row of M, one for each
# potential.
_VALUE, _COST, _BACKLOG, _SLOTS, _ROW_OF_M = range(5)


@dataclass(frozen=True)
class QTable:
    """Q-factors are in watts for a slot, above that of an empty, awake station in phase 0."""

    timetable: Timetable
    weight_w: float  # of a waiting packet
    q_factors: Floats  # [phases, actions, bins]; infinite where an action is not allowed
    packet_worths: Floats  # [phases, bins] what each packet of a usual delivery saves
    potentials: Floats  # [power states, bins] in phase 0
    mean_cost: float  # of a slot
    delay_slots: float  # the mean that it leads to
    change: float = 0.0  # of the mean cost in the last sweep, as a share


def solve(
    process: DecisionProcess, weight: float, start: QTable | None = None
) -> Generator[None, None, QTable]:
    """Yields after each short piece of the work. `start` may be of another weight or load."""
    timetable, packets = process.timetable, process.bins.packets
    costs = process.costs(weight)
    if start:
        potentials, mean_cost = start.potentials, start.mean_cost
    else:  # From these, the first policy sends whenever it can.
        worth = costs[:, timetable.send].max() / process.tries.packets.min()
        potentials, mean_cost = np.tile(worth * packets, (timetable.states_in_phase_0, 1)), 0.0
    for sweeps in range(_MOST_SWEEPS):
        yield
        sweep = _Sweep(process, costs, potentials, mean_cost)
        for phase in reversed(timetable.phases):
            sweep.step_back(phase)
            yield
        cost_before, (potentials, mean_cost, backlog) = mean_cost, sweep.evaluate()
        change = abs(mean_cost - cost_before) / max(abs(mean_cost), _TIE)
        if change <= _SETTLED and (sweeps or (start and start.weight_w == weight)):
            break
    delay_slots = backlog / process.rate if process.rate else 0.0
    return QTable(
        timetable, weight, *sweep.results(weight), potentials, mean_cost, delay_slots, change
    )


class _Sweep:
    def __init__(
        self, process: DecisionProcess, costs: Floats, potentials: Floats, mean_cost: float
    ) -> None:
        timetable, (self._unknown_states, bins) = process.timetable, potentials.shape
        self._process, self._timetable = process, timetable
        backlog, slots = process.terms[..., BACKLOG], process.terms[..., SLOTS]
        values = timetable.only_allowed(costs - mean_cost * slots)
        self._own_terms = np.stack([values, costs, backlog, slots], axis=-1)
        self._handicaps = _handicaps(timetable)
        # [power states, bins, columns] of the phase after the one in hand
        self._ahead = np.zeros((1 + len(timetable.depths), bins, _ROW_OF_M + potentials.size))
        unknowns = self._ahead[: self._unknown_states].reshape(potentials.size, -1)
        unknowns[:, _VALUE], unknowns[:, _ROW_OF_M:] = potentials.ravel(), np.eye(potentials.size)
        self._awake = {timetable.period: self._ahead[0]}  # by phase, as far ahead as a waking goes
        self._longest_waking = max(timetable.wake_slots, default=1)
        self._q_factors = np.empty_like(costs)
        self._savings = np.empty((timetable.period, bins))  # of a success
        self._rows = np.arange(bins)
        self._actions = np.empty((len(timetable.actions), *self._ahead.shape[1:]))

    def step_back(self, phase: int) -> None:
        process, timetable, actions = self._process, self._timetable, self._actions
        segment, send = timetable.segments[phase], timetable.send
        rested = np.matmul(process.arrivals, self._ahead, out=actions[:send])
        actions[timetable.stays] = rested[1:]
        saved = rested[0] - process.deliveries[segment] @ rested[0]
        actions[send] = rested[0] - process.tries.succeeds[segment] * saved
        for n, slots in enumerate(timetable.wake_slots):
            awake = self._awake[min(phase + slots, timetable.period)]
            np.matmul(process.arrivals_while_waking[n], awake, out=actions[send + 1 + n])
        actions[:, :, :_ROW_OF_M] += self._own_terms[phase]
        self._q_factors[phase], self._savings[phase] = actions[:, :, _VALUE], saved[:, _VALUE]
        best = (self._q_factors[phase] + self._handicaps).argmin(axis=1)  # [power states, bins]
        self._ahead = actions[best, self._rows]
        self._awake[phase] = self._ahead[0]
        if phase + self._longest_waking < timetable.period:
            del self._awake[phase + self._longest_waking]

    def evaluate(self) -> tuple[Floats, float, float]:
        """The potentials, the mean cost and the mean backlog of the policy that the sweep chose."""
        period = self._ahead[: self._unknown_states].reshape(-1, self._ahead.shape[-1])
        equations = np.eye(len(period)) - period[:, _ROW_OF_M:]
        equations[:, 0] = period[
            :, _SLOTS
        ]  # The first potential is 0, so the mean cost takes its place.
        solution: Floats = np.linalg.solve(equations, period[:, [_COST, _BACKLOG]]).astype(
            np.float64
        )
        mean_cost, backlog = solution[0].tolist()
        solution[0] = 0
        return solution[:, 0].reshape(self._unknown_states, -1), mean_cost, backlog

    def results(self, weight: float) -> tuple[Floats, Floats]:
        process = self._process
        usual_packets = process.tries.packets[self._timetable.segments, None]
        delivered = np.minimum(process.bins.packets.clip(min=1), usual_packets)
        savings = self._savings + process.loss_w(weight) * process.losses_avoided
        return self._q_factors, savings / delivered


def _handicaps(timetable: Timetable) -> Floats:
    """[power states, actions, 1]: they break ties, and bar the actions of other power states."""
    ties = _TIE * timetable.power.priced_w * np.arange(len(timetable.actions))
    states = np.array([AWAKE, *timetable.depths])[:, None]
    is_its_own = states == [action.from_depth for action in timetable.actions]
    return np.where(is_its_own, ties, np.inf)[:, :, None]
