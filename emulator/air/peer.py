"""Our end of one program's ZeroMQ radio.

In each direction the receiver sends one byte, and the sender replies with any number of complex64
samples. srsRAN binds REP to send, and connects REQ to receive.
"""

from collections.abc import Callable

import zmq

from emulator.air.programs import RadioProgram
from emulator.air.sample_buffer import SampleBuffer
from heliocell.support.errors import Note, RunError
from heliocell.support.samples import SAMPLE_BYTES
from heliocell.wire.radio_socket import RadioSocket

_REQUEST = [b"", b"\xff"]  # A REQ socket would add the empty part itself.


class AirPeer:
    def __init__(
        self,
        program: RadioProgram,
        most_samples: int,
        on_start: Callable[["AirPeer"], None],
        on_news: Callable[[], None],
        note: Note,
    ) -> None:
        """Each direction holds about `most_samples` at most. `on_start` comes at a restart too."""
        self.program = program
        self.sent, self.to_hear = SampleBuffer(), SampleBuffer()
        self._most_samples, self._note = most_samples, note
        self._on_start, self._on_news = on_start, on_news
        self._route = b""  # of its receiver. Another one is another process.
        self._wants_samples = self._owes_samples = False
        self.has_sent = False
        self._from_its_sender: RadioSocket | None = None
        self._to_its_receiver = RadioSocket(zmq.ROUTER, self._take_request)
        try:
            self._to_its_receiver.bind(f"127.0.0.1:{program.rx_port}")
        except RunError as error:
            self.close()
            raise RunError(f"{error} Stop what is there, or change radio.air_port.") from None

    @property
    def is_connected(self) -> bool:
        return bool(self._route)

    @property
    def has_room(self) -> bool:
        """Whether it keeps up with what it is to hear."""
        return self.to_hear.waiting < self._most_samples

    def take(self, count: int) -> list[memoryview]:
        """The next samples that it sent."""
        samples = self.sent.take(count)
        self._ask()
        return samples

    def give(self, samples: memoryview) -> None:
        self.to_hear.write(samples)
        self._answer()

    def close(self) -> None:
        self._to_its_receiver.close()
        if self._from_its_sender:
            self._from_its_sender.close()

    def _take_request(self, parts: list[bytes]) -> None:
        if parts[0] != self._route:
            self._route = parts[0]
            self._start()
        self._wants_samples = True
        had_room = self.has_room
        self._answer()
        if not had_room:
            self._on_news()

    def _start(self) -> None:
        """A request that its last process took will never be answered, so begin anew."""
        if self._from_its_sender:
            self._from_its_sender.close()
        self._on_start(self)
        self._from_its_sender = RadioSocket(zmq.DEALER, self._take_samples)
        self._from_its_sender.socket.setsockopt(zmq.IMMEDIATE, 0)  # Ask before it is connected.
        self._from_its_sender.socket.setsockopt(zmq.LINGER, 0)
        self._from_its_sender.connect(f"127.0.0.1:{self.program.tx_port}")
        self._owes_samples = self.has_sent = False
        self._ask()

    def _take_samples(self, parts: list[bytes]) -> None:
        samples, self._owes_samples = parts[-1], False
        if len(samples) % SAMPLE_BYTES:
            problem = f"sent {len(samples)} bytes, which are not complex64 samples"
            self._note("bad_samples", f"{self.program.label} {problem}. Leave out its tx_format.")
        else:
            self.sent.write(samples)
            self.has_sent = True
        self._ask()
        self._on_news()

    def _ask(self) -> None:
        if (
            self._from_its_sender
            and not self._owes_samples
            and self.sent.waiting < self._most_samples
        ):
            self._owes_samples = True
            self._from_its_sender.send(_REQUEST)

    def _answer(self) -> None:
        if self._wants_samples and self.to_hear.waiting > 0:
            self._wants_samples = False
            samples = b"".join(self.to_hear.take(self.to_hear.waiting))
            self._to_its_receiver.send([self._route, b"", samples])
