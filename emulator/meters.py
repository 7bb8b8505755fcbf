"""Publishes the emulated batteries over MQTT."""

from heliocell.model.world import World
from heliocell.wire.meter import MeterBlock, meter_topic
from heliocell.wire.mqtt import Broker

_LOCKSTEP_BLOCK_SLOTS = 256
_REALTIME_BLOCK_MS = 250
# A block covers this many intervals, so that one late message leaves no gap.
_OVERLAP = 3


class Meters:
    def __init__(self, broker: Broker, world: World, deployment: str, slot_ms: float) -> None:
        """`slot_ms` is 0 in lockstep."""
        self._broker = broker
        self._world = world
        self._topics = [meter_topic(deployment, name) for name in world.network.station_names]
        self._interval = (
            max(int(_REALTIME_BLOCK_MS / slot_ms), 1) if slot_ms else _LOCKSTEP_BLOCK_SLOTS
        )

    def publish_if_due(self, run: str) -> None:
        """After the first slot the stations take turns, as a burst would make commands late."""
        slot, count = self._world.slot, len(self._topics)
        self._publish(run, range(slot % self._interval, count, self._interval if slot else 1))

    def publish(self, run: str) -> None:
        self._publish(run, range(len(self._topics)))

    def _publish(self, run: str, stations: range) -> None:
        if not stations:
            return
        world = self._world
        first = max(world.slot - 1, 0)
        harvests = world.harvest.window(first, _OVERLAP * self._interval + 1)
        for b in stations:
            if not world.real_battery[b]:
                level, harvest = world.battery.item(b), harvests[:, b].tolist()
                block = MeterBlock(
                    run=run, slot=world.slot, level=level, first_slot=first, harvest=harvest
                )
                self._broker.publish(self._topics[b], block.model_dump_json().encode())
