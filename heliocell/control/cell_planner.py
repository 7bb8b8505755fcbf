"""Solves cells of one shape, on the statistics that they have observed."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from heliocell.control.battery_levels import BatteryLevels
from heliocell.control.cell_problem import BatteryModel, CellProblem, QueueModel, queue_model
from heliocell.control.cell_statistics import HARVEST_SIZES, CellStatistics
from heliocell.control.policy import Cells, Observation
from heliocell.control.tables import UserTables
from heliocell.model.arrays import Floats, Ints
from heliocell.model.network import Derived
from heliocell.model.queue_cost import queue_cost

# A cell is solved jointly if its table has no more states than this.
JOINT_STATES = 9_000
# Longer queues are seen as this long.
LONGEST_QUEUE = 63
# The harvest is averaged over about this many slots.
_MEMORY_SLOTS = 2000.0
_DRIFTING_MEMORY_SLOTS = 100.0
# Well below 1, so that a longer queue is preferred only between similar channels.
_RANK_EXPONENT = 0.25


class Planner(ABC):
    """What both kinds of planner share. `users` is [cells, users of a cell]."""

    potential: Floats  # [cells, states]
    _spent: Floats  # the same after a unit of energy has been used

    def __init__(self, cells: Cells, stations: Ints, longest_queue: int) -> None:
        network = cells.network
        self.stations = stations
        self.users = np.flatnonzero(np.isin(cells.station_of, stations)).reshape(len(stations), -1)
        self.levels = BatteryLevels(network.battery[cells.stations][stations])
        self.longest_queue = longest_queue
        memory = _DRIFTING_MEMORY_SLOTS if network.step_floor else _MEMORY_SLOTS
        self.statistics = CellStatistics(*self.users.shape, longest_queue + 1, memory)
        self._cost, self._buffer = network.cost, network.buffer
        flat = self.users.ravel()
        self._weight = network.queue_weight[cells.users][flat]
        self._drop_price = Derived(network, lambda: network.drop_price[cells.users][flat])
        self._lone_success = Derived(network, lambda: cells.success(0.0)[flat])
        self._cells = np.arange(len(stations))
        unit = np.tile(np.eye(self.levels.count), (len(stations), 1, 1))
        self._after_use = self.levels.after_use(unit)
        self._price = Derived(
            network, lambda: cells.grid_price[stations, None] * (self.levels.units == 0)
        )
        self._after_harvest = np.stack([self._harvest_step(a) for a in range(HARVEST_SIZES)], 1)

    def observe(self, seen: Sequence[Observation]) -> None:
        self.statistics.add(seen, self.stations, self.users.ravel())

    def state(self) -> dict[str, Floats]:
        seen = self.statistics
        counts = {name: getattr(seen, name).counts for name in ("packets", "harvest", "acks")}
        return counts | {"toll": seen.toll}

    def tables(self, user: int, queues: Ints, success: float | None) -> UserTables:
        """Convergence is the spread of one more sweep's change, over the table's range."""
        (cell,), (k,) = np.nonzero(self.users == user)
        flat, lengths = cell * self.users.shape[1] + k, np.arange(self._buffer + 1)
        joint = np.tile(queues[self.users[cell]], (len(lengths), 1))
        joint[:, k] = lengths
        joint = joint.clip(max=self.longest_queue)
        shorter = (joint - np.eye(joint.shape[1], dtype=np.int64)[k]).clip(min=0)
        levels = np.arange(self.levels.count)[:, None]
        state, served = self._state(levels, joint), self._state(levels, shorter)
        costs = self._user_model().holding_cost.reshape(*self.users.shape, -1)[cell]
        holding = costs[np.arange(joint.shape[1]), joint].sum(axis=1)
        potential, spent = self.potential[cell], self._spent[cell]
        q_factor = holding + potential[state]
        if success is not None:
            price = self._price()[cell][:, None] + self.statistics.toll[flat]
            q_factor = holding + price + spent[state] - success * (spent[state] - spent[served])
        rise = self._problem().improve(self.potential)[cell] - potential
        return UserTables(
            q_factor=q_factor,
            potential=potential[state],
            battery_units=self.levels.units[cell],
            step_size=1 / float(self.statistics.harvest.counts[cell, :-1].sum()),
            arrival_rate=float(self.statistics.packets.rate[flat]),
            harvest_rate=float(self.statistics.harvest.rate[cell]),
            convergence=float(np.ptp(rise) / max(np.ptp(potential), 1e-12)),
        )

    @abstractmethod
    def _state(self, level: Ints, queues: Ints) -> Ints:
        """The index in a cell's table, for queues [..., users of a cell]."""

    @abstractmethod
    def _problem(self) -> CellProblem: ...

    def success(self) -> Floats:
        """ACKs run high where the CM picks good channels, so the blind rate caps them."""
        return np.minimum(self.statistics.acks.rate, self._lone_success())

    def _harvest_step(self, units: int) -> Floats:
        level, rise = self.levels.after_harvest(np.full(len(self.stations), units))
        position = level if rise is None else level + rise
        step: Floats = (1 - np.abs(position[:, :, None] - np.arange(self.levels.count))).clip(min=0)
        return step

    def _battery_model(self) -> BatteryModel:
        chances = self.statistics.harvest.chances[:, :, None, None]
        return BatteryModel(
            (chances * self._after_harvest).sum(axis=1), self._after_use, self._price()
        )

    def _user_model(self) -> QueueModel:
        """Every user's queue, as flat cells."""
        packets, rate = self.statistics.packets, self.statistics.packets.rate
        holding = queue_cost(self._cost, self.longest_queue, self._weight, rate)
        toll = self.statistics.toll
        return queue_model(packets.chances, rate, holding, self._drop_price(), self.success(), toll)


class JointPlanner(Planner):
    """The battery and all queues in one table, [cells, level, queue, queue, ...]."""

    def __init__(self, cells: Cells, stations: Ints, longest_queue: int) -> None:
        super().__init__(cells, stations, longest_queue)
        problem = self._problem()
        self.shape = problem.shape
        self._strides = np.array(problem.strides)
        self.potential, self._spent = problem.zeros(), problem.zeros()

    def state(self) -> dict[str, Floats]:
        return super().state() | {"potential": self.potential, "spent": self._spent}

    def solve(self, sweeps: int) -> None:
        problem = self._problem()
        problem.iterate(self.potential, sweeps)
        self._spent[:] = problem.spent(self.potential)

    def value(self, battery: Ints, queues: Ints) -> tuple[Floats, Floats]:
        """The on-price [cells] and the weights [cells, users]."""
        level, cells = self.levels.level(battery), self._cells
        queues = np.minimum(queues, self.longest_queue)
        state = self._state(level, queues)
        spent = self._spent[cells, state]
        served = self._spent[cells[:, None], state[:, None] - self._strides[1:] * (queues > 0)]
        price = spent - self.potential[cells, state] + self._price()[cells, level]
        return price, spent[:, None] - served

    def _state(self, level: Ints, queues: Ints) -> Ints:
        state: Ints = level * self._strides[0] + queues @ self._strides[1:]
        return state

    def _problem(self) -> CellProblem:
        users, count = self._user_model(), self.users.shape[1]
        queues = [QueueModel(*(part[k::count] for part in users)) for k in range(count)]
        return CellProblem(self._battery_model(), queues)


class BacklogPlanner(Planner):
    """For cells whose joint table is too large.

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
        tables = {"potential": self.potential, "spent": self._spent, "alone": self._alone}
        return super().state() | tables

    def solve(self, sweeps: int) -> None:
        users = self._user_model()
        free = np.zeros(self.users.size)
        alone = CellProblem(BatteryModel.flat_price(free), [users._replace(toll=free)])
        alone.iterate(self._alone, 2)
        problem = self._problem()
        problem.iterate(self.potential, sweeps)
        self._spent[:] = problem.spent(self.potential)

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

    def _problem(self) -> CellProblem:
        return CellProblem(self._battery_model(), [self._backlog_model(self._user_model())])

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


def plan(cells: Cells) -> list[JointPlanner | BacklogPlanner]:
    """A planner for each shape of cell."""
    network = cells.network
    shapes: dict[tuple[int, int], list[int]] = {}
    sizes = zip(np.bincount(cells.station_of), network.battery[cells.stations], strict=True)
    for b, (users, battery) in enumerate(sizes):
        shapes.setdefault((int(users), BatteryLevels(np.array([battery])).count), []).append(b)
    planners: list[JointPlanner | BacklogPlanner] = []
    for (users, levels), stations in shapes.items():
        longest = min(network.buffer, LONGEST_QUEUE)
        if levels * (longest + 1) ** users <= JOINT_STATES:
            planners.append(JointPlanner(cells, np.array(stations), longest))
        else:
            planners.append(BacklogPlanner(cells, np.array(stations), longest))
    return planners
