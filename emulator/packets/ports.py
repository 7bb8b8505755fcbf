"""Opens the way in and out for each user whose packets are real."""

import errno
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from typing import TYPE_CHECKING

from emulator.packets.udp import UdpFlow
from heliocell.model.real_queues import RealQueue
from heliocell.scenario.schema import Scenario
from heliocell.support.errors import Note, RunError

if TYPE_CHECKING:
    from emulator.packets.gate import GatedPhone

_TUN_RIGHTS = (
    "A user's tun needs CAP_NET_ADMIN and CAP_SYS_ADMIN. Run as root, or in the shell that this "
    "opens: unshare -Urnm sh -c 'mount -t tmpfs none /run && ip link set lo up && exec bash'"
)
_GATE_RIGHTS = (
    "The gate needs CAP_NET_ADMIN and CAP_NET_RAW. "
    "Run as root, or by the unit that `heliocell deploy` writes."
)


class PacketPorts:
    """Both dictionaries are by user number, and empty until `open`."""

    def __init__(self, scenario: Scenario, now: Callable[[], float], note: Note) -> None:
        """`now` is the time, in slots."""
        self.queues: dict[int, RealQueue] = {}
        self.gates: dict[int, GatedPhone] = {}
        self._scenario, self._note = scenario, note
        self._make_queue = partial(RealQueue, scenario.traffic, now=now)

    async def open(self, cleanup: ExitStack) -> None:
        """Raises `RunError`, with the cause and the cure. A gate takes no route yet."""
        for k, user in enumerate(self._scenario.users):
            if user.udp:
                flow = UdpFlow(self._scenario, user, self._make_queue, self._note)
                cleanup.callback(flow.close)
                self.queues[k] = flow.queue
        if self._scenario.has_ip_packets:
            await self._open_ip(cleanup)

    async def _open_ip(self, cleanup: ExitStack) -> None:
        from pyroute2 import AsyncIPRoute, NetlinkError

        from emulator.packets.gate import GatedPhone
        from emulator.packets.tun_phone import open_tun_phone, refuse_addresses_in_use

        users, make_queue, note = self._scenario.users, self._make_queue, self._note
        netlink = AsyncIPRoute()
        cleanup.callback(netlink.close)
        try:
            for user in users:  # Phones may share a host's address, so all are checked first.
                if user.tun:
                    await refuse_addresses_in_use(netlink, user.tun)
            for k, user in enumerate(users):
                if user.tun:
                    queue = await open_tun_phone(netlink, user.tun, make_queue, note, cleanup)
                    self.queues[k] = queue
                elif user.gate:
                    gate = GatedPhone(netlink, user.gate.device, make_queue, note, cleanup)
                    self.gates[k], self.queues[k] = gate, gate.queue
        except (OSError, NetlinkError) as error:
            code = error.errno if isinstance(error, OSError) else error.code
            if code in (errno.EPERM, errno.EACCES, errno.EROFS):
                is_gate = self._scenario.radio.has_real_stack
                raise RunError(_GATE_RIGHTS if is_gate else _TUN_RIGHTS) from None
            raise RunError(f"Cannot make the phones' network devices: {error}.") from None

    async def check_gates(self) -> None:
        """Raises `RunError` for the first whose device or route will not do."""
        for k, gate in self.gates.items():
            settings = self._scenario.users[k].gate
            assert settings is not None
            await gate.check(settings.networks)


async def try_ports(scenario: Scenario) -> None:
    """Raises the `RunError` that the emulator would, and leaves nothing behind."""
    with ExitStack() as cleanup:
        ports = PacketPorts(scenario, now=lambda: 0, note=lambda kind, detail: None)
        await ports.open(cleanup)
        await ports.check_gates()
