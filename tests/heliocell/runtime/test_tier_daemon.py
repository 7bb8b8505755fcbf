"""The shell around a core: it wakes the core for messages and time-outs, and passes errors on."""

import asyncio
from types import SimpleNamespace

import pytest

from heliocell import InputError, load_scenario
from heliocell.control.core import Core, Wait
from heliocell.runtime.tier_daemon import TierDaemon
from heliocell.wire.roster import Roster


class Scripted(Core):
    """Waits for a message, then for a time-out, and then fails as a faulty policy would."""

    has_message = False

    def receive(self, message, now):
        self.has_message = True

    def _main_loop(self):
        yield Wait(lambda: self.has_message)
        self.slots_done = 1
        yield Wait(lambda: False, self._now + 0.01)
        raise InputError("the time-out came")


async def test_a_message_and_then_a_time_out_advance_the_core():
    roster = Roster(scenario := load_scenario("two-stations"))
    daemon = TierDaemon(scenario, roster, roster.bsc)
    daemon.core = Scripted(None, None)
    running = asyncio.create_task(daemon.main_loop())
    await asyncio.sleep(0)
    assert daemon.slots_done == 0
    daemon.deliver(SimpleNamespace(slot=0))
    assert daemon.slots_done == 1
    with pytest.raises(InputError, match="the time-out came"):
        await asyncio.wait_for(running, 30)
