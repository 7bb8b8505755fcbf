"""Stands in for srsENB and srsUE, with their sockets, their timing and an idle cell's symbols.

Its packets really cross the air, as uncoded QPSK. `python -m benchmarks srsran` holds its idle
cell against the real one's.
"""

import configparser
import re
import threading
import zlib
from collections import deque
from contextlib import ExitStack

import numpy as np
import zmq

FFT, CARRIERS, SUBFRAME = 384, 300, 5760
PREFIXES = 2 * [30, 27, 27, 27, 27, 27, 27]
STARTS = np.cumsum([0, *np.add(PREFIXES, FFT)])
BINS = np.r_[-150:0, 1:151]
REFERENCE_SYMBOLS, DATA_SYMBOLS = [0, 4, 7, 11], [1, 2, 3, 5, 6, 8, 9, 10, 12, 13]
BLOCK_BYTES = len(DATA_SYMBOLS) * CARRIERS // 4
LEAD = 4  # What it makes on hearing a subframe is sent this many later.
BURST_EVERY = 10
_PILOTS = np.exp(0.5j * np.pi * (np.random.default_rng(0).integers(4, size=CARRIERS) + 0.5))
_BURST = np.exp(1j * np.pi * np.arange(SUBFRAME) ** 2 / SUBFRAME).astype(np.complex64)


def modulate(grid):
    """[14, CARRIERS] to a subframe's samples, at an srsENB's scale."""
    bins = np.zeros((14, FFT), complex)
    bins[:, BINS] = grid
    symbols = 0.01 * FFT * np.fft.ifft(bins)
    parts = [np.r_[each[-prefix:], each] for each, prefix in zip(symbols, PREFIXES, strict=True)]
    return np.concatenate(parts).astype(np.complex64)


def demodulate(samples):
    return np.fft.fft([samples[end - FFT : end] for end in STARTS[1:]])[:, BINS]


def idle_grid(number, pci):
    grid, middle = np.zeros((14, CARRIERS), complex), slice(114, 186)
    if number % 5 == 0:  # the synchronisation signals
        grid[5:7, middle] = _PILOTS[middle]
    if number % 10 == 0:  # the broadcast channel
        grid[7:11, middle] = _PILOTS[middle]
    if number % 20 == 5 or number % 160 == 1:  # system information
        grid[:, :36] = _PILOTS[:36]
    grid[0, 200:216] = _PILOTS[200:216]  # the control format
    grid[REFERENCE_SYMBOLS, pci % 6 :: 6] = _PILOTS[pci % 6 :: 6]
    return grid


def with_packet(grid, packet):
    block = len(packet).to_bytes(2) + zlib.crc32(packet).to_bytes(4) + packet
    bits = np.unpackbits(np.frombuffer(block.ljust(BLOCK_BYTES, b"\x1b"), np.uint8))
    signs = (1 - 2.0 * bits).reshape(len(DATA_SYMBOLS), CARRIERS, 2) / np.sqrt(2)
    grid[DATA_SYMBOLS] = signs[..., 0] + 1j * signs[..., 1]
    return grid


def packet_in(grid, channel):
    data = grid[DATA_SYMBOLS] * np.conj(channel)
    block = np.packbits(np.stack([data.real < 0, data.imag < 0], axis=-1)).tobytes()
    packet = block[6 : 6 + int.from_bytes(block[:2])]
    return packet if packet and zlib.crc32(packet).to_bytes(4) == block[2:6] else None


class _Stopped(Exception):
    pass


class ZmqRadio(threading.Thread):
    """Like srsRAN's, it sends silence up to the end of what it is about to hear."""

    def __init__(self, file):
        """`file` is the program's, as `heliocell examples` writes it."""
        super().__init__(daemon=True)
        self.options = configparser.ConfigParser()
        self.options.read(file)
        self._ports = dict(re.findall(r"(\w+_port)=([^,]+)", self.options["rf"]["device_args"]))
        self.subframes = self._sent = self._heard = 0
        self._buffer = np.zeros(0, np.complex64)
        self._is_stopped = False

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self._is_stopped = True
        self.join()

    def run(self):
        with ExitStack() as held:
            context = held.enter_context(zmq.Context())
            context.linger = 0
            self._tx = held.enter_context(context.socket(zmq.REP))
            self._rx = held.enter_context(context.socket(zmq.REQ))
            self._tx.bind(self._ports["tx_port"])
            self._rx.connect(self._ports["rx_port"])
            self._rx.send(b"\xff")
            try:
                while True:
                    self.run_subframe()
                    self.subframes += 1
            except _Stopped:
                return

    def hear(self, count):
        self._heard += count
        self._send_silence(until=self._heard)
        while len(self._buffer) < count:
            self._buffer = np.r_[self._buffer, np.frombuffer(self._next(self._rx), np.complex64)]
            self._rx.send(b"\xff")
        samples, self._buffer = self._buffer[:count], self._buffer[count:]
        return samples

    def send(self, samples, at):
        self._send_silence(until=at)
        self._next(self._tx)
        self._tx.send(samples.tobytes())
        self._sent += len(samples)

    def _send_silence(self, until):
        if until > self._sent:
            self.send(np.zeros(until - self._sent, np.complex64), at=self._sent)

    def _next(self, socket):
        while not self._is_stopped:
            if socket.poll(50):
                return socket.recv()
        raise _Stopped


class StandInCell(ZmqRadio):
    def __init__(self, file, gain=1, oversampling=1):
        """`oversampling` is too high a base_srate, at which srsRAN repeats each sample."""
        super().__init__(file)
        self.to_send, self.burst_starts, self.last_sent_in = deque(), [], None
        self._pci, self._oversampling = int(self.options["enb"]["enb_id"], 16), oversampling
        self._gain = np.float32(gain)
        self._idle = [modulate(idle_grid(number, self._pci)) for number in range(160)]

    def run_subframe(self):
        length, number = SUBFRAME * self._oversampling, self.subframes + LEAD
        self.note_burst(self.hear(length)[:SUBFRAME])
        samples = self._idle[number % 160]
        if self.to_send:
            self.last_sent_in = number
            samples = modulate(with_packet(idle_grid(number, self._pci), self.to_send.popleft()))
        self.send(np.repeat(self._gain * samples, self._oversampling), at=number * length)

    def note_burst(self, heard):
        """A burst that is even one sample early or late does not count."""
        if abs(np.vdot(_BURST, heard)) ** 2 > 0.5 * SUBFRAME * np.vdot(heard, heard).real:
            self.burst_starts.append(self.subframes)


class StandInPhone(ZmqRadio):
    """It hears in pieces that are no whole subframes, as one that seeks its cell does."""

    def __init__(self, file):
        super().__init__(file)
        identity = [int(self.options["phy"][f"force_N_id_{n}"]) for n in (1, 2)]
        self._own = slice((3 * identity[0] + identity[1]) % 6, None, 6)
        self.packets, self.last_heard_in = [], None

    def run_subframe(self):
        grid = demodulate(np.r_[self.hear(1000), self.hear(SUBFRAME - 1000)])
        pilots = grid[REFERENCE_SYMBOLS, self._own] / _PILOTS[self._own]
        channel = pilots.mean()
        has_cell = abs(channel) ** 2 > pilots.var()
        if has_cell and (packet := packet_in(grid, channel)):
            self.last_heard_in = self.subframes
            self.packets.append(packet)
        if has_cell and self.subframes % BURST_EVERY == 0:
            self.send(_BURST, at=(self.subframes + LEAD) * SUBFRAME)
