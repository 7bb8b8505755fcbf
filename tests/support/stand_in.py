"""A whole deployment in one process, which the dashboard takes for real daemons.

The cores, their views of a slot and the dashboard's code are the real ones. Only the processes and
gRPC are left out, so it can have hundreds of stations.
"""

import asyncio
from contextlib import asynccontextmanager
from functools import partial
from types import SimpleNamespace

from bs_agent.slot_view import AgentSlots
from bsc.slot_view import BscSlots
from emulator.slot_view import WorldSlots
from heliocell.control.messages import BSC
from heliocell.control.policies.catalog import load_policy
from heliocell.wire.roster import Roster, directory
from heliocell.wire.v1.changes_pb2 import ChangeLog
from heliocell.wire.v1.inspect_pb2 import Status, Totals
from testbed.dashboard.screen import screen_of
from testbed.dashboard.slot_reader import SlotReader
from testbed.live.client import as_keys
from tests.support.fake_time import FakeLab

_NO_DEVICE = SimpleNamespace(
    soc_percent=None, harvest_w=None, why_on_grid=None, controller=None, books=lambda: None
)


class StandIn:
    """It has as much of a `Client` as the dashboard uses to look at a run."""

    def __init__(self, name, keys=None, policy=None):
        keys = keys or {}
        self.lab = lab = FakeLab(name, keys, keys.get("run.clock") != "realtime", policy)
        self.roster = roster = Roster(lab.scenario)
        self.directory = directory(lab.scenario, roster)
        self.state, self.lost = "paused", set()
        self.lag_slots = {}  # By address: the slots that pass while a request is on its way.
        self.history = []  # Each slot's queues at its start, and its outcome.
        self._reader = SlotReader(self)
        shared = {
            "scenario": lab.scenario,
            "roster": roster,
            "network": lab.deployment.network,
            "policy": load_policy(lab.scenario, policy)[0],
            "policy_name": lab.scenario.control.policy,
            "run": lab.deployment.radio.run,
        }
        self._world = WorldSlots(SimpleNamespace(**shared), lab.world, lambda: Totals(queued=0))
        self._views = {roster.emulator.address: self._world.view}
        for me, node in zip(roster.agents, lab.deployment.agents, strict=True):
            daemon = SimpleNamespace(**shared, core=lab.cores[node], me=me)
            self._views[me.address] = AgentSlots(daemon, _NO_DEVICE).view
        bsc = SimpleNamespace(**shared, core=lab.cores[BSC])
        self._views[roster.bsc.address] = BscSlots(bsc).view
        close_slot = lab.deployment.radio.close_slot

        def note_start_and_close(is_there):
            self._world.note_start(lab.deployment.radio.unanswered)
            return close_slot(is_there)

        lab.deployment.radio.close_slot = note_start_and_close

    def step(self, slots=1):
        for _ in range(slots):
            self.history.append((self.lab.world.queues.copy(), self.lab.step()))
            self._world.note_end()

    @asynccontextmanager
    async def running(self):
        async def run():
            while True:
                self.step()
                await asyncio.sleep(0)

        self.state, task = "running", asyncio.create_task(run())
        try:
            yield
        finally:
            self.state = "paused"
            task.cancel()

    async def screen(self, user, with_q_factors=False):
        """What `/api/slot` gives."""
        return screen_of(await self._reader.read(user, with_q_factors, self.lost), self.directory)

    async def begin_looking(self, user):
        """As if the run were going on. The task waits for a slot, which `step` must bring."""
        self.state, looking = "running", asyncio.create_task(self.screen(user))
        while not self._world.on_decided:  # noqa: ASYNC110 (a daemon has no event for this)
            await asyncio.sleep(0)
        return looking

    async def find(self):
        pass

    may_control = True

    async def statuses(self, stay_ms=None):
        def status(entry):
            if entry.address in self.lost:
                return (
                    as_keys(Status(state="unreachable"))
                    | as_keys(entry)
                    | {"pid": None, "slot": None}
                )
            return as_keys(self._status()) | as_keys(entry)

        return [status(entry) for entry in self.directory.daemons]

    def channel(self, address):
        def method(path, **options):
            return partial(self._answer, address, path.rpartition("/")[2])

        return SimpleNamespace(unary_unary=method, unary_stream=method)

    def _status(self):
        return Status(
            pid=1, run=self.lab.deployment.radio.run, slot=self.lab.world.slot, state=self.state
        )

    async def _answer(self, address, method, request, **options):
        if method != "GetSlot":
            return {"GetStatus": self._status(), "GetChanges": ChangeLog()}[method]
        for _ in range(self.lag_slots.get(address, 0)):
            await asyncio.sleep(0)
        return await self._views[address](request)
