"""Runs a test or a benchmark where it is root of a network of its own, with no way to the host."""

import ctypes
import os
import re
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

from tests.support.processes import need, program

_INSIDE = "HELIOCELL_TEST_OWN_NETWORK"
_SET_UP = 'mount -t tmpfs none /run && ip link set lo up && exec "$@"'


def is_in_own_network():
    return _INSIDE in os.environ


def run_in_own_network(*arguments, **options):
    """Runs Python with these arguments. All that it starts ends with it."""
    program("ip")
    unshare = [program("unshare"), "-Urnm", "--pid", "--mount-proc", "--kill-child"]
    is_allowed = subprocess.run([*unshare, "true"], capture_output=True).returncode == 0
    need(is_allowed and os.access("/dev/net/tun", os.W_OK), "user namespaces and /dev/net/tun")
    environment = os.environ | {_INSIDE: "1", "PATH": f"{os.environ['PATH']}:/usr/sbin:/sbin"}
    command = [*unshare, "sh", "-c", _SET_UP, "sh", sys.executable, *map(str, arguments)]
    return subprocess.run(command, env=environment, **options)


def ip(words):
    assert is_in_own_network(), "mark the test own_network"
    return subprocess.run(["ip", *words.split()], capture_output=True, text=True, check=True).stdout


def network_state():
    """What a run must leave as it found it."""
    devices = re.findall(r"^\d+: ([^:@]+)", ip("link"), re.MULTILINE)
    return devices, ip("route"), ip("netns list").split()


def device_toward(address):
    return re.search(r" dev (\S+)", ip(f"route get {address}"))[1]


def socket_in(namespace, *arguments):
    """A socket that belongs to that namespace, for use from here."""

    def make():
        with open(f"/run/netns/{namespace}") as file:  # noqa: PTH123
            assert ctypes.CDLL(None).setns(file.fileno(), 0) == 0
        return socket.socket(*arguments)

    with ThreadPoolExecutor(1) as thread:
        return thread.submit(make).result()
