"""Algorithm 1 of Cui, Lau and Wu: one step of policy improvement on a random base policy."""

from heliocell.control.interfaces import Agent, Cells
from heliocell.control.policies.base import Policy
from heliocell.control.station.value.flow_learner import FlowLearner


class Paper(Policy):
    control_keys = ("on_probability", "step", "step_halving_slots", "step_floor")

    def agent(self, cells: Cells) -> Agent:
        return FlowLearner(cells)
