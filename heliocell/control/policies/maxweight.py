"""The `maxweight` policy: drift-plus-penalty, the usual rival in the literature."""

from heliocell.control.interfaces import Agent, Cells, Report
from heliocell.control.policies.base import Policy
from heliocell.support.arrays import Ints


class MaxWeightAgent(Agent):
    may_be_asked_what_if = True

    def report(self, battery: Ints, queues: Ints) -> Report:
        network = self.cells.network
        weight = network.queue_weight[self.cells.users] * queues
        return Report(network.control.tradeoff * (battery == 0), weight, weight)


class MaxWeight(Policy):
    beams = "slnr"
    values_best_user = True
    control_keys = ("tradeoff",)

    def agent(self, cells: Cells) -> Agent:
        return MaxWeightAgent(cells)
