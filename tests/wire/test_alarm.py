import asyncio
import time

import uvloop

from heliocell.wire.alarm import Alarm


def test_an_alarm_is_never_early_and_a_cancelled_one_is_silent():
    async def lateness():
        rung = asyncio.Queue()
        Alarm(0.001, lambda: rung.put_nowait(-1)).cancel()
        for tenths_of_ms in range(60):
            due_at = time.monotonic() + tenths_of_ms / 10_000
            Alarm(tenths_of_ms / 10_000, lambda at=due_at: rung.put_nowait(time.monotonic() - at))
        return [await rung.get() for _ in range(60)]

    assert min(uvloop.run(lateness())) >= 0
