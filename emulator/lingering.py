"""Keeps the emulator up after its last slot, for those who have asked to see the end."""

import asyncio
import time

from heliocell.wire.v1.inspect_pb2 import ViewRequest

_LONGEST_S, _LOOK_S = 15.0, 0.05


class Lingering:
    def __init__(self) -> None:
        self._wanted_until = 0.0

    def hear(self, request: ViewRequest) -> None:
        if request.HasField("stay_ms"):
            self._wanted_until = time.monotonic() + request.stay_ms / 1000

    async def linger(self) -> None:
        latest = time.monotonic() + _LONGEST_S
        while time.monotonic() < min(self._wanted_until, latest):  # noqa: ASYNC110 (it moves)
            await asyncio.sleep(_LOOK_S)
