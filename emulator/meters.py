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
        if self._world.slot % self._interval == 0:
            self.publish(run)

    def publish(self, run: str) -> None:
        world = self._world
        first = max(world.slot - 1, 0)
        harvests = world.harvest.window(first, _OVERLAP * self._interval + 1).T.tolist()
        for real, topic, level, harvest in zip(
            world.real_battery, self._topics, world.battery.tolist(), harvests, strict=True
        ):
            block = MeterBlock(
                run=run, slot=world.slot, level=level, first_slot=first, harvest=harvest
            )
            if not real:
                self._broker.publish(topic, block.model_dump_json().encode())
