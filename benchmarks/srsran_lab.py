"""The example's two cells and two phones on real srsRAN, and traffic timed by their samples."""

import asyncio
import random
import shutil
import signal
import socket
import struct
import time
from contextlib import ExitStack, asynccontextmanager, suppress

import numpy as np

from testbed.live.client import connected
from testbed.starting.srsran_files import srsran_files
from tests.support.own_network import ip, socket_in
from tests.support.paths import ROOT
from tests.support.processes import Background, Lab, wait_for

SCENARIO = ROOT / "docs/examples/srsran.toml"
PHONES = {"phone1": "172.16.0.2", "phone2": "172.16.0.3"}
CORE = "172.16.0.1"

_POLL_S = 0.05
_ECHO = struct.Struct("!BBHHH")


def is_installed():
    return all(map(shutil.which, ("srsepc", "srsenb", "srsue")))


class SampleClock:
    """Milliseconds of samples. The host is slower than the cells, and its pace varies."""

    def __init__(self, client):
        self._status = client.of("emulator", "Status")
        self._walls, self._slots = [time.monotonic()], [0]
        self.totals = None

    async def follow(self):
        while True:
            status = await self._status.get()
            self._walls.append(time.monotonic())
            self._slots.append(int(status["slot"]))
            self.totals = status["totals"]
            await asyncio.sleep(_POLL_S)

    @property
    def now_ms(self):
        """By the pace of the last second, between two polls."""
        back = max(len(self._walls) - 20, 0)
        pace = (self._slots[-1] - self._slots[back]) / (self._walls[-1] - self._walls[back] + 1e-9)
        return self._slots[-1] + pace * min(time.monotonic() - self._walls[-1], 2 * _POLL_S)

    def ms_at(self, walls):
        """Of moments that have passed."""
        return np.interp(walls, self._walls, self._slots)

    async def until(self, ms):
        while self.now_ms < ms:  # noqa: ASYNC110
            await asyncio.sleep(0.004)


@asynccontextmanager
async def real_cells(folder, overrides):
    """Yields the lab and its clock, once both phones have attached."""
    lab = Lab(folder / "lab", SCENARIO, overrides)
    with ExitStack() as held:
        held.callback(lab.close)
        phones = _start_srsran(lab, held)
        await asyncio.to_thread(
            wait_for,
            lambda: all("attach successful" in each.output for each in phones),
            "both",
            300,
        )
        async with connected(lab.at) as client:
            clock = SampleClock(client)
            following = asyncio.create_task(clock.follow())
            await clock.until(1)
            yield lab, clock
            following.cancel()


def _start_srsran(lab, held):
    def start(program, file):
        stem = lab.folder / file.removesuffix(".conf")
        return held.enter_context(Background([program, file], stem, cwd=lab.folder))

    files = srsran_files(lab.scenario)
    for name, text in files.items():
        (lab.folder / name).write_text(text)
    for name in PHONES:
        ip(f"netns add {name}")
    start("srsepc", "epc.conf")
    wait_for(lambda: CORE in ip("addr"), "srsEPC's device")
    lab.start_all()
    for station in lab.scenario.stations:
        start("srsenb", f"enb-{station.name}.conf")
    return [start("srsue", f"ue-{name}.conf") for name in PHONES]


def final_result(lab):
    lab["emulator"].signal(signal.SIGTERM)
    return lab.result()


async def at_random(clock, per_second, rng, act):
    """A Poisson process, in the samples' time."""
    due_ms = clock.now_ms
    while True:
        due_ms += rng.expovariate(per_second / 1000)
        await clock.until(due_ms)
        act()


async def send_datagrams(clock, phone, per_second, size_bytes, seed):
    with socket_in(phone, socket.AF_INET, socket.SOCK_DGRAM) as sink:
        sink.bind(("", 9))  # Or the phone would answer each with an error.
        with socket.socket(type=socket.SOCK_DGRAM) as sender:
            rng, payload = random.Random(f"{seed} {phone}"), bytes(size_bytes - 28)
            await at_random(
                clock, per_second, rng, lambda: sender.sendto(payload, (PHONES[phone], 9))
            )


class Pinger:
    """ping itself would keep to the wall clock."""

    def __init__(self, clock, phone):
        self._clock, self._phone = clock, phone
        self._sent_at, self._answered_at = [], {}

    async def run(self, per_second, seed):
        loop = asyncio.get_running_loop()
        with socket.socket(socket.AF_INET, socket.SOCK_RAW, socket.IPPROTO_ICMP) as raw:
            raw.connect((PHONES[self._phone], 0))
            loop.add_reader(raw, self._hear, raw)
            try:
                rng = random.Random(f"{seed} ping {self._phone}")
                await at_random(self._clock, per_second, rng, lambda: self._ask(raw))
            finally:
                loop.remove_reader(raw)

    def times_ms(self):
        """When each was sent, and when it was answered or else NaN."""
        answered = [self._answered_at.get(n, np.nan) for n in range(len(self._sent_at))]
        return self._clock.ms_at(self._sent_at), self._clock.ms_at(answered)

    def _ask(self, raw):
        number = len(self._sent_at)
        self._sent_at.append(time.monotonic())
        with suppress(OSError):
            raw.send(_ECHO.pack(8, 0, ~(0x0800 + number) & 0xFFFF, 0, number) + bytes(56))

    def _hear(self, raw):
        kind, _, _, _, number = _ECHO.unpack_from(raw.recv(2000), 20)
        if kind == 0:
            self._answered_at.setdefault(number, time.monotonic())


async def download_ms(clock, phone, size_bytes):
    """From the phone's first SYN to its last byte, under Linux's usual CUBIC."""

    async def serve(_, writer):
        writer.write(bytes(size_bytes))
        writer.close()

    listener = socket.create_server((CORE, 0))
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_CONGESTION, b"cubic")
    async with await asyncio.start_server(serve, sock=listener):
        with socket_in(phone, socket.AF_INET, socket.SOCK_STREAM) as client:
            client.setblocking(False)
            loop, began = asyncio.get_running_loop(), time.monotonic()
            await loop.sock_connect(client, listener.getsockname())
            while size_bytes:
                size_bytes -= len(await loop.sock_recv(client, size_bytes))
            ended = time.monotonic()
    await asyncio.sleep(3 * _POLL_S)
    return float(np.diff(clock.ms_at([began, ended]))[0])
