"""Solves cells of one shape, on the statistics that they have observed."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence

import numpy as np

from heliocell.control.interfaces import Cells, Experience, Observation
from heliocell.control.station.value.battery_levels import BatteryLevels
from heliocell.control.station.value.cell_tables.problem import (
    BatteryModel,
    CellProblem,
    QueueModel,
    queue_model,
)
from heliocell.control.station.value.cell_tables.statistics import HARVEST_SIZES, CellStatistics
from heliocell.control.tables import UserTables
from heliocell.model.network import Derived
from heliocell.model.queue_cost import queue_cost
from heliocell.support.arrays import Floats, Ints

# Longer queues are seen as this long.
LONGEST_QUEUE = 63
# The harvest is averaged over about this many slots.
_MEMORY_SLOTS = 2000.0
_DRIFTING_MEMORY_SLOTS = 100.0
_SWEEPS_PER_PIECE = 2


class CellSolver(ABC):
    """What both kinds of solver share. `users` is [cells, users of a cell]."""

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

    def observe(self, seen: Sequence[Observation | Experience]) -> None:
        self.statistics.add(seen, self.stations, self.users.ravel())

    def state(self) -> dict[str, Floats]:
        seen = self.statistics
        counts = {name: getattr(seen, name).counts for name in ("packets", "harvest", "acks")}
        return counts | {"toll": seen.toll, "potential": self.potential, "spent": self._spent}

    def tables(self, user: int, queues: Ints, success: float | None) -> UserTables:
        """One user's tables. Convergence is the spread of one more sweep, over their range."""
        (cell,), (k,) = np.nonzero(self.users == user)
        flat, lengths = cell * self.users.shape[1] + k, np.arange(self._buffer + 1)
        joint = np.tile(queues[self.users[cell]], (len(lengths), 1))
        joint[:, k] = lengths
        joint = joint.clip(max=self.longest_queue)
        shorter = (joint - np.eye(joint.shape[1], dtype=np.int64)[k]).clip(min=0)
        levels = np.arange(self.levels.count)[:, None]
        state, served = self._state(levels, joint), self._state(levels, shorter)
        users = self._user_model()
        costs = users.holding_cost.reshape(*self.users.shape, -1)[cell]
        holding = costs[np.arange(joint.shape[1]), joint].sum(axis=1)
        potential, spent = self.potential[cell], self._spent[cell]
        q_factor = holding + potential[state]
        if success is not None:
            price = self._price()[cell][:, None] + self.statistics.toll[flat]
            q_factor = holding + price + spent[state] - success * (spent[state] - spent[served])
        rise = self._problem(users).improve(self.potential)[cell] - potential
        return UserTables(
            q_factor=q_factor,
            potential=potential[state],
            battery_units=self.levels.units[cell],
            step_size=1 / float(self.statistics.harvest.counts[cell, :-1].sum()),
            arrival_rate=float(self.statistics.packets.rate[flat]),
            harvest_rate=float(self.statistics.harvest.rate[cell]),
            convergence=float(np.ptp(rise) / max(np.ptp(potential), 1e-12)),
        )

    def solve(self, sweeps: int) -> None:
        for _ in self.solve_in_pieces(sweeps):
            pass

    def solve_in_pieces(self, sweeps: int) -> Iterator[None]:
        """Yields after each short piece of work. `potential` changes only with the last."""
        users = self._user_model()
        yield
        yield from self._iterate(users, sweeps)

    def _iterate(self, users: QueueModel, sweeps: int) -> Iterator[None]:
        problem, potential = self._problem(users), self.potential.copy()
        for done in range(0, sweeps, _SWEEPS_PER_PIECE):
            yield
            problem.iterate(potential, min(_SWEEPS_PER_PIECE, sweeps - done))
        self.potential[:], self._spent[:] = potential, problem.spent(potential)

    def value_of_one(self, battery: int, queues: Sequence[int]) -> tuple[float, list[float]]:
        """`value`, for a solver of one cell."""
        price, weights = self.value(np.array([battery]), np.array([queues]))
        return price.item(0), weights[0].tolist()

    @abstractmethod
    def value(self, battery: Ints, queues: Ints) -> tuple[Floats, Floats]:
        """The on-price [cells] and the weights [cells, users]."""

    @abstractmethod
    def _state(self, level: Ints, queues: Ints) -> Ints:
        """The index in a cell's table, for queues [..., users of a cell]."""

    @abstractmethod
    def _problem(self, users: QueueModel) -> CellProblem: ...

    def success(self) -> Floats:
        """Each user's chance of success: its share of ACKs, capped at the blind chance.

        ACKs run high where the CM picks good channels.
        """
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
