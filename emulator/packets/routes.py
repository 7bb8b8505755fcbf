"""Asks the kernel about its routes and devices."""

import errno
import socket
from typing import NamedTuple

from pyroute2 import AsyncIPRoute, NetlinkError

from heliocell.scenario.settings.phones import IpNetwork

# Answer with the table's own entry, and not with the way to one address.
_RTM_F_FIB_MATCH = 0x2000
_RTN_LOCAL = 2
_IFF_UP, _IFF_NOARP = 0x1, 0x80
# What the kernel answers for no route, and for a blackhole or a prohibition.
_NO_WAY = (errno.ENETUNREACH, errno.EHOSTUNREACH, errno.EINVAL, errno.EACCES)


class Route(NamedTuple):
    device: str
    prefix_length: int
    source: str | None  # the address from which this host would send
    is_own_address: bool


class NetworkDevice(NamedTuple):
    number: int  # A device that is made anew has another.
    mtu: int
    is_up: bool
    has_neighbours: bool  # as on Ethernet, where a packet needs the address of its next hop


async def route_to(netlink: AsyncIPRoute, network: IpNetwork) -> Route | None:
    """The route that packets for it take now."""
    # A prefix's very first address is its routers', and so may be this host's.
    address = str(network[1] if network.num_addresses > 1 else network[0])
    try:
        (way,) = await netlink.route("get", dst=address)
        (entry,) = await netlink.route("get", dst=address, flags=_RTM_F_FIB_MATCH)
    except NetlinkError as error:
        if error.code in _NO_WAY:
            return None
        raise
    return Route(
        device=socket.if_indextoname(way.get("oif")),
        prefix_length=entry["dst_len"],
        source=way.get("prefsrc"),
        is_own_address=way["type"] == _RTN_LOCAL,
    )


async def device_named(netlink: AsyncIPRoute, name: str) -> NetworkDevice | None:
    try:
        (link,) = await netlink.link("get", index=socket.if_nametoindex(name))
    except (OSError, NetlinkError):
        return None
    return NetworkDevice(
        number=link["index"],
        mtu=link.get("mtu"),
        is_up=bool(link["flags"] & _IFF_UP),
        has_neighbours=not link["flags"] & _IFF_NOARP,
    )
