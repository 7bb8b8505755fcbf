"""A whole run in one process, with the objects that the daemons wrap."""

import weakref
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from heliocell.analysis.backhaul import FaultyBackhaul, PerfectBackhaul
from heliocell.control.interfaces import Cells, Observation
from heliocell.control.policies.base import Policy
from heliocell.control.policies.catalog import OPTIMAL, load_policy
from heliocell.control.station.checkpoint import Checkpoint, start_from_earlier_run
from heliocell.control.tables import UserTables
from heliocell.model.commands import UNKNOWN, Commands, power_source
from heliocell.model.radio.channels import open_channels
from heliocell.model.world import Outcome, World
from heliocell.results.summary import Result, summarise
from heliocell.results.trace import Trace
from heliocell.scenario.loading import (
    ScenarioLike,
    load_scenario,
    run_overrides,
    without_hardware,
)
from heliocell.scenario.schema import Scenario
from heliocell.support.arrays import Floats
from heliocell.support.errors import InputError, find

Progress = Callable[[int], None]

_SLOTS_PER_PROGRESS = 50


class Simulation:
    """Call `step` for one slot or `run` for the rest. `world` and `agent` can be read between."""

    def __init__(self, scenario: Scenario, policy: Policy | None = None) -> None:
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
        self.world = World(scenario, network, open_channels(scenario, network, note, self._files))
        self.agent = policy.agent(Cells.whole(network))
        start_from_earlier_run(self.agent, scenario)
        faults = scenario.faults
        if faults.any and scenario.control.policy == OPTIMAL:
            raise scenario.error("faults", "the optimum has no backhaul to fail. Remove them.")
        self._tiers = (
            FaultyBackhaul(policy, network, faults)
            if faults.any
            else PerfectBackhaul(policy, network)
        )
        self._last_start = self.world.queues.copy(), np.zeros(network.station_count, np.bool_)
        self._trace: Trace | None = None

    def step(self) -> Outcome:
        world = self.world
        csi = world.channel  # Drawn first, as measured channels also bring new long-term gains.
        is_metered = not self.scenario.faults.slots_left_out("broker", world.slot)
        battery = world.battery * is_metered  # An unknown battery counts as empty.
        report = self.agent.report(battery, world.queues.copy())
        pattern, (user, beam) = self._tiers.decide(world.slot, report, csi)
        commands = Commands(power_source(user >= 0, battery), user, beam)
        if world.slot > 0:
            self.agent.learn(self._observe(world.last, pattern.toll, is_metered))
        self._last_start = world.queues.copy(), pattern.on
        outcome = world.step(commands)
        if self._trace:
            self._trace.add(outcome)
        return outcome

    def tables(self, user: str, pattern: Sequence[str] | None = None) -> UserTables:
        """What `heliocell inspect` shows at this slot. `pattern` names the stations that are on."""
        network, (queues, last_on) = self.world.network, self._last_start
        k = find(user, network.user_names, "user")
        on = last_on.copy() if pattern is None else np.zeros_like(last_on)
        names = [network.station_names[network.station_of[k]]] if pattern is None else pattern
        on[[find(name, network.station_names, "station") for name in names]] = True
        if (tables := self.agent.tables_under(k, queues, on)[0]) is None:
            raise InputError(f"The policy {self.scenario.control.policy} has no tables.")
        return tables

    def record_trace(self, path: Path) -> None:
        self._trace = Trace(path, self.world, partial(_count, self._faults))
        self._files.callback(self._trace.close)

    def save_checkpoints(self, folder: Path) -> None:
        for station in range(self.world.network.station_count if self.agent.state() else 0):
            Checkpoint.of(self.agent, station, self.scenario.control.policy).save(folder)

    def run(self, progress: Progress | None = None) -> Result:
        """`progress` is told the number of slots done, after the first and then now and again."""
        while self.world.slot < self.scenario.run.slots:
            self.step()
            if progress and self.world.slot % _SLOTS_PER_PROGRESS == 1:
                progress(self.world.slot)
        self._files.close()
        return self.result()

    def result(self) -> Result:
        return replace(summarise(self.scenario, self.world), faults=dict(self._faults))

    def _observe(self, last: Outcome, toll: Floats, is_metered: bool) -> Observation:
        station_of = self.world.network.station_of
        served = last.user[station_of] == np.arange(len(station_of))
        harvest = last.harvest if is_metered else np.full_like(last.harvest, UNKNOWN)
        return Observation(last.arrivals, harvest, served, served & last.ack[station_of], toll)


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
    if isinstance(policy, Policy):
        own, name = policy, f"{type(policy).__module__}:{type(policy).__name__}"
    else:
        own, name = None, policy or ""
    keys = run_overrides(overrides or {}, name or None, slots, warmup, seed)
    return Simulation(load_scenario(scenario, keys), own).run(progress)
