"""A connection to the MQTT broker, which mends itself."""

import asyncio
import logging
import math
import os
import socket
import ssl
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import quote

import aiomqtt

from heliocell.scenario.schema import Scenario
from heliocell.scenario.settings.links import Mqtt
from heliocell.support.errors import InputError, RunError
from heliocell.support.text import read_text
from heliocell.wire.presence import Presence, backoff

_QUEUED_MESSAGES = 4096
_KEEPALIVE_S = 2

# The client's own log would repeat, on every attempt, what `Presence` says once.
_QUIET = logging.getLogger("heliocell.mqtt-client")
_QUIET.disabled = True


class MqttMessage(NamedTuple):
    topic: str
    payload: bytes
    retained: bool = False


def topic(*levels: str) -> str:
    """A topic in which a name cannot act as a separator or a wildcard."""
    return "/".join(quote(level, safe="") for level in levels)


def _mark_error_as_seen(outcome: asyncio.Future[None]) -> None:
    if not outcome.cancelled():
        outcome.exception()


class _TidyClient(aiomqtt.Client):
    """Mends two races in aiomqtt. Each client is used for one connection."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        # If the broker goes while this client is stopping, nobody is left to ask these for their
        # errors, and asyncio would log each with a traceback.
        for outcome in (self._connected, self._disconnected):
            outcome.add_done_callback(_mark_error_as_seen)

    def _on_socket_register_write(self, client: Any, userdata: Any, sock: Any) -> None:
        """aiomqtt starts to watch a socket for writing one turn of the event loop after paho asks.

        By then the socket may have been closed or drained. Watching it would then raise, or leave
        a watch that breaks the next socket with the same descriptor. So this checks first.
        """

        def watch_if_still_needed() -> None:
            if client.socket() is sock and client.want_write():
                self._loop.add_writer(sock.fileno(), self._write_pending)

        self._loop.call_soon_threadsafe(watch_if_still_needed)

    def _write_pending(self) -> None:
        try:
            self._client.loop_write()
        except Exception as error:  # Whatever it is, aiomqtt reports it as a lost connection.
            if not self._disconnected.done():
                self._disconnected.set_exception(error)


class _NamedServerContext(ssl.SSLContext):
    """Checks the broker's certificate against `server_name`, and not the address dialled."""

    server_name: str

    def wrap_socket(self, *arguments: Any, **options: Any) -> ssl.SSLSocket:
        # paho would shake hands later, and leave the socket open if the certificate is refused.
        options |= {"server_hostname": self.server_name, "do_handshake_on_connect": True}
        return super().wrap_socket(*arguments, **options)


class Broker(Presence):
    """Messages are QoS 0 and never retained. Those published while disconnected are dropped."""

    def __init__(
        self,
        scenario: Scenario,
        subscriptions: Sequence[str] = (),
        receive: Callable[[MqttMessage], None] = lambda message: None,
        own: tuple[str, Mqtt] | None = None,
        will: MqttMessage | None = None,
    ) -> None:
        """`own` is a key and its settings, if a device has a broker of its own.

        The `will` is published when this client goes away, for whatever reason.
        """
        key, settings = own or ("mqtt", scenario.mqtt)
        super().__init__("broker", f"{settings.host}:{settings.broker_port}", silence_s=math.inf)
        self._settings = settings
        self._will = will
        try:
            self._password, self._tls = _password(settings), _tls_context(settings)
        except InputError as error:
            raise scenario.error(key, str(error)) from None
        self._subscriptions = subscriptions
        self._receive = receive
        self._outbox: asyncio.Queue[MqttMessage] = asyncio.Queue(_QUEUED_MESSAGES)

    def publish(self, topic: str, payload: bytes) -> None:
        if self.alive and not self._outbox.full():
            self._outbox.put_nowait(MqttMessage(topic, payload))

    async def run(self) -> None:
        delays = backoff()
        while True:
            # In a task of its own, because aiomqtt can turn a cancellation into an MqttError.
            session = asyncio.create_task(self._session())
            try:
                await asyncio.wait([session])
            finally:
                session.cancel()
                await asyncio.wait([session], timeout=_KEEPALIVE_S)
            if session.result():
                delays = backoff()
            await asyncio.sleep(next(delays))

    async def _session(self) -> bool:
        """Returns, once the connection has failed, whether it had ever been made."""
        try:
            async with self._client() as client, asyncio.TaskGroup() as tasks:
                for subscription in self._subscriptions:
                    await client.subscribe(subscription)
                self._outbox = asyncio.Queue(_QUEUED_MESSAGES)
                self.heard()
                tasks.create_task(self._write(client))
                await self._read(client)
        except* aiomqtt.MqttError as errors:
            reason = str(errors.exceptions[0])
        if "CERTIFICATE_VERIFY_FAILED" in reason:
            reason += (
                "; set server_name to the name in its certificate, such as venus.local"
                if "mismatch" in reason
                else "; set ca_file to its authority's certificate, or to its own if self-signed"
            )
        was_connected = self.alive
        self.lost(reason)
        return was_connected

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
        return _TidyClient(
            self._settings.host,
            self._settings.broker_port,
            username=self._settings.username,
            password=self._password,
            tls_context=self._tls,
            will=aiomqtt.Will(self._will.topic, self._will.payload) if self._will else None,
            logger=_QUIET,
            timeout=_KEEPALIVE_S,
            keepalive=_KEEPALIVE_S,
            max_queued_incoming_messages=_QUEUED_MESSAGES,
            # Nagle's algorithm would hold a small message back for 40 ms.
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        )

    async def _read(self, client: aiomqtt.Client) -> None:
        try:
            async for each in client.messages:
                self._receive(MqttMessage(each.topic.value, bytes(each.payload), each.retain))
        except asyncio.CancelledError:
            if self._will:  # A broker drops the will of a client that says goodbye.
                with suppress(aiomqtt.MqttError):
                    await client.publish(self._will.topic, self._will.payload)
            raise

    async def _write(self, client: aiomqtt.Client) -> None:
        while True:
            message = await self._outbox.get()
            await client.publish(message.topic, message.payload)


def _password(settings: Mqtt) -> str | None:
    if settings.password_file:
        return read_text(Path(settings.password_file), 1).rstrip("\n")
    if settings.password_env and settings.password_env not in os.environ:
        raise InputError("password_env names a variable that is not set. Export it.")
    return os.environ[settings.password_env] if settings.password_env else None


def _tls_context(settings: Mqtt) -> ssl.SSLContext | None:
    if not settings.uses_tls:
        return None
    try:
        context = _NamedServerContext(ssl.PROTOCOL_TLS_CLIENT)
        context.server_name = settings.server_name or settings.host
        if settings.ca_file:
            context.load_verify_locations(settings.ca_file)
        else:
            context.load_default_certs()
        if settings.cert_file:
            context.load_cert_chain(settings.cert_file, settings.key_file, password="")
    except OSError as error:
        files = ", ".join(filter(None, (settings.ca_file, settings.cert_file, settings.key_file)))
        raise InputError(
            f"cannot load {files}: {error.strerror}. Name unencrypted PEM files."
        ) from None
    return context
