"""Writes a row of CSV for every slot.

`trace.csv` has `slot`; the packets `queued` at its start; those that `arrived`, were `delivered`
and were `dropped`; `delay_slots`, summed over the delivered; units `harvested` and `spilled` in
emulated batteries; and the stations that were `active` and on the `grid`. `source.STATION` is 0
off, 1 battery or 2 grid. `user.STATION` is the user served, counted through the scenario from 0, or
−1. `battery.STATION` and `queue.USER` are at the slot's start, and a real battery reads 0.

It is flushed in whole lines every 100 slots, or every 0.5 s of simulated time if that is sooner, so
a killed run's opens. On a full disk the run goes on, counts `recording_failed`, and exits with
status 1.
"""

from pathlib import Path

import numpy as np

from heliocell.model.world import Outcome, World
from heliocell.results.parts import SITE_TRACE
from heliocell.results.row_file import RowFile
from heliocell.results.site_trace import SiteTrace
from heliocell.support.arrays import Ints
from heliocell.support.errors import Note

# Each column of totals, and the count in the books that it sums.
_OF_USERS = {
    "queued": "queued_slots",
    "arrived": "arrived",
    "delivered": "delivered",
    "dropped": "dropped",
    "delay_slots": "delay_slots",
}
_OF_STATIONS = {
    "harvested": "harvested",
    "spilled": "spilled",
    "active": "active_slots",
    "grid": "grid_slots",
}
TOTALS = (*_OF_USERS, *_OF_STATIONS)
_FLUSH_MS = 500
_MOST_UNFLUSHED_SLOTS = 100


class Trace:
    """The trace file, and under [site] the one in watts beside it."""

    def __init__(self, path: Path, world: World, note: Note) -> None:
        network = world.network
        self._world = world
        self._flush_slots = min(
            max(int(_FLUSH_MS / network.radio.slot_ms), 1), _MOST_UNFLUSHED_SLOTS
        )
        self._rows: list[Ints] = []
        self._is_closed = False
        self._packets = [getattr(world.books.users, name) for name in _OF_USERS.values()]
        self._power = [getattr(world.books.stations, name) for name in _OF_STATIONS.values()]
        self._totals = self._running_totals()
        self._start = np.concatenate([world.battery, world.queues])
        # A prefix keeps a user's name from being a formula, or another column's title.
        per_station = [
            f"{kind}.{name}"
            for kind in ("source", "user", "battery")
            for name in network.station_names
        ]
        titles = ["slot", *TOTALS, *per_station, *(f"queue.{name}" for name in network.user_names)]
        self._file, self._site_trace = RowFile(path, titles, note), None
        if world.sites:
            beside = path.with_name(SITE_TRACE)
            self._site_trace = SiteTrace(beside, world.sites, network.station_names, note)

    def add(self, outcome: Outcome) -> None:
        """Call it after each step."""
        world, totals = self._world, self._running_totals()
        parts = [world.slot - 1], totals - self._totals, outcome.source, outcome.user, self._start
        self._rows.append(np.concatenate(parts))
        self._totals, self._start = totals, np.concatenate([world.battery, world.queues])
        if len(self._rows) >= self._flush_slots:
            self.flush()
        if self._site_trace:
            self._site_trace.add(world.slot)

    def flush(self) -> None:
        rows, self._rows = self._rows, []
        self._file.write(row.tolist() for row in rows)

    def close(self) -> None:
        """It may be called again."""
        if self._is_closed:
            return
        self._is_closed = True
        self.flush()
        self._file.close()
        if self._site_trace:
            self._site_trace.close()

    def _running_totals(self) -> Ints:
        return np.concatenate([np.sum(self._packets, axis=1), np.sum(self._power, axis=1)])
