"""A user whose phone is a network namespace. Its downlink crosses the emulated cell.

this host ──▶ TUN ──▶ the user's queue ──▶ TUN ──▶ the namespace
          ◀──     ◀──────────────────────      ◀──
"""

from contextlib import ExitStack
from functools import partial

from pyroute2 import AsyncIPRoute

from emulator.packets.namespaces import make_namespace
from emulator.packets.routes import route_to
from emulator.packets.tun_device import TunDevice
from heliocell.model.real_queues import MakeQueue, RealQueue
from heliocell.scenario.settings.phones import Tun, phone_network
from heliocell.support.errors import Note, RunError

_LOOPBACK_INDEX = 1
# A default route leads to no network in particular. Some VPNs write theirs as two halves.
_DEFAULT_PREFIX_LENGTH = 1


async def refuse_addresses_in_use(netlink: AsyncIPRoute, settings: Tun) -> None:
    for address in (settings.address, settings.host_address):
        route = await route_to(netlink, phone_network(address))
        if route and route.prefix_length > _DEFAULT_PREFIX_LENGTH:
            raise RunError(
                f"This host already has a route to {address}, by {route.device}. "
                f"Give {settings.namespace} an address in a /24 that `ip route` does not list."
            )


async def open_tun_phone(
    netlink: AsyncIPRoute,
    settings: Tun,
    make_queue: MakeQueue,
    note: Note,
    cleanup: ExitStack,
) -> RealQueue:
    async def set_up_namespace() -> TunDevice:
        device = TunDevice(cleanup)
        async with AsyncIPRoute() as inside:
            await inside.link("set", index=_LOOPBACK_INDEX, state="up")
            await _connect(inside, device, own=settings.address, peer=settings.host_address)
            await inside.route("add", dst="0.0.0.0/0", gateway=settings.host_address)
        return device

    def write(device: TunDevice, packet: bytes) -> None:
        try:
            device.write(packet)
        except OSError as error:
            note("tun_write_failed", f"{settings.namespace}: {error.strerror}")

    def deliver(packet: bytes) -> None:
        write(phone, packet)
        phone.read_waiting(uplink)  # Its kernel answers at once, and that need not wait a turn.

    host = TunDevice(cleanup)
    phone = await make_namespace(settings.namespace, set_up_namespace, cleanup)
    await _connect(netlink, host, own=settings.host_address, peer=settings.address)
    queue, uplink = make_queue(deliver), partial(write, host)
    host.read_into(lambda packet: queue.put(packet, len(packet)))
    phone.read_into(uplink)
    return queue


async def _connect(netlink: AsyncIPRoute, device: TunDevice, own: str, peer: str) -> None:
    await netlink.link("set", index=device.index, state="up")
    await netlink.addr("add", index=device.index, local=own, address=peer, prefixlen=32)
