"""Drift-plus-penalty, the usual rival in the literature."""

from heliocell.control.policy import Agent, Cells, PatternChooser, Policy, Report
from heliocell.model.arrays import Ints
from heliocell.model.network import Network


class MaxWeightAgent(Agent):
    def report(self, battery: Ints, queues: Ints) -> Report:
        network = self.cells.network
        weight = network.queue_weight[self.cells.users] * queues
        return Report(network.control.tradeoff * (battery == 0), weight, weight)


class MaxWeight(Policy):
    beams = "slnr"

    def agent(self, cells: Cells) -> Agent:
        return MaxWeightAgent(cells)

    def bsc(self, network: Network) -> PatternChooser:
        from heliocell.control.patterns import SearchChooser

        return SearchChooser(network, by_best_user=True)
