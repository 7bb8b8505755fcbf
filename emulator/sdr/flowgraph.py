"""The sockets to a running flowgraph."""

from collections.abc import Callable

import numpy as np
import zmq

from emulator.sdr.framing import Framer
from heliocell.model.commands import Commands
from heliocell.model.network import Network
from heliocell.model.radio.measured_channels import frame_shape
from heliocell.scenario.schema import Scenario
from heliocell.support.arrays import Samples
from heliocell.support.errors import Note
from heliocell.support.samples import pack_array
from heliocell.wire.presence import Presence
from heliocell.wire.radio_socket import RadioSocket
from heliocell.wire.security import require_loopback

# Without tags, one dropped message would misalign every later frame, so the queue is long.
_QUEUED_MESSAGES = 10_000
_FEW_GAPS = 10
_QPSK = np.exp(1j * np.pi * (np.arange(4) / 2 + 0.25)).astype(np.complex64)


class ChannelFeed(Presence):
    def __init__(
        self, scenario: Scenario, network: Network, note: Note, notify: Callable[[], None]
    ) -> None:
        settings = scenario.channel
        super().__init__("flowgraph", str(settings.address), silence_s=2.0)
        require_loopback(scenario, "channel", self.address, settings.insecure)
        self.framer = Framer(settings, frame_shape(network))
        self.messages = self.reused = 0
        self._note, self._notify = note, notify
        kind = zmq.SUB if settings.socket == "sub" else zmq.PULL
        self._socket = RadioSocket(kind, self._receive, _QUEUED_MESSAGES)
        if kind == zmq.SUB:
            self._socket.socket.subscribe(settings.key.encode())
        (self._socket.bind if settings.bind else self._socket.connect)(self.address)

    def next_frame(self) -> Samples:
        if not self.framer.is_fresh:
            self.reused += 1
        return self.framer.take()

    def counts(self) -> dict[str, int]:
        counts = {name: getattr(self.framer, name) for name in ("frames", "skipped", "gaps")}
        return counts | {"reused": self.reused}

    def close(self) -> None:
        self._socket.close()

    def _receive(self, parts: list[bytes]) -> None:
        self.messages += 1
        before, gaps = self.framer.frames, self.framer.gaps
        try:
            self.framer.feed(parts)
        except ValueError as error:
            self._note("bad_channel_message", error)
        if self.framer.gaps > max(gaps, _FEW_GAPS, self.messages / 2):
            remedy = "check the sink's type and vector length, or slow the flowgraph"
            self._note("channel_gaps", f"most messages follow a gap in the offsets; {remedy}")
        if self.framer.frames > before:
            self.heard()
            self._notify()


class SampleFeed:
    """Publishes what the stations send: [symbols][stations][antennas] for each slot."""

    def __init__(self, scenario: Scenario) -> None:
        settings = scenario.channel
        require_loopback(scenario, "channel", str(settings.transmit_address), settings.insecure)
        self._symbols = settings.transmit_symbols
        self._rng = np.random.default_rng(scenario.run.seed)
        self._socket = RadioSocket(zmq.PUB, lambda parts: None)
        self._socket.bind(str(settings.transmit_address))

    def publish(self, commands: Commands) -> None:
        """Stations that send one user's stream jointly send the same symbols."""
        shape = self._symbols, commands.user.max(initial=0) + 1, 1
        if joint := commands.joint:
            shape = self._symbols, max(shape[1], joint.user.max(initial=0) + 1), 1
        symbols = _QPSK[self._rng.integers(4, size=shape)]  # by user
        samples = symbols[:, commands.user] * commands.beam
        if joint:
            samples += (symbols[:, joint.user] * joint.beam).sum(axis=2)
        self._socket.send([pack_array(samples)])

    def close(self) -> None:
        self._socket.close()
