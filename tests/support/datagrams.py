"""Numbered datagrams, sent into a user's queue and counted where they come out."""

import socket
import threading
from contextlib import suppress

from testbed.ports import reserve_port


class NumberedFlow:
    def __init__(self, held):
        self.sent, self.received = 0, []
        self._socket = held.enter_context(socket.socket(type=socket.SOCK_DGRAM))
        self._socket.bind(("127.0.0.1", 0))
        self._socket.setblocking(False)
        self.keys = {"listen": reserve_port(held), "forward": self._socket.getsockname()[1]}
        self._stopping = threading.Event()
        self._sender = None
        held.callback(self.stop)

    def start(self, interval_s):
        def send():
            while not self._stopping.wait(interval_s):
                self._socket.sendto(self.sent.to_bytes(8), ("127.0.0.1", self.keys["listen"]))
                self.sent += 1
                self.collect()

        self._sender = threading.Thread(target=send)
        self._sender.start()

    def stop(self):
        self._stopping.set()
        if self._sender:
            self._sender.join()

    def collect(self):
        with suppress(BlockingIOError):
            while True:
                self.received.append(int.from_bytes(self._socket.recv(8)))
