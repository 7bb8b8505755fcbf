"""A whole run in one process: `Simulation`, and `simulate`, which runs one to its end."""

import weakref
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from heliocell.control.interfaces import Agent
from heliocell.control.policies.base import Policy
from heliocell.control.policies.catalog import OPTIMAL, load_policy, policy_name
from heliocell.control.q_history import QHistory, QRecorder, stacked
from heliocell.control.station.checkpoint import Checkpoint, start_from_earlier_run
from heliocell.control.tables import UserTables
from heliocell.emulation.deployment import FakeTimeDeployment
from heliocell.emulation.direct import direct_loop
from heliocell.emulation.given_pattern import GivenPattern
from heliocell.model.input_files import warn_of_calendar
from heliocell.model.radio.channels import open_channels
from heliocell.model.world import Outcome, World
from heliocell.ns3.stack import open_stack
from heliocell.results.changes import planned_change_keys
from heliocell.results.result import Result
from heliocell.results.summary import beams_in_use, summarise
from heliocell.results.trace import Trace
from heliocell.scenario.loading import (
    ScenarioLike,
    load_scenario,
    run_overrides,
    without_hardware,
)
from heliocell.scenario.schema import Scenario
from heliocell.support.arrays import Bools
from heliocell.support.errors import InputError, find

Progress = Callable[[int], None]

_SLOTS_PER_PROGRESS = 50


class Simulation:
    """Call `step` for one slot or `run` for the rest. `world` and `agent` can be read between."""

    def __init__(
        self, scenario: Scenario, policy: Policy | None = None, *, given: GivenPattern | None = None
    ) -> None:
        """`given` is for `heliocell.gym`, which has refused faults and changes by then."""
        assert not (given and (scenario.faults.any or scenario.run.changes))
        if policy is None and scenario.control.policy == OPTIMAL:
            from heliocell.analysis.optimal_policy import OptimalPolicy  # These load SciPy.
            from heliocell.analysis.optimum import solve

            policy = OptimalPolicy(solve(scenario))
        scenario = without_hardware(scenario)
        policy, network = load_policy(scenario, policy)
        self.scenario = scenario
        self._faults: Counter[str] = Counter()
        self._files = ExitStack()
        weakref.finalize(self, self._files.close)
        note = partial(_count, self._faults)
        channels = open_channels(scenario, network, note, self._files)
        self.world = World(scenario, network, channels, open_stack(scenario, network, self._files))
        faults, changes = scenario.faults.any, scenario.run.changes
        if faults and scenario.control.policy == OPTIMAL:
            raise scenario.error("faults", "the optimum has no backhaul to fail. Remove them.")
        if changes and scenario.control.policy == OPTIMAL:
            raise scenario.error("run.changes", "the optimum is solved ahead. Remove them.")
        self._has_deadlines = faults or bool(changes and scenario.has_deadlines)
        self._tiers = (
            FakeTimeDeployment(scenario, policy, self.world, lockstep=not self._has_deadlines)
            if faults or changes
            else direct_loop(scenario, policy, self.world, given)
        )
        self._first_beams = beams_in_use(network)
        self._q_recorder = QRecorder(network, network.user_names)
        self.agent: Agent = self._tiers.agent
        start_from_earlier_run(self.agent, scenario)
        self._last_queues = self.world.queues.copy()  # at the start of the last slot
        self._trace: Trace | None = None

    def step(self) -> Outcome:
        commands = self._tiers.decide()
        self._last_queues = self.world.queues.copy()
        outcome = self.world.step(commands)
        if self._trace:
            self._trace.add(outcome)
        self._q_recorder.add(self.world.slot, self._tables)
        return outcome

    def tables(self, user: str, pattern: Sequence[str] | None = None) -> UserTables:
        """What `heliocell inspect` shows at this slot. `pattern` names the stations that are on."""
        if (tables := self._tables(user, pattern)) is None:
            raise InputError(f"The policy {self.scenario.control.policy} has no tables.")
        return tables

    def q_history(self, user: str) -> QHistory:
        """Of a user in `q_history.users`."""
        find(user, self.world.network.user_names, "user")
        return stacked(user, self._q_recorder.samples(user))

    def record_trace(self, path: Path) -> None:
        self._trace = Trace(path, self.world, partial(_count, self._faults))
        self._files.callback(self._trace.close)

    def save_checkpoints(self, folder: Path) -> None:
        if not self.agent.state():
            return
        policy = self.scenario.control.policy
        if isinstance(self._tiers, FakeTimeDeployment):
            policy = self._tiers.policy_name
        for station in range(self.world.network.station_count):
            Checkpoint.of(self.agent, station, policy).save(folder)

    def save_q_histories(self, folder: Path) -> None:
        for user in self._q_recorder.users:
            self.q_history(user).save(folder)

    def run(self, progress: Progress | None = None) -> Result:
        """`progress` is told the number of slots done, after the first and then now and again."""
        with self._files:
            while self.world.slot < self.scenario.run.slots:
                self.step()
                if progress and self.world.slot % _SLOTS_PER_PROGRESS == 1:
                    progress(self.world.slot)
        return self.result()

    def close(self) -> None:
        """Finish its files, and end ns-3. `run` does that by itself."""
        self._files.close()

    def result(self) -> Result:
        result = replace(
            summarise(self.scenario, self.world),
            beams=self._first_beams,
            faults=dict(self._faults),
            changes=planned_change_keys(self.scenario),
        )
        if isinstance(self._tiers, FakeTimeDeployment) and self._has_deadlines:
            return self._tiers.radio.with_deadlines(result)
        return result

    def _tables(self, user: str, pattern: Sequence[str] | None = None) -> UserTables | None:
        network = self.world.network
        k = find(user, network.user_names, "user")
        if pattern is None:
            on = self._pattern_seen_by(station := network.station_of.item(k)).copy()
            on[station] = True
        else:
            on = network.pattern_of(pattern)
        return self.agent.tables_under(k, self._last_queues, on)[0]

    def _pattern_seen_by(self, station: int) -> Bools:
        """In the last slot. In the station loop, an agent hears of no other station's state."""
        if isinstance(self._tiers, FakeTimeDeployment):
            return self._tiers.pattern_seen_by(station)
        return np.asarray((self.world.last.source > 0) & (self.scenario.control.loop == "cluster"))


def _count(faults: Counter[str], kind: str, detail: object) -> None:
    faults[kind] += 1


def simulate(
    scenario: ScenarioLike = "lab4",
    *,
    policy: str | Policy | None = None,
    slots: int | None = None,
    warmup: int | None = None,
    seed: int | None = None,
    overrides: Mapping[str, object] | None = None,
    progress: Progress | None = None,
) -> Result:
    """Run a scenario in this process. The arguments are those of `heliocell simulate`."""
    own = policy if isinstance(policy, Policy) else None
    keys = run_overrides(overrides or {}, policy_name(policy), slots, warmup, seed)
    simulation = Simulation(load_scenario(scenario, keys), own)
    warn_of_calendar(simulation.scenario)
    return simulation.run(progress)
