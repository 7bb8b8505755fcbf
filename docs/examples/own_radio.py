"""A radio of your own, in place of the emulator. Start the other daemons on sdr.toml beside it.

It serves that scenario's one cluster. Replace `measure` and `transmit` with your hardware.
"""

import secrets
import sys
import time

import numpy as np
import zmq

from heliocell.wire.v1.radio_pb2 import FromRadio, FromStation, SlotState

USERS = {"bs0": [0, 1], "bs1": [2, 3]}  # Each station's users, numbered within the cluster.
ANTENNAS, SLOT_S, BUFFER, THRESHOLD = 2, 0.02, 15, 0.5
rng = np.random.default_rng()


def measure():
    """Each station's channels [users][antennas], scaled so that the noise power is 1."""
    return {name: (7 * rng.standard_normal((4, 2 * ANTENNAS))).view(complex) for name in USERS}


def transmit(name, user, beams, channels):
    """Whether the packet got through."""
    power = {each: abs(channels[each][user] @ beam) ** 2 for each, beam in beams.items()}
    return power[name] / (1 + sum(power.values()) - power[name]) >= THRESHOLD


def collect(socket, routes, run, slot):
    """The commands that come within the slot. A hello says where its station is."""
    commands, deadline = {}, time.monotonic() + SLOT_S
    while (left_s := deadline - time.monotonic()) > 0 and socket.poll(1000 * left_s):
        route, data = socket.recv_multipart()
        message = FromStation.FromString(data)
        if message.hello.station in USERS:
            routes[message.hello.station] = route
        elif (message.run, message.slot) == (run, slot) and message.command.source:
            commands |= {name: message.command for name in routes if routes[name] == route}
    return commands


def main(address, slots):
    socket = zmq.Context().socket(zmq.ROUTER)
    socket.linger = 0
    socket.bind(f"tcp://{address}")
    run, routes, last, delivered = secrets.token_hex(4), {}, {}, 0
    queues, arrivals = np.zeros(4, int), np.zeros(4, int)
    print(f"waiting on {address} for {', '.join(USERS)}", file=sys.stderr)
    while len(routes) < len(USERS):
        collect(socket, routes, run, 0)
    print(f"running for {slots * SLOT_S:g} s", file=sys.stderr)
    for slot in range(slots):
        channels = measure()
        for name, users in USERS.items():
            state = SlotState(
                deadline_ms=1000 * SLOT_S,
                csi=channels[name].astype("<c8").tobytes(),
                queues=queues[users].tolist(),
                arrivals=arrivals[users].tolist(),
                **last.get(name, {}),
            )
            message = FromRadio(run=run, slot=slot, state=state)
            socket.send_multipart([routes[name], message.SerializeToString()])
        commands, last = collect(socket, routes, run, slot), {}
        beams = {name: np.frombuffer(command.beam, "<c8") for name, command in commands.items()}
        for name, command in commands.items():
            user = USERS[name][command.user]
            ack = bool(transmit(name, user, beams, channels))
            last[name] = {"last_source": command.source, "last_user": command.user, "last_ack": ack}
            if ack and queues[user]:
                queues[user] -= 1
                delivered += 1
        arrivals = rng.binomial(1, 0.25, 4)
        queues = np.minimum(queues + arrivals, BUFFER)
    print(f"delivered {delivered} packets in {slots} slots")


if __name__ == "__main__":
    main(*sys.argv[1:2] or ["127.0.0.1:17101"], int(sys.argv[2]) if sys.argv[2:] else 1000)
