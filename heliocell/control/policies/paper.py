"""Algorithm 1 of Cui, Lau and Wu: one step of policy improvement on a random base policy."""

from heliocell.control.flow_learner import FlowLearner
from heliocell.control.policy import Agent, Cells, Policy


class Paper(Policy):
    def agent(self, cells: Cells) -> Agent:
        return FlowLearner(cells)
