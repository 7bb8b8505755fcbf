"""The scenario's [faults], as one daemon inflicts them on what it sends."""

import asyncio
import random
import time
from collections import deque
from collections.abc import Callable

from heliocell.scenario.schema import Scenario
from heliocell.wire.roster import Member
from heliocell.wire.v1.backhaul_pb2 import Frame

Post = Callable[[Frame], None]


class Impairment:
    def __init__(self, scenario: Scenario, me: Member) -> None:
        self._faults, self._slot_s = scenario.faults, scenario.radio.slot_ms / 1000
        self._me = me
        self._rng = random.Random(f"{scenario.run.seed} {me.label}")
        self._muted_until = 0.0

    @property
    def is_muted(self) -> bool:
        """In an outage a daemon sends nothing, so its peers find it gone."""
        return time.monotonic() < self._muted_until

    def begin_slot(self, slot: int) -> None:
        """The end is timed, because a daemon that is cut off may hear of no more slots."""
        if self._faults.outage and (left := self._faults.slots_left_out(self._me.label, slot)):
            self._muted_until = time.monotonic() + left * self._slot_s

    def line(self, peer: Member, post: Post) -> Post:
        """What to call in place of `post`, for frames to a peer."""
        faults = self._faults
        if not faults.impairs_links or not (
            faults.cluster_links or "bsc" in (peer.role, self._me.role)
        ):
            return post
        in_flight: deque[Frame] = deque()  # Each timer posts the oldest, so the order holds.

        def send(frame: Frame) -> None:
            if self._rng.random() >= faults.loss:
                in_flight.append(frame)
                delay_s = (faults.delay_ms + faults.jitter_ms * self._rng.random()) / 1000
                asyncio.get_running_loop().call_later(delay_s, lambda: post(in_flight.popleft()))

        return send
