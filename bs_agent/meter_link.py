"""An agent's link to the emulator's meter."""

import math
from collections.abc import Callable

from heliocell.control.station.energy.supply import Charge
from heliocell.model.commands import UNKNOWN
from heliocell.runtime.daemon import Daemon
from heliocell.wire.meter import meter_topic
from heliocell.wire.mqtt import Broker, MqttMessage
from heliocell.wire.presence import Presence


class MeterLink:
    def __init__(self, daemon: Daemon, take: Callable[[bytes], None]) -> None:
        """`take` raises `ValueError` for a payload that cannot be used."""
        self._daemon, self._take = daemon, take
        self._topic = meter_topic(daemon.roster.deployment, daemon.me.name)
        broker = Broker(daemon.scenario, [self._topic], self._receive)
        daemon.peers.append(broker)
        daemon.jobs.append(broker.run)
        self._presence = Presence(
            "meter", f"{broker.address}, topic {self._topic}", silence_s=math.inf
        )
        self._presence.heard()  # It is not due until a slot begins.
        daemon.devices.append(self._presence)

    def watch(self, charge: Charge) -> Charge:
        """The meter counts as missing while the charge is unknown."""
        if charge.level == UNKNOWN:
            self._presence.lost()
        else:
            self._presence.heard()
        return charge

    def _receive(self, message: MqttMessage) -> None:
        # amqtt hands a new client retained messages from topics that it never asked for.
        if message.topic != self._topic:
            return
        try:
            self._take(message.payload)
        except ValueError as error:
            self._daemon.faults.note("bad_telemetry", f"{self._topic}: {error}")
        self._daemon.wake()
