"""The delay and loss of the scenario's [faults], as one daemon inflicts them on what it sends."""

import asyncio
from collections import deque
from collections.abc import Callable

from heliocell.model.link_faults import LinkFaults
from heliocell.scenario.schema import Scenario
from heliocell.wire.roster import Member
from heliocell.wire.v1.backhaul_pb2 import Frame

Post = Callable[[Frame], None]


class Impairment:
    def __init__(self, scenario: Scenario, me: Member) -> None:
        self._faults, self._me, self._seed = scenario.faults, me, scenario.run.seed

    def wrap(self, peer: Member, post: Post) -> Post:
        """What to call in place of `post`, for frames to a peer."""
        if not self._faults.impairs_link(self._me.role, peer.role):
            return post
        link = LinkFaults(f"{self._seed} {self._me.label} {peer.label}")
        link.follow(self._faults)
        in_flight: deque[Frame] = deque()  # Each timer posts the oldest, so the order holds.

        def send(frame: Frame) -> None:
            loop = asyncio.get_running_loop()
            if (arrival := link.arrival(loop.time())) is not None:
                in_flight.append(frame)
                loop.call_at(arrival, lambda: post(in_flight.popleft()))

        return send
