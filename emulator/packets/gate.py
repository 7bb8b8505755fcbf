"""Holds a real phone's downlink in front of a stack that knows nothing of us.

this host's routes ──▶ TUN ──▶ the user's queue ──▶ the core's device ──▶ the stack
               ╰───────── once the lease has run out ─────────╯
"""

from contextlib import ExitStack

from pyroute2 import AsyncIPRoute, NetlinkError

from emulator.packets.core_device import CoreDevice
from emulator.packets.leases import Lease
from emulator.packets.tun_device import TunDevice
from heliocell.model.real_queues import MakeQueue
from heliocell.scenario.settings.phones import IpNetwork
from heliocell.support.errors import Note, RunError

# What the kernel keeps for us while we work out a slot.
_KERNEL_QUEUE_PACKETS = 2000


class GatedPhone:
    def __init__(
        self,
        netlink: AsyncIPRoute,
        core_device: str,
        make_queue: MakeQueue,
        note: Note,
        cleanup: ExitStack,
    ) -> None:
        """It begins open, and gets no packets until `take_routes`. Raises `PermissionError`."""
        self._netlink, self._note = netlink, note
        self._tun, self._core = TunDevice(cleanup), CoreDevice(core_device, cleanup)
        self._leases: dict[IpNetwork, Lease] = {}
        self._mtu = 0
        self.queue = queue = make_queue(self._release)
        queue.set_open(True)
        cleanup.callback(queue.set_open, True)  # What still waits at the end is not lost.
        self._tun.read_into(lambda packet: queue.put(packet, len(packet)))

    async def check(self, addresses: list[IpNetwork]) -> None:
        """Raises `RunError` if `take_routes` would. It changes no route."""
        await self._core.find(self._netlink)
        for address in addresses:
            await self._core.source_toward(self._netlink, address)

    async def take_routes(self, addresses: list[IpNetwork]) -> None:
        """Take these addresses' packets, and no others, for one more lease.

        Raises `RunError`, and then has given them all up.
        """
        try:
            await self._give_up(self._leases.keys() - addresses)
            await self._renew(addresses)
        except (RunError, NetlinkError, OSError) as error:
            await self._give_up(set(self._leases))
            self._mtu = 0
            if isinstance(error, RunError):
                raise
            raise RunError(f"{self._tun.name} cannot take its route: {error}.") from None

    async def _renew(self, addresses: list[IpNetwork]) -> None:
        netlink, index = self._netlink, self._tun.index
        if (mtu := (await self._core.find(netlink)).mtu) != self._mtu:
            await netlink.link(
                "set", index=index, state="up", mtu=mtu, txqlen=_KERNEL_QUEUE_PACKETS
            )
            self._mtu = mtu
        for address in addresses:
            if address not in self._leases:
                source = await self._core.source_toward(netlink, address)
                self._leases[address] = Lease(phone=address, device_index=index, source=source)
            await self._leases[address].renew(netlink)

    async def _give_up(self, addresses: set[IpNetwork]) -> None:
        for address in addresses:
            await self._leases.pop(address).give_up(self._netlink)

    def _release(self, packet: bytes) -> None:
        try:
            self._core.send(packet)
        except OSError as error:
            self._note("gate_send_failed", f"{self._core.name}: {error.strerror}")
