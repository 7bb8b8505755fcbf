"""`cell`'s agent part in the paper's model.

An agent runs a few sweeps of value iteration from its last solution, at slots fixed in advance: 6
every 32 slots, and every 8 slots in the first 1,024. Where statistics drift it is 16 every 16, and
the harvest is averaged over 100 slots instead of 2,000. In real time it does one piece of that for
each millisecond, and stations begin in different slots.

A user's chance of success is its share of ACKs. That flatters, as a CM serves users when their
channels are good, so it is capped at the chance in a random slot with no interference. Tables treat
a queue longer than 63 as 63.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from heliocell.control.interfaces import (
    Agent,
    Cells,
    Experience,
    Observation,
    Quote,
    Report,
)
from heliocell.control.station.value.battery_levels import BatteryLevels
from heliocell.control.station.value.cell_tables.backlog import BacklogSolver
from heliocell.control.station.value.cell_tables.joint import JointSolver
from heliocell.control.station.value.cell_tables.solver import LONGEST_QUEUE, CellSolver
from heliocell.control.tables import UserTables
from heliocell.support.arrays import Floats, Ints


class _SolvingPace(NamedTuple):
    every_slots: int
    sweeps: int


# Re-solving is some sweeps of value iteration, from the last solution, once in so many slots.
# A new agent, and one whose statistics drift, have further to go.
_SETTLED = _SolvingPace(every_slots=32, sweeps=6)
_YOUNG = _SolvingPace(every_slots=8, sweeps=6)
_DRIFTING = _SolvingPace(every_slots=16, sweeps=16)
_YOUNG_SLOTS = 1024
# In real time, neighbours begin re-solving this far apart. It is odd, so that it spreads them over
# every slot of each pace above.
_STAGGER_SLOTS = 13
_PIECES_PER_MS = 1
# A cell is solved jointly if its table has no more states than this.
_MOST_JOINT_STATES = 9_000


class CellAgent(Agent):
    """Bids from its solvers' tables, and has them re-solved on what it has seen."""

    may_be_asked_what_if = True

    def __init__(self, cells: Cells) -> None:
        super().__init__(cells)
        self.solvers = _solvers_for(cells)
        self.updates = np.zeros(1)
        self._unread: list[Observation | Experience] = []
        self._pieces: Iterator[None] | None = None  # of a solving that is under way
        for solver in self.solvers:
            solver.solve(self._pace(0).sweeps)

    def state(self) -> dict[str, Floats]:
        tables = {
            f"{name}.{index}": table
            for index, solver in enumerate(self.solvers)
            for name, table in solver.state().items()
        }
        return tables | {"updates": self.updates}

    def state_of(self, station: int) -> dict[str, Floats]:
        solver = next(each for each in self.solvers if station in each.stations)
        cell, count = solver.stations.tolist().index(station), len(solver.stations)
        tables = {name: np.split(table, count)[cell] for name, table in solver.state().items()}
        return tables | {"updates": self.updates}

    def report(self, battery: Ints, queues: Ints) -> Report:
        if len(self.solvers) == 1:  # All cells are alike, as an agent's one cell always is.
            price, weight = self.solvers[0].value(battery, queues.reshape(len(battery), -1))
            return Report(price, weight.ravel(), weight.ravel())
        price, weight = np.empty(len(battery)), np.empty(len(queues))
        for each in self.solvers:
            stations, users = each.stations, each.users
            price[stations], weight[users] = each.value(battery[stations], queues[users])
        return Report(price, weight, weight)

    def tables(self, user: int, queues: Ints, success: float | None) -> UserTables:
        return next(each for each in self.solvers if user in each.users).tables(
            user, queues, success
        )

    def quote(self, battery: int, queues: Sequence[int]) -> Quote:
        price, weights = self.solvers[0].value_of_one(battery, queues)
        return Quote(price, weights, weights)

    def learn(self, seen: Observation) -> None:
        self._learn_at_once(seen._replace(toll=seen.toll.copy()))

    def learn_from(self, seen: Experience, slot_ms: float) -> None:
        if not slot_ms:
            self._learn_at_once(seen)
            return
        updates = self._count(seen)
        period, sweeps = self._pace(updates)
        # Agents that share a host would all be busy in the same slots, if they did not take turns.
        is_turn = (updates + _STAGGER_SLOTS * self.cells.stations.start) % period == 0
        if is_turn and self._pieces is None:
            self._pieces = self._solve(sweeps)
        if self._pieces:
            # Each piece begins with cold caches, so a longer slot does several together.
            allowed = math.ceil(slot_ms * _PIECES_PER_MS)
            if len(list(islice(self._pieces, allowed))) < allowed:
                self._pieces = None

    def _learn_at_once(self, seen: Observation | Experience) -> None:
        period, sweeps = self._pace(self._count(seen))
        if len(self._unread) >= period:
            self._pieces = None
            for _ in self._solve(sweeps):
                pass

    def _count(self, seen: Observation | Experience) -> int:
        """Keep a slot for the next solving. Returns the number of slots seen so far."""
        self._unread.append(seen)
        self.updates[0] = updates = int(self.updates.item(0)) + 1
        return updates

    def _solve(self, sweeps: int) -> Iterator[None]:
        """Yields after each short piece of work."""
        seen, self._unread = self._unread, []
        for solver in self.solvers:
            solver.observe(seen)
            yield
            yield from solver.solve_in_pieces(sweeps)

    def _pace(self, updates: int) -> _SolvingPace:
        if self.cells.network.step_floor:
            return _DRIFTING
        return _YOUNG if updates <= _YOUNG_SLOTS else _SETTLED


def _solvers_for(cells: Cells) -> list[CellSolver]:
    """A solver for each shape of cell."""
    network = cells.network
    shapes: dict[tuple[int, int], list[int]] = {}
    sizes = zip(np.bincount(cells.station_of), network.battery[cells.stations], strict=True)
    for b, (users, battery) in enumerate(sizes):
        shapes.setdefault((int(users), BatteryLevels(np.array([battery])).count), []).append(b)
    solvers: list[CellSolver] = []
    for (users, levels), stations in shapes.items():
        longest = min(network.buffer, LONGEST_QUEUE)
        if levels * (longest + 1) ** users <= _MOST_JOINT_STATES:
            solvers.append(JointSolver(cells, np.array(stations), longest))
        else:
            solvers.append(BacklogSolver(cells, np.array(stations), longest))
    return solvers
