"""A route that the kernel forgets unless we keep renewing it. So a gate that hangs lets go."""

import struct
from contextlib import suppress
from typing import Any, NamedTuple

from pyroute2 import AsyncIPRoute, NetlinkError

from heliocell.scenario.settings.phones import IpNetwork

# The kernel counts a lifetime in whole seconds.
LEASE_S = 1


class Lease(NamedTuple):
    """It turns a phone's packets into our device."""

    phone: IpNetwork
    device_index: int
    source: str  # This host goes on sending to the phone from the address that it always did.

    async def renew(self, netlink: AsyncIPRoute) -> None:
        if self.phone.version == 6:
            await netlink.route("replace", **self._route, expires=struct.pack("I", LEASE_S))
        else:
            await netlink.addr("replace", **self._peer, valid_lft=LEASE_S, preferred_lft=LEASE_S)

    async def give_up(self, netlink: AsyncIPRoute) -> None:
        with suppress(NetlinkError):  # It may have run out.
            if self.phone.version == 6:
                await netlink.route("del", **self._route)
            else:
                await netlink.addr("del", **self._peer)

    @property
    def _route(self) -> dict[str, Any]:
        return {"dst": str(self.phone), "oif": self.device_index, "prefsrc": self.source}

    @property
    def _peer(self) -> dict[str, Any]:
        """An IPv4 route cannot expire. But an address can, and the route to its peer goes too."""
        phone = str(self.phone.network_address)
        return {"index": self.device_index, "local": self.source, "address": phone, "prefixlen": 32}
