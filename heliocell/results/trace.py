"""Writes a row of CSV for every slot."""

import csv
import io
from pathlib import Path

import numpy as np

from heliocell.model.world import Outcome, World
from heliocell.support.arrays import Ints
from heliocell.support.errors import InputError, Note

TOTALS = (
    "queued",
    "arrived",
    "delivered",
    "dropped",
    "delay_slots",
    "harvested",
    "spilled",
    "active",
    "grid",
)

_FLUSH_MS = 500
_MOST_UNFLUSHED_SLOTS = 100


class Trace:
    """The trace file. Each flush writes whole lines, so a killed run leaves one that opens."""

    def __init__(self, path: Path, world: World, note: Note) -> None:
        network = world.network
        self._world, self._note = world, note
        self._flush_slots = min(
            max(int(_FLUSH_MS / network.radio.slot_ms), 1), _MOST_UNFLUSHED_SLOTS
        )
        self._rows: list[Ints] = []
        self._totals = self._running_totals()
        self._start = np.concatenate([world.battery, world.queues])
        # A prefix keeps a user's name from being a formula, or another column's title.
        per_station = [
            f"{kind}.{name}"
            for kind in ("source", "user", "battery")
            for name in network.station_names
        ]
        header = io.StringIO()
        titles = ["slot", *TOTALS, *per_station, *(f"queue.{name}" for name in network.user_names)]
        csv.writer(header, lineterminator="\n").writerow(titles)
        try:
            self._file = path.open("xb", buffering=0)
            self._size = self._file.write(header.getvalue().encode())
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}. Name a new folder.") from None

    def add(self, outcome: Outcome) -> None:
        """Call it after each step."""
        world, totals = self._world, self._running_totals()
        parts = [world.slot - 1], totals - self._totals, outcome.source, outcome.user, self._start
        self._rows.append(np.concatenate(parts))
        self._totals, self._start = totals, np.concatenate([world.battery, world.queues])
        if len(self._rows) >= self._flush_slots:
            self.flush()

    def flush(self) -> None:
        rows, self._rows = self._rows, []
        data = "".join(",".join(map(str, row.tolist())) + "\n" for row in rows).encode()
        try:
            if self._file.write(data) < len(data):
                raise OSError("the disk is full")
            self._size += len(data)
        except OSError as error:
            self._note("recording_failed", error)
            self._file.truncate(self._size)
            self._file.seek(self._size)

    def close(self) -> None:
        with self._file:
            self.flush()

    def _running_totals(self) -> Ints:
        users, stations = self._world.books.users, self._world.books.stations
        packets = (
            users.queued_slots,
            users.arrived,
            users.delivered,
            users.dropped,
            users.delay_slots,
        )
        power = stations.harvested, stations.spilled, stations.active_slots, stations.grid_slots
        return np.concatenate([np.sum(packets, axis=1), np.sum(power, axis=1)])
