"""The rule that a link leaves this host only when it is protected, or declared insecure."""

from collections.abc import Callable
from typing import Any

import grpc

from heliocell.model.scenario import Scenario
from heliocell.model.settings.links import is_loopback, split_address
from heliocell.wire.keys import CHANNEL_OPTIONS
from heliocell.wire.roster import Member
from heliocell.wire.services import Context


def require_loopback(scenario: Scenario, key: str, address: str, insecure: bool) -> None:
    if not (is_loopback(split_address(address)[0]) or insecure):
        raise scenario.error(
            key,
            f"{address} is not a loopback address, and the link is not protected. "
            "Set insecure = true there if you trust that network.",
        )


class Security:
    def __init__(self, scenario: Scenario, me: Member) -> None:
        self._scenario, self._me = scenario, me
        self.require(me.address)

    def require(self, address: str) -> None:
        require_loopback(self._scenario, "deployment", address, self._scenario.deployment.insecure)

    def listen(self, server: grpc.aio.Server) -> None:
        server.add_insecure_port(self._me.address)

    def connector(self, member: Member) -> Callable[[], grpc.aio.Channel]:
        self.require(member.address)
        return lambda: grpc.aio.insecure_channel(member.address, CHANNEL_OPTIONS)

    def https(self) -> dict[str, Any]:
        return {}

    def operator(self, context: Context) -> str:
        return context.peer()
