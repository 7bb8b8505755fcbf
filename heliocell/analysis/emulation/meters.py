"""The emulated batteries' meters: when each one reports, and what."""

from collections.abc import Iterator

from heliocell.control.messages import MeterReading
from heliocell.model.world import World

_LOCKSTEP_INTERVAL_SLOTS = 256
_REALTIME_INTERVAL_MS = 250
_LONGEST_INTERVAL_SLOTS = 1024
# A reading's harvest covers this many intervals, so that one late message leaves no gap.
_OVERLAP = 3


class Meters:
    """Readings come with their station's number."""

    def __init__(self, world: World, run: str, deadline_ms: float) -> None:
        """`deadline_ms` is 0 in lockstep."""
        self._world, self._run = world, run
        self._interval = _LOCKSTEP_INTERVAL_SLOTS
        if deadline_ms:
            slots = int(_REALTIME_INTERVAL_MS / deadline_ms)
            self._interval = min(max(slots, 1), _LONGEST_INTERVAL_SLOTS)

    def read_due(self) -> Iterator[tuple[int, MeterReading]]:
        """After the first slot the meters take turns, as a burst would make commands late."""
        slot, count = self._world.slot, self._world.network.station_count
        if slot == 0:
            return self.read_all()
        return self._read(range(slot % self._interval, count, self._interval))

    def read_all(self) -> Iterator[tuple[int, MeterReading]]:
        return self._read(range(self._world.network.station_count))

    def _read(self, stations: range) -> Iterator[tuple[int, MeterReading]]:
        world, first_slot = self._world, max(self._world.slot - 1, 0)
        for b in stations:
            if not world.real_battery[b]:
                harvest = world.harvest.window(first_slot, _OVERLAP * self._interval + 1)[:, b]
                level = world.battery.item(b)
                yield b, MeterReading(self._run, world.slot, level, first_slot, harvest.tolist())
