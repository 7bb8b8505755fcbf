"""A whole deployment on fake time, with its links and daemons in a test's hands."""

from contextlib import ExitStack

import numpy as np

from heliocell import load_scenario
from heliocell.control.messages import RADIO, Node
from heliocell.control.policies.catalog import load_policy
from heliocell.emulation.deployment import FakeTimeDeployment
from heliocell.model.radio.channels import open_channels
from heliocell.model.world import World
from heliocell.ns3.stack import open_stack
from heliocell.results.summary import summarise

# The two stations cannot both get through, and each always has something to send.
RIVALS = {
    "control.policy": "maxweight",
    "traffic.rate": 0.9,
    "radio.sinr_threshold": 4,
    "control.tradeoff": 0.01,
}
# They can both keep up, but only by taking turns.
TAKING_TURNS = RIVALS | {"traffic.rate": 0.45, "control.policy": "cell", "cost.drop_price": 100}
AGENT0, AGENT1, CM0, CM1 = Node("agent", 0), Node("agent", 1), Node("cm", 0), Node("cm", 1)


class FakeLab:
    def __init__(self, name, keys=None, lockstep=False, policy=None):
        self.scenario, self._policy = load_scenario(name, keys), policy
        self.held = ExitStack()  # Close it after a run through ns-3.
        policy, self.world = self._new_world()
        self.deployment = FakeTimeDeployment(self.scenario, policy, self.world, lockstep)
        self.cores, self.link = self.deployment.cores, self.deployment.links.link

    def _new_world(self):
        policy, network = load_policy(self.scenario, self._policy)
        channels = open_channels(self.scenario, network, print, self.held)
        return policy, World(
            self.scenario, network, channels, open_stack(self.scenario, network, self.held)
        )

    def restart_emulator(self):
        self.world = self._new_world()[1]
        self.deployment.start_run(self.world)

    def cut(self, sender, receiver):
        self.link(sender, receiver).loss = 1.0

    def heal(self, sender, receiver):
        link = self.link(sender, receiver)
        link.delay_ms = link.jitter_ms = link.loss = 0.0

    def step(self):
        return self.world.step(self.deployment.decide())

    def on(self, slots):
        """Run for some slots. Returns [slots, stations]: who transmitted."""
        return np.array([self.step().source > 0 for _ in range(slots)])

    def with_late_bursts(self, share, burst_slots=10):
        """The result of a whole run in which this share of the commands is a slot late."""
        rng, agents = np.random.default_rng(0), self.deployment.agents
        while self.world.slot < self.scenario.run.slots:
            for agent, is_late in zip(agents, rng.random(len(agents)) < share, strict=True):
                self.link(agent, RADIO).delay_ms = is_late * 1.01 * self.scenario.radio.slot_ms
            self.on(burst_slots)
        return self.result()

    def result(self):
        return summarise(self.scenario, self.world)
