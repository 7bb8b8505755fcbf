"""The base class of every policy, built in or a user's own."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

from heliocell.control.interfaces import Agent, Cells, PatternChooser, Scheduler
from heliocell.model.network import Network
from heliocell.scenario.settings.physics import Beams


class Policy(ABC):
    """Subclass this and override `agent`. The other two tiers default to the paper's."""

    beams: Beams = "zf"

    @abstractmethod
    def agent(self, cells: Cells) -> Agent: ...

    # The other tiers' modules load compiled code, which agents do without.

    def bsc(self, network: Network) -> PatternChooser:
        from heliocell.control.network.chooser import SearchChooser

        return SearchChooser(network)

    def cm(self, network: Network, clusters: Sequence[int]) -> Scheduler:
        from heliocell.control.cluster.scheduler import JointScheduler

        return JointScheduler(network, clusters)
