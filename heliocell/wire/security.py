"""Mutual TLS, and the rule that a link leaves this host only protected or declared insecure."""

import socket
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import grpc

from heliocell.scenario.schema import Scenario
from heliocell.scenario.settings.links import is_loopback, split_address
from heliocell.support.errors import InputError
from heliocell.wire.keys import OPERATOR, Identity, Keys, open_channel
from heliocell.wire.refusal import Context, Refusal
from heliocell.wire.roster import Member


def require_loopback(
    scenario: Scenario, key: str, address: str, insecure: bool, remedy: str = ""
) -> None:
    if not (is_loopback(split_address(address)[0]) or insecure):
        raise scenario.error(
            key,
            f"{address} is not a loopback address, and the link is not protected. "
            f"Set {remedy}insecure = true there if you trust that network.",
        )


class Security:
    """One daemon's side of it. With no `deployment.keys`, links are plain."""

    def __init__(self, scenario: Scenario, me: Member) -> None:
        self._scenario, self._me = scenario, me
        self.keys = None
        if scenario.deployment.keys:
            try:
                self.keys = Keys(Path(scenario.deployment.keys), Identity(me.role, me.name))
            except InputError as error:
                raise scenario.error("deployment.keys", str(error)) from None
        self.require(me.address)
        host = split_address(me.address)[0]
        with suppress(OSError, UnicodeError):  # Listening will say that it does not resolve.
            if not is_loopback(host) and is_loopback(socket.gethostbyname(host)):
                raise scenario.error(
                    "deployment",
                    f"{host} is a loopback address on this host, so no other could reach it. "
                    "Correct /etc/hosts, or use an IP address.",
                )

    def require(self, address: str) -> None:
        allowed = self.keys is not None or self._scenario.deployment.insecure
        require_loopback(
            self._scenario, "deployment", address, allowed, "keys, from `heliocell deploy`, or "
        )

    def listen(self, server: grpc.aio.Server) -> None:
        if self.keys is None:
            server.add_insecure_port(self._me.address)
            return
        own = [(self.keys.key, self.keys.certificate)]
        credentials = grpc.ssl_server_credentials(
            own, self.keys.authority, require_client_auth=True
        )
        server.add_secure_port(self._me.address, credentials)

    def connector(self, member: Member) -> Callable[[], grpc.aio.Channel]:
        self.require(member.address)
        return lambda: open_channel(member.address, self.keys, Identity(member.role, member.name))

    def https(self) -> dict[str, Any]:
        """Arguments for the metrics server."""
        if self.keys is None:
            return {}
        files = dict(
            zip(("client_cafile", "keyfile", "certfile"), map(str, self.keys.files), strict=True)
        )
        return files | {"client_auth_required": True}

    def impostor(self, context: Context, claimed: Identity) -> str | None:
        """Why the caller is not who it should be, if it is not."""
        if self.keys is None:
            return None
        names = [name.decode() for name in context.peer_identities() or ()]
        if claimed.uri in names:
            return None
        actual = next((name for name in names if name.startswith("heliocell://")), "nobody")
        return f"its certificate is that of {actual}, not {claimed.uri}"

    def operator(self, context: Context) -> str:
        """Who is asking for control. Raises `Refusal` unless they may."""
        if reason := self.impostor(context, OPERATOR):
            raise Refusal(
                grpc.StatusCode.PERMISSION_DENIED, f"This client may not control: {reason}."
            )
        return f"operator at {context.peer()}" if self.keys else context.peer()
