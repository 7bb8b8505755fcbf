"""What the floor is made of: one message there and back, between two processes.

A slot leaves the caches time to go cold, so each transport is timed after a pause as well.
"""

import asyncio
import sys
import time
from contextlib import ExitStack
from statistics import median

import grpc
import zmq

from benchmarks.row import Row
from heliocell.wire.keys import CHANNEL_OPTIONS, LEAN_OPTIONS
from heliocell.wire.radio_socket import RadioSocket
from heliocell.wire.v1 import backhaul_pb2_grpc as backhaul
from heliocell.wire.v1.backhaul_pb2 import Bid, Frame
from testbed.ports import reserve_port
from tests.support.processes import Background

FRAME = Frame(run="00000000", bid=Bid(weights=[1, 2], csi=bytes(64)))
DATA = FRAME.SerializeToString()
PAUSES = {"back to back": 0, "after 10 ms idle": 0.01}


class Echo(backhaul.BackhaulServiceServicer):
    async def Connect(self, _, context):
        while isinstance(frame := await context.read(), Frame):
            await context.write(frame)


async def echo_bytes(reader, writer):
    while data := await reader.read(len(DATA)):
        writer.write(data)


async def echo(tcp_port, zmq_port, grpc_port):
    await asyncio.start_server(echo_bytes, "127.0.0.1", tcp_port)
    router = RadioSocket(zmq.ROUTER, lambda parts: router.send(parts))
    router.bind(f"127.0.0.1:{zmq_port}")
    server = grpc.aio.server(options=LEAN_OPTIONS)
    backhaul.add_BackhaulServiceServicer_to_server(Echo(), server)
    server.add_insecure_port(f"127.0.0.1:{grpc_port}")
    await server.start()
    print("listening", file=sys.stderr)
    await server.wait_for_termination()


async def time_round_trips(tcp_port, zmq_port, grpc_port):
    reader, writer = await asyncio.open_connection("127.0.0.1", tcp_port)
    replies = asyncio.Queue()
    dealer = RadioSocket(zmq.DEALER, replies.put_nowait)
    dealer.socket.setsockopt(zmq.IMMEDIATE, 0)  # The first message waits for the connection.
    dealer.connect(f"127.0.0.1:{zmq_port}")

    async def over_tcp():
        writer.write(DATA)
        await reader.readexactly(len(DATA))

    async def over_zmq():
        dealer.send([DATA])
        await replies.get()

    async def over_grpc():
        await call.write(FRAME)
        await call.read()

    trips = {"bare TCP": over_tcp, "ZeroMQ": over_zmq, "gRPC stream": over_grpc}
    seconds = {(name, pace): [] for name in trips for pace in PAUSES}
    async with grpc.aio.insecure_channel(f"127.0.0.1:{grpc_port}", CHANNEL_OPTIONS) as channel:
        call = backhaul.BackhaulServiceStub(channel).Connect()
        for (name, pace), taken in 5 * list(seconds.items()):
            for _ in range(30):
                await asyncio.sleep(PAUSES[pace])
                started = time.perf_counter()
                await trips[name]()
                taken.append(time.perf_counter() - started)
    dealer.close()
    writer.close()
    return seconds


def measure(folder):
    with ExitStack() as held:
        ports = [reserve_port(held) for _ in range(3)]
        command = [sys.executable, "-m", "benchmarks.transports", *ports]
        held.enter_context(Background(command, folder / "echo")).wait_for_log("listening")
        for (name, pace), taken in asyncio.run(time_round_trips(*ports)).items():
            yield Row(f"Round trip, {name}, {pace}", 1000 * median(taken), "ms")


if __name__ == "__main__":
    asyncio.run(echo(*map(int, sys.argv[1:])))
