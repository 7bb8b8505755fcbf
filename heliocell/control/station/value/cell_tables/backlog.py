"""The solver for cells with many users."""

from collections.abc import Iterator

import numpy as np

from heliocell.control.interfaces import Cells
from heliocell.control.station.value.cell_tables.problem import (
    BatteryModel,
    CellProblem,
    QueueModel,
    queue_model,
)
from heliocell.control.station.value.cell_tables.solver import LONGEST_QUEUE, CellSolver
from heliocell.support.arrays import Floats, Ints

# Well below 1, so that a longer queue is preferred only between similar channels.
_RANK_EXPONENT = 0.25


class BacklogSolver(CellSolver):
    """Solves cells whose joint table would be too large, with two smaller ones.

    A table over (battery, total backlog) prices the station and says what a packet is worth. A
    table per user, for that user served alone and for free, ranks the users and gives the least
    that each one's packet is worth.
    """

    def __init__(self, cells: Cells, stations: Ints, longest_queue: int) -> None:
        super().__init__(cells, stations, longest_queue)
        self.longest_backlog = min(self.users.shape[1] * longest_queue, LONGEST_QUEUE)
        self.shape = self.levels.count, self.longest_backlog + 1
        self.potential = np.zeros((len(stations), self.shape[0] * self.shape[1]))
        self._spent = np.zeros_like(self.potential)
        self._alone = np.zeros((self.users.size, longest_queue + 1))
        self._rows = np.arange(self.users.size).reshape(self.users.shape)

    def state(self) -> dict[str, Floats]:
        return super().state() | {"alone": self._alone}

    def _iterate(self, users: QueueModel, sweeps: int) -> Iterator[None]:
        free = np.zeros(self.users.size)
        alone = CellProblem(BatteryModel.flat_price(free), [users._replace(toll=free)])
        alone.iterate(self._alone, 2)
        yield
        yield from super()._iterate(users, sweeps)

    def value(self, battery: Ints, queues: Ints) -> tuple[Floats, Floats]:
        level, cells = self.levels.level(battery), self._cells
        queues = np.minimum(queues, self.longest_queue)
        state = self._state(level, queues)
        spent = self._spent[cells, state]
        worth = spent - self._spent[cells, state - queues.any(axis=1)]
        least = self._alone[self._rows, queues] - self._alone[self._rows, (queues - 1).clip(min=0)]
        rank = least.clip(min=0) / least.max(axis=1, keepdims=True).clip(min=1e-12)
        price = spent - self.potential[cells, state] + self._price()[cells, level]
        return price, np.maximum(worth[:, None] * rank**_RANK_EXPONENT, least)

    def _state(self, level: Ints, queues: Ints) -> Ints:
        state: Ints = level * self.shape[1] + np.minimum(queues.sum(axis=-1), self.longest_backlog)
        return state

    def _problem(self, users: QueueModel) -> CellProblem:
        return CellProblem(self._battery_model(), [self._backlog_model(users)])

    def _backlog_model(self, users: QueueModel) -> QueueModel:
        """One queue for all of a cell's packets, spread over the users as their traffic is."""
        shape, backlog = self.users.shape, np.arange(self.longest_backlog + 1)
        rate = self.statistics.packets.rate.reshape(shape) + 1e-9
        share = rate / rate.sum(axis=1, keepdims=True)

        def mean(values: Floats) -> Floats:
            weighted: Floats = (share * values.reshape(shape)).sum(axis=1)
            return weighted

        size = self.users.shape[1] * self.longest_queue + 1
        spectra = np.fft.rfft(self.statistics.packets.chances, size).reshape(*shape, -1)
        chances = np.fft.irfft(spectra.prod(axis=1), size)[:, : len(backlog)].clip(min=0)
        length = np.minimum(share.reshape(-1, 1) * backlog, self.longest_queue)
        below = np.minimum(length.astype(np.int64), self.longest_queue - 1)
        low, high = (np.take_along_axis(users.holding_cost, below + up, 1) for up in (0, 1))
        holding = (low + (length - below) * (high - low)).reshape(*shape, -1).sum(axis=1)
        success = 1 / mean(1 / self.success().clip(min=0.05))
        drop_price, toll = mean(self._drop_price()), mean(users.toll)
        return queue_model(chances, rate.sum(axis=1), holding, drop_price, success, toll)
