"""A lone cell as a semi-Markov decision process, and its best policy at a price for waiting.

A state is a *place*, which is a slot of the signals' timetable and a depth of sleep, and a backlog.
Waking is one move of several slots, as nothing can be decided meanwhile.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from heliocell.analysis.lone_cell import LoneCell
from heliocell.model.commands import AWAKE
from heliocell.support.arrays import Floats, Ints

Place = tuple[int, int]

# With this chance a move starts afresh, so that even a policy that gets stuck has one mean cost.
_RESTART = 1e-11
# A new move must be better by this share of a state's potential.
_ROUNDING = 1e-9


class Move(NamedTuple):
    """From `depth` to `next_depth`."""

    depth: int
    next_depth: int
    sends: bool = False


class SleepPolicy(NamedTuple):
    """A move for each state, and the long-run means that they give."""

    moves: Ints  # [places × backlogs] indices into `SleepProcess.moves`
    potentials: Floats  # [places × backlogs, 2] of the energy and of the waiting
    w: float
    backlog: float
    lost: float  # packets a slot
    crowded_share: float  # of the time, in which the buffer is three quarters full


class SleepProcess:
    """A packet that overflows `buffer` is charged as if it had waited for all of the others, and
    the station had then woken to send it alone. So a loss saves nothing.
    """

    def __init__(self, cell: LoneCell, buffer: int) -> None:
        self.cell, self.buffer = cell, buffer
        self.places = {place: n for n, place in enumerate(places_of(cell))}
        self.moves = [Move(AWAKE, AWAKE, sends=True), Move(AWAKE, AWAKE)]
        for depth in cell.sleep_depths:
            self.moves += [Move(AWAKE, depth), Move(depth, depth), Move(depth, AWAKE)]
        self.states = len(self.places) * (buffer + 1)
        steps, totals = zip(*map(self._tabulate, self.moves), strict=True)
        # Both have a row for each move and state.
        self._steps = (1 - _RESTART) * sparse.vstack(steps, "csr")
        self._slots, self._energy, self._waiting, self._lost = np.hstack(totals)
        self._phases = list(self._split_by_phase())

    def quickest(self) -> SleepPolicy:
        """It never sleeps, and sends whatever is queued."""
        is_allowed = np.isfinite(self._energy).reshape(-1, self.states)
        is_allowed[[move.next_depth != AWAKE for move in self.moves]] = False
        return self._evaluate(is_allowed.argmax(axis=0))

    def best(self, w_per_packet: float, start: SleepPolicy) -> SleepPolicy:
        """The least watts + `w_per_packet` × backlog, by policy iteration."""
        policy, tried = start, {start.moves.tobytes()}
        # Rounding can lead round a circle of policies that are as good as each other.
        while (moves := self._improve(policy, w_per_packet)).tobytes() not in tried:
            tried.add(moves.tobytes())
            policy = self._evaluate(moves)
        return policy

    def _improve(self, policy: SleepPolicy, w_per_packet: float) -> Ints:
        """From the last phase to the first, so that each builds on the better moves after it."""
        moves, potential = policy.moves.copy(), policy.potentials @ [1, w_per_packet]
        mean_cost = policy.w + w_per_packet * policy.backlog
        costs = self._energy + w_per_packet * self._waiting - mean_cost * self._slots
        for states, rows, steps in reversed(self._phases):
            q_factors = costs[rows] + (steps @ potential).reshape(rows.shape)
            potential[states] = least = q_factors.min(axis=0)
            gains = q_factors[moves[states], np.arange(len(states))] - least
            is_improved = gains > _ROUNDING * (np.abs(least) + mean_cost + 1)
            moves[states] = np.where(is_improved, q_factors.argmin(axis=0), moves[states])
        return moves

    def _evaluate(self, moves: Ints) -> SleepPolicy:
        """Solves (I - P) potential + mean × slots = cost.

        The first state's potential is 0, so the mean takes its column. With the first place last,
        the matrix is all but triangular, and several times quicker to factor.
        """
        rows = moves * self.states + np.arange(self.states)
        slots, costs = self._slots[rows], np.stack([self._energy[rows], self._waiting[rows]], 1)
        order = np.r_[self.buffer + 1 : self.states, self.buffer : -1 : -1]
        balance = (sparse.eye_array(self.states) - self._steps[rows]).tocsr()[order].tocsc()
        matrix = sparse.hstack([balance[:, order[:-1]], sparse.csc_array(slots[order, None])])
        factors = splu(matrix.tocsc(), permc_spec="NATURAL", diag_pivot_thresh=0.01)
        potentials, visits = np.zeros((self.states, 2)), np.zeros(self.states)  # visits in a slot
        potentials[order[:-1]] = factors.solve(costs[order])[:-1]
        visits[order] = factors.solve((order == 0) * 1.0, "T")
        crowded = (visits * slots).reshape(-1, self.buffer + 1)[:, 3 * self.buffer // 4 :]
        means = *visits @ costs, visits @ self._lost[rows], crowded.sum()
        return SleepPolicy(moves, potentials, *map(float, means))

    def _split_by_phase(self) -> Iterator[tuple[Ints, Ints, sparse.csr_array]]:
        """Each phase's states, their rows [moves, states], and the transitions of those rows."""
        phases = np.repeat([phase for phase, _ in self.places], self.buffer + 1)
        for states in np.split(np.arange(self.states), np.flatnonzero(np.diff(phases)) + 1):
            rows = np.arange(len(self.moves))[:, None] * self.states + states
            yield states, rows, self._steps[rows.ravel()]

    def _tabulate(self, move: Move) -> tuple[sparse.csr_array, Floats]:
        """Its transition matrix, and [4, states]: its slots, energy, waiting and lost packets.

        The energy is in watt-slots, and infinite where the move is not allowed.
        """
        cell, power, backlogs = self.cell, self.cell.power, np.arange(self.buffer + 1)
        rest, signals = power.rests[move.depth or move.next_depth], power.signals
        is_waking = move.depth != move.next_depth == AWAKE
        slots = rest.wake_slots if is_waking else 1
        sent = np.minimum(backlogs, cell.packets_per_slot) * move.sends
        if move.sends:
            load = cell.power_share * sent / cell.packets_per_slot
            energy = np.where(sent > 0, power.active_w + power.load_w * load, np.inf)
        else:
            energy = np.full(len(backlogs), slots * rest.w + is_waking * rest.wake_watt_slots)
        next_place = sparse.lil_array((len(self.places), len(self.places)))
        energies = np.full((len(self.places), len(backlogs)), np.inf)
        for (phase, depth), n in self.places.items():
            place = (phase + slots) % len(signals.slots), move.next_depth
            if depth == move.depth and place in self.places:
                next_place[n, self.places[place]] = 1
                energies[n] = np.maximum(energy, signal.w if (signal := signals.at(phase)) else 0)
        next_backlog, lost = self._admit(backlogs - sent, slots)
        waiting = slots * backlogs + cell.traffic.rate * slots * (slots - 1) / 2
        totals = np.broadcast_arrays(
            slots,
            energies + lost * self._energy_to_send_alone(),
            waiting + lost * self.buffer / cell.packets_per_slot,
            lost,
        )
        return sparse.kron(next_place, next_backlog, "csr"), np.reshape(totals, (4, -1))

    def _admit(self, left: Ints, slots: int) -> tuple[sparse.csr_array, Floats]:
        """From each backlog that is `left`: the chance of each next one, and the packets lost."""
        packets, chances = self.cell.arrivals(slots)
        offered = left[:, None] + packets
        admitted = offered.clip(max=self.buffer)
        rows, entries = np.broadcast_arrays(np.arange(len(left))[:, None], chances)
        step = entries.ravel(), (rows.ravel(), admitted.ravel())
        return sparse.csr_array(step, (len(left), len(left))), (offered - admitted) @ chances

    def _energy_to_send_alone(self) -> float:
        power = self.cell.power
        waking = max((power.rests[d].wake_watt_slots for d in self.cell.sleep_depths), default=0)
        return waking + power.sending_w(1) - power.rests[-1].w


def places_of(cell: LoneCell) -> Iterator[Place]:
    """A station is asleep at a slot's start only if it slept in the last, and can wake in time."""
    signals, rests, depths = cell.power.signals, cell.power.rests, cell.sleep_depths
    for phase in range(len(signals.slots)):
        yield phase, AWAKE
        gap = signals.slots_until(phase - 1)
        yield from ((phase, depth) for depth in depths if rests[depth].wake_slots < gap)
