"""The core network's own device, on which the gate releases a phone's packets."""

import socket
from contextlib import ExitStack
from pathlib import Path

from pyroute2 import AsyncIPRoute

from emulator.packets.routes import NetworkDevice, device_named, route_to
from emulator.packets.tun_device import destination_of, is_ipv6
from heliocell.scenario.settings.phones import IpNetwork, show
from heliocell.support.errors import RunError, suggest

_IPV4, _IPV6 = 0x0800, 0x86DD  # as EtherTypes
_STRICT_REVERSE_PATH = 1
# A whole batch leaves at once.
_SEND_BUFFER_BYTES = 4 * 2**20


class CoreDevice:
    """It is found by name each time, since a core that restarts makes its device anew."""

    def __init__(self, name: str, cleanup: ExitStack) -> None:
        """Raises `PermissionError` without `CAP_NET_RAW`."""
        self.name, self._cleanup = name, cleanup
        self._direct = self._open(socket.AF_PACKET, socket.SOCK_DGRAM, 0)
        self._routed: dict[socket.AddressFamily, socket.socket] = {}
        self._found: NetworkDevice | None = None

    async def find(self, netlink: AsyncIPRoute) -> NetworkDevice:
        """Raises `RunError` if it is not there, or is down."""
        found = await device_named(netlink, self.name)
        if found is None:
            others = suggest(self.name, (name for _, name in socket.if_nameindex()))
            raise RunError(
                f"There is no network device {self.name}. "
                f"Start the core first, or correct gate.device. {others}"
            )
        if not found.is_up:
            raise RunError(f"{self.name} is down. Bring it up: ip link set {self.name} up")
        if found != self._found:
            for each in self._routed.values():
                self._bind(each)
        self._found = found
        return found

    async def source_toward(self, netlink: AsyncIPRoute, phone: IpNetwork) -> str:
        """This host's address. Raises `RunError` unless the phone is routed as a gate needs."""
        route, address = await route_to(netlink, phone), show(phone)
        if route and route.is_own_address:
            raise RunError(f"{address} is this host's own address. Give the gate the phone's.")
        if route and route.prefix_length >= phone.prefixlen and route.device != self.name:
            raise RunError(
                f"{address} already has a route of its own, by {route.device}. "
                f"Stop the gate that made it, or remove it: ip route del {address}"
            )
        if not route or route.device != self.name:
            now = f"it goes by {route.device}" if route else "it has no route"
            raise RunError(
                f"{address} is not routed to {self.name}: {now}. "
                "Correct the gate's address or device, or route the core's pool to it."
            )
        if route.prefix_length >= phone.prefixlen:
            raise RunError(
                f"{address} already has a route of its own, by {route.device}. "
                "Remove it, and route the core's whole pool to that device."
            )
        if not route.source:
            raise RunError(f"This host has no address to send to {address} from. Give it one.")
        if phone.version == 4 and self._filters_strictly():
            raise RunError(
                f"Strict reverse-path filtering would drop what {address} sends. "
                f"Loosen it: sysctl net/ipv4/conf/{self.name}/rp_filter=2"
            )
        return route.source

    def send(self, packet: bytes) -> None:
        """Raises `OSError`."""
        if self._found and self._found.has_neighbours:
            self._send_to_next_hop(packet)
        else:
            self._direct.sendto(packet, (self.name, _IPV6 if is_ipv6(packet) else _IPV4))

    def _send_to_next_hop(self, packet: bytes) -> None:
        """The kernel finds it by the routes of this device alone, which leaves out the gate's."""
        family = socket.AF_INET6 if is_ipv6(packet) else socket.AF_INET
        if family not in self._routed:
            self._routed[family] = self._open(family, socket.SOCK_RAW, socket.IPPROTO_RAW)
            self._bind(self._routed[family])
        self._routed[family].sendto(packet, (socket.inet_ntop(family, destination_of(packet)), 0))

    def _open(self, family: int, kind: int, protocol: int) -> socket.socket:
        opened = self._cleanup.enter_context(socket.socket(family, kind, protocol))
        opened.setblocking(False)
        opened.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _SEND_BUFFER_BYTES)
        return opened

    def _bind(self, opened: socket.socket) -> None:
        opened.setsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE, self.name.encode())

    def _filters_strictly(self) -> bool:
        settings = (
            Path("/proc/sys/net/ipv4/conf", each, "rp_filter") for each in ("all", self.name)
        )
        return max(int(each.read_text()) for each in settings) == _STRICT_REVERSE_PATH
