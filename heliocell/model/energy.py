"""The stations' batteries, and how one slot moves them."""

from typing import NamedTuple

from heliocell.model.commands import BATTERY, GRID
from heliocell.support.arrays import Bools, Ints
from heliocell.support.kernels import kernel


class StationCounts(NamedTuple):
    """Running totals, each [B]."""

    harvested: Ints
    used: Ints
    spilled: Ints
    active_slots: Ints
    grid_slots: Ints
    grid_units: Ints


@kernel
def move_energy(
    level: Ints,
    capacity: Ints,
    real: Bools,
    counts: StationCounts,
    source: Ints,
    units: Ints,
    harvest: Ints,
) -> None:
    """E ← min(E - used + A, capacity). A station that sends needs its `units`.

    The grid gives what the battery lacks, and a call on an empty battery is changed to the grid.
    A `real` battery is not modelled: its station's word on the source is taken.
    """
    for b in range(len(level)):
        used = units[b] if source[b] == BATTERY else 0
        if not real[b]:
            if source[b] == BATTERY and level[b] == 0:
                source[b] = GRID
            used = min(used, level[b])
            stored = min(harvest[b], capacity[b] - level[b] + used)
            level[b] += stored - used
            counts.harvested[b] += harvest[b]
            counts.used[b] += used
            counts.spilled[b] += harvest[b] - stored
        if source[b] > 0:
            counts.active_slots[b] += 1
            counts.grid_slots[b] += int(source[b] == GRID)
            counts.grid_units[b] += units[b] - used
