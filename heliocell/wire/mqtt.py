"""A connection to the MQTT broker, which mends itself."""

import asyncio
import logging
import math
import socket
from collections.abc import Callable, Sequence
from typing import NamedTuple
from urllib.parse import quote

import aiomqtt

from heliocell.model.errors import RunError
from heliocell.model.scenario import Scenario
from heliocell.model.settings.links import is_loopback
from heliocell.wire.presence import Presence, backoff

_QUEUED_MESSAGES = 4096
_KEEPALIVE_S = 2

# The client's own log would repeat, on every attempt, what `Presence` says once.
_QUIET = logging.getLogger("heliocell.mqtt-client")
_QUIET.disabled = True


class Message(NamedTuple):
    topic: str
    payload: bytes
    retained: bool = False


def topic(*levels: str) -> str:
    """A topic in which a name cannot act as a separator or a wildcard."""
    return "/".join(quote(level, safe="") for level in levels)


class Broker(Presence):
    """Messages are QoS 0 and never retained. Those published while disconnected are dropped."""

    def __init__(
        self,
        scenario: Scenario,
        subscriptions: Sequence[str] = (),
        receive: Callable[[Message], None] = lambda message: None,
    ) -> None:
        self._settings = settings = scenario.mqtt
        super().__init__("broker", f"{settings.host}:{settings.port}", silence_s=math.inf)
        if not (is_loopback(settings.host) or settings.insecure):
            raise scenario.error(
                "mqtt.host",
                f"{settings.host} is not a loopback address. "
                "Set mqtt.insecure = true if you trust that network.",
            )
        self._subscriptions = subscriptions
        self._receive = receive
        self._outbox: asyncio.Queue[Message] = asyncio.Queue(_QUEUED_MESSAGES)

    def publish(self, topic: str, payload: bytes) -> None:
        if self.alive and not self._outbox.full():
            self._outbox.put_nowait(Message(topic, payload))

    async def run(self) -> None:
        delays = backoff()
        while True:
            try:
                async with self._client() as client, asyncio.TaskGroup() as tasks:
                    for subscription in self._subscriptions:
                        await client.subscribe(subscription)
                    self._outbox = asyncio.Queue(_QUEUED_MESSAGES)
                    self.heard()
                    delays = backoff()
                    tasks.create_task(self._write(client))
                    async for each in client.messages:
                        self._receive(Message(each.topic.value, bytes(each.payload), each.retain))
            except* aiomqtt.MqttError as errors:
                self.lost(str(errors.exceptions[0]))
            await asyncio.sleep(next(delays))

    async def probe(self, seconds: float) -> None:
        """Raise `RunError` unless the broker lets this client in within `seconds`."""
        connection = asyncio.create_task(self.run())
        try:
            async with asyncio.timeout(seconds):
                while not self.alive:  # noqa: ASYNC110 (presence has no event)
                    await asyncio.sleep(0.02)
        except TimeoutError:
            raise RunError(f"Cannot reach the {self}. Start it, or correct [mqtt].") from None
        finally:
            connection.cancel()
            await asyncio.wait([connection])

    def _client(self) -> aiomqtt.Client:
        return aiomqtt.Client(
            self._settings.host,
            self._settings.port,
            logger=_QUIET,
            timeout=_KEEPALIVE_S,
            keepalive=_KEEPALIVE_S,
            max_queued_incoming_messages=_QUEUED_MESSAGES,
            # Nagle's algorithm would hold a small message back for 40 ms.
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        )

    async def _write(self, client: aiomqtt.Client) -> None:
        while True:
            message = await self._outbox.get()
            await client.publish(message.topic, message.payload)
