"""A whole deployment in one process: the cores that the daemons run, on fake time."""

import math
from collections import deque
from collections.abc import Iterator
from itertools import count

from heliocell.control.cluster.core import ClusterCore
from heliocell.control.cluster.pricing import ClusterPricingCore
from heliocell.control.core import Core
from heliocell.control.fault_filter import label_of
from heliocell.control.interfaces import Agent, Cells, PolicyParts
from heliocell.control.lowest_power import as_the_tiers_see
from heliocell.control.messages import (
    BROKER,
    BSC,
    RADIO,
    Command,
    Message,
    MeterReading,
    Node,
    SiteReading,
)
from heliocell.control.network.core import NetworkCore
from heliocell.control.network.pricing import NetworkPricingCore
from heliocell.control.policies.catalog import POLICIES
from heliocell.control.station.assembly import build_engine, core_class, switch_policy
from heliocell.control.station.core import StationCore
from heliocell.control.station.energy.supply import SupplyWithOutages
from heliocell.control.station.value.station_value import Value
from heliocell.emulation.fake_time import FakeTimeLinks
from heliocell.emulation.meters import meters_for, supply_without_daemon
from heliocell.emulation.radio import EmulatedRadio
from heliocell.emulation.separate_agents import SeparateAgents
from heliocell.model.changes import apply_to_network
from heliocell.model.commands import Commands
from heliocell.model.network import Network
from heliocell.model.world import World
from heliocell.scenario.changes import planned_changes
from heliocell.scenario.schema import Scenario
from heliocell.scenario.settings.changes import TimedChange
from heliocell.support.arrays import Bools


class FakeTimeDeployment:
    """It has the scenario's [faults] and `run.changes`. Tests do more, by `links` and `start`."""

    def __init__(
        self, scenario: Scenario, policy: PolicyParts, world: World, lockstep: bool = False
    ) -> None:
        # To save memory the cores share a network, so gains that reach an agent reach them all.
        network = Network.from_scenario(scenario, world.network.beams)
        self.network = network = as_the_tiers_see(policy, network)
        self.agents = [Node("agent", b) for b in range(network.station_count)]
        self.cms = [Node("cm", c) for c in range(len(network.cluster_names))]
        self.links = FakeTimeLinks(network.seed)
        self.cores: dict[Node, Core] = {}
        self._scenario, self._policy, self._faults = scenario, policy, scenario.faults
        self._is_station_loop = scenario.control.loop == "station"
        self._deadline_ms = 0.0 if lockstep else network.radio.slot_ms
        self.policy_name, self._changes = scenario.control.policy, deque(planned_changes(scenario))
        self._learners: list[Agent] = [self._new_learner(node) for node in self.agents]
        self._resting_learners: dict[str, list[Agent]] = {}  # by the policy that has been left
        self.agent = SeparateAgents(Cells.whole(network), self._learners)
        self._run_names = (f"run {number}" for number in count())
        self._slots_run = 0
        for node in (BSC, *self.cms, *self.agents):
            self.start(node)
        for sender, receiver in self.all_links():
            if self._faults.impairs_link(sender.role, receiver.role):
                self.links.link(sender, receiver).follow(self._faults)
        self.start_run(world)

    def all_links(self) -> Iterator[tuple[Node, Node]]:
        """Each sender and receiver."""
        for agent in self.agents:
            cm = self.cms[self.network.cluster_of[agent.number]]
            yield from [(BROKER, agent), (RADIO, agent), (agent, RADIO)]
            yield from [(agent, cm), (cm, agent)]
            if not self._is_station_loop:
                yield agent, BSC
        for cm in self.cms:
            yield from [(BSC, cm), (cm, BSC)]

    def start(self, node: Node) -> None:
        """Start a daemon, or restart it. An agent keeps its tables, as if from a checkpoint."""
        if node.role == "agent":
            self._start_agent(node)
            return
        core = self.cores[node] = self._new_upper_core(node)
        self.links.attach(node, core.receive, core)

    def start_run(self, world: World) -> None:
        """Start the emulator, or restart it on a new world."""
        run = next(self._run_names)
        self._world = world
        self._meters = meters_for(world, run, self._deadline_ms)
        self.radio = radio = EmulatedRadio(
            world, run, self._deadline_ms, self._faults.ack_delay_slots
        )

        def receive(message: Message, now: float) -> None:
            assert isinstance(message, Command)
            radio.receive(message, now)

        self.links.attach(RADIO, receive)

    def decide(self) -> Commands:
        """Let the world's present slot pass. Returns the commands that came in time."""
        links, slot = self.links, self._world.slot
        while self._changes and self._changes[0].slot <= slot:
            self._make(self._changes.popleft())
        for b, reading in self._meters.read_due():
            links.send(BROKER, self.agents[b], reading)
        self.radio.open_slot(links.now)
        for agent, state in zip(self.agents, self.radio.states(), strict=True):
            links.send(RADIO, agent, state)
        self._slots_run += 1
        ends_at = self._slots_run * self._deadline_ms / 1000 if self._deadline_ms else math.inf
        links.run_until(ends_at)
        return self.radio.close_slot(lambda b: not self._is_down(self.agents[b], slot))

    def pattern_seen_by(self, station: int) -> Bools:
        core = self.cores[self.agents[station]]
        assert isinstance(core, StationCore)
        return core.snapshot().pattern

    def _is_down(self, node: Node, slot: int) -> bool:
        return self.network.failures.is_down(label_of(node, self.network), slot)

    def _make(self, change: TimedChange) -> None:
        networks = self.network, self._world.network
        for network in networks:
            apply_to_network(change, network)
        self._world.books.reprice()
        if change.policy and change.policy != self.policy_name:
            policy = POLICIES[change.policy]()
            for network in networks:
                network.beams = network.radio.beams or policy.beams
            self._switch_to(policy, change.policy)

    def _switch_to(self, policy: PolicyParts, name: str) -> None:
        """A policy that has run before keeps what it had learned."""
        self._resting_learners[self.policy_name] = self._learners.copy()
        self._policy, self.policy_name = policy, name
        self._learners[:] = self._resting_learners.get(name) or map(self._new_learner, self.agents)
        for node, core in self.cores.items():
            if isinstance(core, StationCore):
                switch_policy(core.engine, policy, self._learners[node.number])
            elif isinstance(core, NetworkCore | ClusterCore):
                core.adopt(policy)

    def _new_learner(self, agent: Node) -> Agent:
        return self._policy.agent(Cells(self.network, slice(agent.number, agent.number + 1)))

    def _new_upper_core(self, node: Node) -> Core:
        policy, network, send = self._policy, self.network, self.links.sender(node)
        if node == BSC and self._is_station_loop:
            return NetworkPricingCore(network, send)
        if node == BSC:
            return NetworkCore(policy, network, send)
        if self._is_station_loop:
            return ClusterPricingCore(network, node.number, send)
        return ClusterCore(policy, network, node.number, send)

    def _start_agent(self, node: Node) -> None:
        meter, site = supply_without_daemon(self._scenario, node.number)
        value = Value(self._learners[node.number], node.number)
        supply = SupplyWithOutages(meter, self.network.failures)
        engine = build_engine(self._policy, value, supply, site)
        core = self.cores[node] = core_class(self.network)(engine, self.links.sender(node))

        def receive(message: Message, now: float) -> None:
            if isinstance(message, MeterReading | SiteReading):
                meter.report(message)
            else:
                core.receive(message, now)

        self.links.attach(node, receive, core)
