"""A TUN device: the kernel hands us the IP packets that are routed to it, and takes ours."""

import asyncio
import errno
import fcntl
import os
import socket
import struct
from collections.abc import Callable
from contextlib import ExitStack

from heliocell.support.errors import RunError

_CLONE_DEVICE = "/dev/net/tun"
# The kernel numbers it, so it is never a device that was there before.
_NAME = b"heliocell%d"
_REQUEST = struct.Struct("16sH22x")
_TUNSETIFF, _IFF_TUN, _IFF_NO_PI = 0x400454CA, 0x0001, 0x1000
_LARGEST_PACKET = 65_535
# Reading stops after this many packets, so that a flood cannot hold up a slot.
_READS_PER_TURN = 64


class TunDevice:
    """It goes, with its addresses and routes, when `cleanup` runs or the process dies."""

    def __init__(self, cleanup: ExitStack) -> None:
        """It is made in the calling thread's network namespace. Raises `PermissionError`."""
        try:
            self._file = os.open(_CLONE_DEVICE, os.O_RDWR | os.O_NONBLOCK)
        except OSError as error:
            if error.errno == errno.EACCES:
                raise RunError(
                    f"This user may not open {_CLONE_DEVICE}. Run `chmod 666 {_CLONE_DEVICE}`, as "
                    "udev usually does. Making a device with it still needs CAP_NET_ADMIN."
                ) from None
            if error.errno not in (errno.ENOENT, errno.ENODEV):
                raise
            raise RunError(
                f"This host has no {_CLONE_DEVICE}. Run `modprobe tun`, "
                f"or start the container with --device {_CLONE_DEVICE}."
            ) from None
        cleanup.callback(os.close, self._file)
        answer = fcntl.ioctl(self._file, _TUNSETIFF, _REQUEST.pack(_NAME, _IFF_TUN | _IFF_NO_PI))
        self.name: str = _REQUEST.unpack(answer)[0].rstrip(b"\0").decode()
        self.index = socket.if_nametoindex(self.name)
        self._cleanup = cleanup

    def read_into(self, receive: Callable[[bytes], None]) -> None:
        """From now on, pass on each packet as it comes."""
        loop = asyncio.get_running_loop()
        loop.add_reader(self._file, self.read_waiting, receive)
        self._cleanup.callback(loop.remove_reader, self._file)

    def read_waiting(self, receive: Callable[[bytes], None]) -> None:
        for _ in range(_READS_PER_TURN):
            try:
                packet = os.read(self._file, _LARGEST_PACKET)
            except BlockingIOError:
                return
            except OSError:  # Someone has deleted the device.
                asyncio.get_running_loop().remove_reader(self._file)
                return
            if not _is_multicast(packet):
                receive(packet)

    def write(self, packet: bytes) -> None:
        os.write(self._file, packet)


def is_ipv6(packet: bytes) -> bool:
    return packet[0] >> 4 == 6


def destination_of(packet: bytes) -> bytes:
    return packet[24:40] if is_ipv6(packet) else packet[16:20]


def _is_multicast(packet: bytes) -> bool:
    """The kernel looks for routers and groups on every new device. That is nobody's traffic."""
    return destination_of(packet) >= (b"\xff" if is_ipv6(packet) else b"\xe0")
