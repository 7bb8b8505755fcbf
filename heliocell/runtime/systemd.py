"""Tells systemd how a daemon is, where it runs under systemd."""

import os
import socket
from contextlib import suppress


def notify(state: str) -> None:
    """`state` is a line of the sd_notify protocol, such as READY=1."""
    if address := os.environ.get("NOTIFY_SOCKET"):
        with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sender:
            sender.setblocking(False)
            sender.sendto(state.encode(), "\0" + address[1:] if address[0] == "@" else address)


def logs_to_journal() -> bool:
    stream = os.fstat(2)
    return os.environ.get("JOURNAL_STREAM") == f"{stream.st_dev}:{stream.st_ino}"
