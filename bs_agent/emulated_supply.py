"""An agent's supply when its battery is emulated: the link to the emulator's meter."""

import math

from heliocell.control.station.assembly import emulated_supply
from heliocell.control.station.energy.supply import Charge
from heliocell.model.commands import UNKNOWN
from heliocell.runtime.daemon import Daemon
from heliocell.runtime.logs import log
from heliocell.support.arrays import Floats
from heliocell.wire.meter import meter_topic, read_reading, read_site_reading
from heliocell.wire.mqtt import Broker, MqttMessage
from heliocell.wire.presence import Presence


class EmulatedSupply:
    why_on_grid: str | None = None

    def __init__(self, daemon: Daemon, station: int) -> None:
        self._daemon = daemon
        self._meter, self.controller = emulated_supply(daemon.scenario, station, log.warning)
        self._read = read_site_reading if self.controller else read_reading
        self._topic = meter_topic(daemon.roster.deployment, daemon.me.name)
        broker = Broker(daemon.scenario, [self._topic], self._receive)
        daemon.peers.append(broker)
        daemon.jobs.append(broker.run)
        self._presence = Presence(
            "meter", f"{broker.address}, topic {self._topic}", silence_s=math.inf
        )
        self._presence.heard()  # It is not due until a slot begins.
        daemon.devices.append(self._presence)

    @property
    def soc_percent(self) -> float | None:
        return self.controller.soc_percent if self.controller else None

    @property
    def harvest_w(self) -> float | None:
        return self.controller.harvest_w if self.controller else None

    def books(self) -> None:
        """The emulator keeps them."""

    def state(self) -> dict[str, Floats]:
        return self.controller.state() if self.controller else {}

    def confirm(self, run: str, slot: int, units_drawn: int) -> None:
        self._meter.confirm(run, slot, units_drawn)

    def charge(self) -> Charge:
        """The meter counts as missing while the charge is unknown."""
        if (charge := self._meter.charge()).level == UNKNOWN:
            self._presence.lost()
        else:
            self._presence.heard()
        return charge

    def _receive(self, message: MqttMessage) -> None:
        # amqtt hands a new client retained messages from topics that it never asked for.
        if message.topic != self._topic:
            return
        try:
            self._meter.report(self._read(message.payload))
        except ValueError as error:
            self._daemon.faults.note("bad_telemetry", f"{self._topic}: {error}")
        self._daemon.wake()
