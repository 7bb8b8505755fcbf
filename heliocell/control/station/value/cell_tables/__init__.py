"""How `cell` solves each station's own problem."""

import numpy as np

from heliocell.control.interfaces import Cells
from heliocell.control.station.value.battery_levels import BatteryLevels
from heliocell.control.station.value.cell_tables.backlog import BacklogSolver
from heliocell.control.station.value.cell_tables.joint import JointSolver
from heliocell.control.station.value.cell_tables.solver import LONGEST_QUEUE, CellSolver

# A cell is solved jointly if its table has no more states than this.
JOINT_STATES = 9_000


def plan(cells: Cells) -> list[CellSolver]:
    """A solver for each shape of cell."""
    network = cells.network
    shapes: dict[tuple[int, int], list[int]] = {}
    sizes = zip(np.bincount(cells.station_of), network.battery[cells.stations], strict=True)
    for b, (users, battery) in enumerate(sizes):
        shapes.setdefault((int(users), BatteryLevels(np.array([battery])).count), []).append(b)
    solvers: list[CellSolver] = []
    for (users, levels), stations in shapes.items():
        longest = min(network.buffer, LONGEST_QUEUE)
        if levels * (longest + 1) ** users <= JOINT_STATES:
            solvers.append(JointSolver(cells, np.array(stations), longest))
        else:
            solvers.append(BacklogSolver(cells, np.array(stations), longest))
    return solvers
