"""The connections to the brokers of a station's device and relay."""

import asyncio
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from bs_agent.devices.site import PlainSite
from bs_agent.devices.topics import without_overlaps
from heliocell.scenario.schema import Scenario
from heliocell.wire.mqtt import Broker, MqttMessage


class DeviceLinks:
    """One connection, or two if the relay has a broker of its own. `doctor` uses these too."""

    def __init__(self, scenario: Scenario, station: int, site: PlainSite, commands: bool) -> None:
        """If `commands` is true, it leaves an MQTT will that switches the relay to the grid."""
        self._devices, self._relay = site.devices, site.relay
        self.messages = 0
        of_device, of_relay = scenario.telemetry_broker(station), scenario.relay_broker(station)
        topics = site.relay.subscriptions if site.relay else []
        will = site.relay.to_grid if site.relay and commands else None
        readings = without_overlaps(topic for each in site.devices for topic in each.subscriptions)
        if of_relay == of_device:
            topics = list(dict.fromkeys([*readings, *topics]))
            self.brokers = [Broker(scenario, topics, self._receive_either, of_device, will)]
        else:
            self.brokers = [
                Broker(scenario, readings, self._receive_telemetry, of_device),
                Broker(scenario, topics, self._receive_reply, of_relay, will),
            ]
        self.device_broker, self.relay_broker = self.brokers[0], self.brokers[-1]

    @asynccontextmanager
    async def connected(self) -> AsyncIterator[None]:
        async with asyncio.TaskGroup() as group:
            connections = [group.create_task(broker.run()) for broker in self.brokers]
            yield
            for connection in connections:
                connection.cancel()

    def tend(self, now: float) -> None:
        """Call this several times a second."""
        keepalives = set()  # One device may be listened to for several things.
        for device in self._devices:
            if not self.device_broker.alive:
                device.forget()
                if device.keepalive:
                    device.keepalive.restart()
            elif device.keepalive and (message := device.keepalive.due(now, device.is_alive(now))):
                keepalives.add(message)
        for message in keepalives:
            self.device_broker.publish(message.topic, message.payload)
        if self._relay:
            self._relay.is_reachable = self.relay_broker.alive
            if not self._relay.is_reachable:
                self._relay.forget()

    def tell_relay(self, message: MqttMessage | None) -> None:
        if message:
            self.relay_broker.publish(message.topic, message.payload)

    def _receive_either(self, message: MqttMessage) -> None:
        self._receive_telemetry(message)
        self._receive_reply(message)

    def _receive_telemetry(self, message: MqttMessage) -> None:
        self.messages += 1
        for device in self._devices:
            device.receive(message, time.monotonic(), time.time())

    def _receive_reply(self, message: MqttMessage) -> None:
        if self._relay:
            self._relay.receive(message, time.monotonic())
