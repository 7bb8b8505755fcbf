"""The `cell` policy: each station solves its own cell, and pays a toll for harming others."""

from heliocell.control.interfaces import Agent, Cells, PatternChooser
from heliocell.control.policies.base import Policy
from heliocell.control.station.assembly import cell_agent
from heliocell.control.station.value.waiting import RuleAgent, WaitingRule
from heliocell.model.network import Network


class Cell(Policy):
    beams = "slnr"
    values_best_user = True
    chooses_power_level = True
    control_keys: tuple[str, ...] = ("on_probability",)

    def agent(self, cells: Cells) -> Agent:
        return cell_agent(cells)

    def bsc(self, network: Network) -> PatternChooser:
        from heliocell.control.network.tolls import TollingChooser

        return TollingChooser(network)


def waiting_by(rule: type[WaitingRule]) -> type[Policy]:
    """A rival that has all of `cell` but its choice of when to send."""

    class Rival(Cell):
        chooses_power_level = False  # Its offers price each level.
        control_keys = rule.control_keys

        def agent(self, cells: Cells) -> Agent:
            return RuleAgent(cells, rule)

    return Rival
