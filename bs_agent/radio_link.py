"""An agent's end of the radio link."""

import math
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import zmq
from google.protobuf.message import DecodeError

from heliocell.model.network import Network
from heliocell.runtime.daemon import Daemon
from heliocell.support.arrays import Ints
from heliocell.wire.arrays import (
    checked_numbers,
    checked_samples,
    pack_samples,
    take_gains,
    total_power,
    unpack_samples,
)
from heliocell.wire.curve import secure_station
from heliocell.wire.presence import HEARTBEAT_S, Presence
from heliocell.wire.radio_socket import RadioSocket
from heliocell.wire.roster import WIRE_VERSION
from heliocell.wire.v1.radio_pb2 import (
    FromRadio,
    FromStation,
    SlotState,
    StationHello,
)


class Slot(NamedTuple):
    """A `SlotState` that has been checked."""

    run: str
    number: int
    state: SlotState
    queues: Ints
    received_at: float


class RadioLink(Presence):
    def __init__(
        self, daemon: Daemon, network: Network, station: int, on_slot: Callable[[Slot], None]
    ) -> None:
        super().__init__("radio", daemon.scenario.deployment.radio)
        daemon.security.require(self.address)
        self._daemon = daemon
        self._on_slot = on_slot
        self._network, self._station = network, station
        self._user_count = len(network.user_names[network.users_of(station)])
        cluster_users = network.cluster_users(network.cluster_of[station])
        self.csi_shape = len(cluster_users), network.radio.antennas
        self._newest: Slot | None = None
        self._taken: Slot | None = None
        self._answer: tuple[Slot, bytes] | None = None
        self._sent_at = 0.0
        self._socket = RadioSocket(zmq.DEALER, self._receive)
        daemon.on_exit.callback(self._socket.close)
        if daemon.security.keys:
            secure_station(self._socket, daemon.security.keys)
        self._socket.connect(self.address)
        daemon.changes.listeners.append(lambda changes: self._say_hello())

    @property
    def has_moved_on(self) -> bool:
        return self._newest is not self._taken

    async def next_slot(self) -> Slot:
        """The newest slot. An agent that fell behind skips the ones between."""
        await self._daemon.waiter.until(lambda: self.has_moved_on)
        assert self._newest is not None
        self._taken = self._newest
        return self._taken

    def command(self, slot: Slot, source: int, user: int, beam: bytes) -> None:
        message = FromStation(run=slot.run, slot=slot.number)
        command = message.command
        command.source, command.user, command.beam = source, user, beam  # type: ignore[assignment]
        self._answer = slot, message.SerializeToString()
        self._send(self._answer[1])

    def tick(self, now: float) -> None:
        super().tick(now)
        if now - self._sent_at > HEARTBEAT_S / 2:
            self._say_hello()

    def _say_hello(self) -> None:
        daemon = self._daemon
        hello = StationHello(
            station=daemon.me.name,
            deployment=daemon.roster.deployment,
            wire_version=WIRE_VERSION,
            model=daemon.roster.model,
            started_unix_ns=daemon.roster.started_unix_ns,
            missing=[str(peer) for peer in daemon.peers if peer is not self and not peer.alive],
            changes=daemon.changes.log,
        )
        self._send(FromStation(run=daemon.run, slot=daemon.slot, hello=hello).SerializeToString())

    def _send(self, data: bytes) -> None:
        self._sent_at = time.monotonic()
        if not self._daemon.impairment.is_muted:
            self._socket.send([data])

    def _receive(self, parts: list[bytes]) -> None:
        try:
            message = FromRadio.FromString(parts[-1])
            if message.HasField("refusal"):
                self.lost(f"refused: {message.refusal}")
                return
            self.heard()
            if message.HasField("state"):
                self._receive_state(message)
            else:
                self._daemon.changes.merge(message.changes.changes)
        except (DecodeError, ValueError) as error:
            self._daemon.faults.note("bad_radio_message", error)

    def _receive_state(self, message: FromRadio) -> None:
        newest, state = self._newest, message.state
        if newest and message.run == newest.run and message.slot <= newest.number:
            if self._answer and self._answer[0] is newest:  # The radio never got the answer.
                self._send(self._answer[1])
            return
        if not message.run or not 0 <= state.deadline_ms <= 3.6e6:
            raise ValueError(f"run {message.run!r} with deadline_ms {state.deadline_ms}")
        if not math.isfinite(total_power(checked_samples(state.csi, self.csi_shape, "csi"))):
            self._daemon.faults.note("nan_channel", "NaN or infinity in the CSI counts as zero")
            csi = unpack_samples(state.csi, self.csi_shape, "csi")
            state.csi = pack_samples(np.where(np.isfinite(csi), csi, 0))
        checked_numbers(state.arrivals, self._user_count, "arrivals")
        queues = checked_numbers(state.queues, self._user_count, "queues")
        take_gains(self._network, self._station, state.gains)
        lengths = np.array([min(length, self._network.buffer) for length in queues], np.int64)
        self._newest = Slot(message.run, message.slot, state, lengths, self.heard_at)
        self._on_slot(self._newest)
        self._daemon.waiter.notify()
