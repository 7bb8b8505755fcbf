"""Carries subframes between all cells and all phones, and meters what the cells send."""

from collections.abc import Callable
from contextlib import ExitStack

import numpy as np

from emulator.air.peer import AirPeer
from emulator.air.programs import radio_programs
from heliocell.model.network import Network
from heliocell.model.radio.mixing import Mixer
from heliocell.model.radio.subframes import Subframe, subframe_in
from heliocell.model.site.symbol_meter import SymbolMeter
from heliocell.runtime.logs import log
from heliocell.scenario.schema import Scenario
from heliocell.support.arrays import Bools, Floats, Samples
from heliocell.support.errors import Note, RunError

# srsRAN keeps under 10 in flight. This only bounds our memory against a peer that runs away.
_MOST_SUBFRAMES = 100


class Air:
    """A slot is `take_downlink`, then `give_downlink`. The uplink flows by itself."""

    def __init__(
        self,
        scenario: Scenario,
        network: Network,
        wake: Callable[[], None],
        note: Note,
        cleanup: ExitStack,
    ) -> None:
        """`wake` is called whenever `has_downlink` may have come true."""
        self.subframe = Subframe(scenario.radio.bandwidth_mhz)
        self.meter = SymbolMeter(self.subframe, network.power_states)
        self._mixer, self._wake = Mixer(network, self.subframe), wake
        self.peers: list[AirPeer] = []
        most_samples = _MOST_SUBFRAMES * self.subframe.samples
        for program in radio_programs(scenario):
            self.peers.append(AirPeer(program, most_samples, self._join, self._carry_uplink, note))
            cleanup.callback(self.peers[-1].close)
        self.cells = self.peers[: network.station_count]
        self.phones = self.peers[network.station_count :]
        self._on_air = np.zeros((len(self.cells), self.subframe.samples), np.complex64)

    def has_everyone(self) -> bool:
        return all(each.has_sent for each in self.peers)

    def has_downlink(self) -> bool:
        return self._can_carry(self.cells, self.phones)

    def take_downlink(self) -> Floats:
        """The cells' watts [B] in their next subframe. Raises `RunError` for a wrong rate."""
        self._on_air = self._take(self.cells)
        for b in np.isinf(self.meter.full_power).nonzero()[0]:
            self._check_rate(self.cells[b], self._on_air[b])
        return self.meter.watts(self._on_air)

    def give_downlink(self, channels: Samples, is_dark: Bools) -> None:
        """That subframe goes to the phones. The uplink too has these channels from now on."""
        self._mixer.set_channels(channels, is_dark)
        self._give(self.phones, self._mixer.downlink(self._on_air, self.meter.full_power))

    def has_spoken(self, phone: int) -> bool:
        """Whether it has sent anything but silence since it started."""
        return bool(self._mixer.phone_full_power[phone])

    def holding_up(self) -> list[AirPeer]:
        """If the air stands still, it is for these."""
        if absent := [each for each in self.peers if not each.has_sent]:
            return absent
        # One that only waits for us has sent beyond all that there is for it to hear.
        return [min(self.peers, key=lambda each: each.sent.written - each.to_hear.written)]

    def _carry_uplink(self) -> None:
        while self._can_carry(self.phones, self.cells):
            self._give(self.cells, self._mixer.uplink(self._take(self.phones)))
        self._wake()

    def _can_carry(self, senders: list[AirPeer], receivers: list[AirPeer]) -> bool:
        have_sent = all(each.sent.waiting >= self.subframe.samples for each in senders)
        return have_sent and all(each.has_room for each in receivers)

    def _take(self, senders: list[AirPeer]) -> Samples:
        pieces = [piece for each in senders for piece in each.take(self.subframe.samples)]
        return np.frombuffer(b"".join(pieces), np.complex64).reshape(len(senders), -1)

    def _give(self, receivers: list[AirPeer], heard: Samples) -> None:
        for receiver, samples in zip(receivers, heard, strict=True):
            receiver.give(samples.data.cast("B"))

    def _join(self, peer: AirPeer) -> None:
        """A program counts both of its streams from 0. That moment is the downlink's present."""
        log.info("%s has connected", peer.program.label)
        now = self.cells[0].sent.read
        peer.sent.restart_writer(at=now)
        peer.to_hear.restart_reader(at=now)
        if peer in self.cells:
            self.meter.forget(self.cells.index(peer))
        else:
            self._mixer.phone_full_power[self.phones.index(peer)] = 0

    def _check_rate(self, cell: AirPeer, samples: Samples) -> None:
        """Of the first subframe in which it sends."""
        ours = self.subframe
        if samples.any() and not ours.begins(samples):
            theirs = subframe_in(samples)
            sent = f"{theirs.rate_msps:g} Msample/s" if theirs else "no subframes that we know"
            options = f"base_srate={ours.rate_msps:g}e6 and n_prb={ours.blocks}"
            raise RunError(
                f"{cell.program.label} sends {sent}, and radio.bandwidth_mhz needs "
                f"{ours.rate_msps:g}. Give it {options}"
            )
