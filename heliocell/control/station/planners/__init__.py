"""How `cell` solves each station's own problem."""

import numpy as np

from heliocell.control.interfaces import Cells
from heliocell.control.station.battery_levels import BatteryLevels
from heliocell.control.station.planners.backlog import BacklogPlanner
from heliocell.control.station.planners.base import LONGEST_QUEUE, Planner
from heliocell.control.station.planners.joint import JointPlanner

# A cell is solved jointly if its table has no more states than this.
JOINT_STATES = 9_000


def plan(cells: Cells) -> list[Planner]:
    """A planner for each shape of cell."""
    network = cells.network
    shapes: dict[tuple[int, int], list[int]] = {}
    sizes = zip(np.bincount(cells.station_of), network.battery[cells.stations], strict=True)
    for b, (users, battery) in enumerate(sizes):
        shapes.setdefault((int(users), BatteryLevels(np.array([battery])).count), []).append(b)
    planners: list[Planner] = []
    for (users, levels), stations in shapes.items():
        longest = min(network.buffer, LONGEST_QUEUE)
        if levels * (longest + 1) ** users <= JOINT_STATES:
            planners.append(JointPlanner(cells, np.array(stations), longest))
        else:
            planners.append(BacklogPlanner(cells, np.array(stations), longest))
    return planners
