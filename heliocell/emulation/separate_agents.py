"""One agent part for each station, seen as a single part for the whole network."""

from collections.abc import Sequence

import numpy as np

from heliocell.control.interfaces import Agent, Cells, Observation, Report
from heliocell.control.tables import UserTables
from heliocell.support.arrays import Floats, Ints


class SeparateAgents(Agent):
    def __init__(self, cells: Cells, parts: Sequence[Agent]) -> None:
        super().__init__(cells)
        self._parts = parts

    def report(self, battery: Ints, queues: Ints) -> Report:
        reports = [
            part.report(battery[part.cells.stations], queues[part.cells.users])
            for part in self._parts
        ]
        return Report(*map(np.concatenate, zip(*reports, strict=True)))

    def learn(self, seen: Observation) -> None:
        for part in self._parts:
            users, harvest = part.cells.users, seen.harvest[part.cells.stations]
            served, acked = seen.served[users], seen.acked[users]
            part.learn(Observation(seen.arrivals[users], harvest, served, acked, seen.toll[users]))

    def restart_step(self, station: int) -> None:
        self._parts[station].restart_step(0)

    def tables(self, user: int, queues: Ints, success: float | None) -> UserTables | None:
        part = self._parts[int(self.cells.station_of[user])]
        return part.tables(user - part.cells.users.start, queues[part.cells.users], success)

    def state(self) -> dict[str, Floats]:
        return {
            f"{name}.{station}": table
            for station, part in enumerate(self._parts)
            for name, table in part.state().items()
        }

    def state_of(self, station: int) -> dict[str, Floats]:
        return self._parts[station].state_of(0)
