"""A core network with one phone and a perfect radio, for the gate to stand in front of."""

import fcntl
import os
import select
import struct
import sys
from contextlib import contextmanager

from tests.support.own_network import ip
from tests.support.processes import Background

DEVICE, NAMESPACE = "ogstun", "phone"
HOST, PHONE, PHONE_AGAIN = "10.45.0.1", "10.45.0.2", "10.45.0.3"
HOST_V6, PHONE_V6, PHONE_PREFIX = "2001:db8::1", "2001:db8:0:7::2", "2001:db8:0:7::/64"
IN_PHONE = ["ip", "netns", "exec", NAMESPACE]


def open_tun(name):
    file = os.open("/dev/net/tun", os.O_RDWR)
    fcntl.ioctl(file, 0x400454CA, struct.pack("16sH22x", name.encode(), 0x1001))
    return file


@contextmanager
def fake_core(folder, over="tun"):
    """As Open5GS's, its device goes when it ends. Over "ethernet", it is another host's."""
    ip(f"netns add {NAMESPACE}")
    command = [sys.executable, "-m", __name__] if over == "tun" else ["true"]
    with Background(command, folder / "core") as relay:
        if over == "tun":
            relay.wait_for_log("relaying")
        else:
            ip(f"link add {DEVICE} type veth peer name modem")
        ip(f"link set modem netns {NAMESPACE}")
        for words in (f"link set {DEVICE} up txqlen 2000", f"addr add {HOST}/16 dev {DEVICE}"):
            ip(words)
        ip(f"addr add {HOST_V6}/48 dev {DEVICE} nodad")
        ip(f"-n {NAMESPACE} link set modem up txqlen 2000")
        for address in (f"{PHONE}/16", f"{PHONE_AGAIN}/16"):
            ip(f"-n {NAMESPACE} addr add {address} dev modem")
        ip(f"-n {NAMESPACE} addr add {PHONE_V6}/48 dev modem nodad")
        try:
            yield relay
        finally:
            ip(f"netns delete {NAMESPACE}")


def _relay():
    core, modem = open_tun(DEVICE), open_tun("modem")
    other_end = {core: modem, modem: core}
    print("relaying", file=sys.stderr)
    while True:
        for file in select.select(list(other_end), [], [])[0]:
            packet = os.read(file, 65_535)
            try:
                os.write(other_end[file], packet)
            except OSError:  # That end is still down.
                continue


if __name__ == "__main__":
    _relay()
