"""The solver for cells that are small enough to solve whole."""

from collections.abc import Sequence

import numpy as np

from heliocell.control.interfaces import Cells
from heliocell.control.station.value.cell_tables.problem import CellProblem, QueueModel
from heliocell.control.station.value.cell_tables.solver import CellSolver
from heliocell.support.arrays import Floats, Ints


class JointSolver(CellSolver):
    """The battery and all queues in one table, [cells, level, queue, queue, ...]."""

    def __init__(self, cells: Cells, stations: Ints, longest_queue: int) -> None:
        super().__init__(cells, stations, longest_queue)
        problem = self._problem(self._user_model())
        self.shape = problem.shape
        self._strides = np.array(problem.strides)
        self._battery_stride, *self._queue_strides = problem.strides
        self.potential, self._spent = problem.zeros(), problem.zeros()
        # For each state, itself and then the state after each user has been served.
        queues = np.indices(self.shape).reshape(len(self.shape), -1)[1:].T
        states = np.arange(len(queues))[:, None]
        self._served = np.hstack([states, states - self._strides[1:] * (queues > 0)])

    def value(self, battery: Ints, queues: Ints) -> tuple[Floats, Floats]:
        level, cells = self.levels.level(battery), self._cells
        state = self._state(level, np.minimum(queues, self.longest_queue))
        spent = self._spent[cells[:, None], self._served.take(state, axis=0)]
        price = spent[:, 0] - self.potential[cells, state] + self._price()[cells, level]
        return price, spent[:, :1] - spent[:, 1:]

    def value_of_one(self, battery: int, queues: Sequence[int]) -> tuple[float, list[float]]:
        """This is on the fast path, where single numbers are several times quicker than arrays."""
        level = self.levels.level_of_one(battery)
        state = level * self._battery_stride
        for length, stride in zip(queues, self._queue_strides, strict=True):
            state += min(length, self.longest_queue) * stride
        spent = self._spent.item
        here = spent(state)
        price = here - self.potential.item(state) + self._price().item(level)
        pairs = zip(queues, self._queue_strides, strict=True)
        return price, [here - spent(state - stride) if length else 0.0 for length, stride in pairs]

    def _state(self, level: Ints, queues: Ints) -> Ints:
        state: Ints = level * self._strides[0] + queues @ self._strides[1:]
        return state

    def _problem(self, users: QueueModel) -> CellProblem:
        count = self.users.shape[1]
        queues = [QueueModel(*(part[k::count] for part in users)) for k in range(count)]
        return CellProblem(self._battery_model(), queues)
