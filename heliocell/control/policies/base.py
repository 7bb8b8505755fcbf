"""The base class of every policy, built in or a user's own."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

from heliocell.control.interfaces import Agent, Cells, PatternChooser, Scheduler
from heliocell.control.policies.parameters import checked_values, parameters_of
from heliocell.model.network import Network
from heliocell.scenario.settings.radio import Beams


class Policy(ABC):
    """A way to control the network: an agent part, a BSC part and a CM part.

    Subclass this and override `agent`. The other two parts default to the paper's. An attribute
    that is a `Parameter` is a key of [policy].
    """

    beams: Beams = "zf"
    # How the BSC part decides, so that a CM or an agent without it can decide likewise.
    values_best_user: bool = False  # A station is worth its best user, not the sum of them.
    has_random_dtx: bool = False  # Stations are on at random, whatever they bid.
    has_own_upper_tiers: bool = False  # Set on loading: a user wrote its BSC part or its CM part.
    # In the paper's units, its on-price is that of the lowest power level, and not of full power.
    chooses_power_level: bool = False

    # A built-in policy's parameters are older than [policy], and are these keys of [control].
    control_keys: tuple[str, ...] = ()

    def __init__(self, **parameters: object) -> None:
        """As in `Patient(patience=2)`. A scenario's [policy] goes before these."""
        if parameters:
            vars(self).update(
                checked_values(parameters_of(type(self)), parameters, type(self).__name__)
            )

    @abstractmethod
    def agent(self, cells: Cells) -> Agent: ...

    # The other tiers' modules load compiled code, which agents do without.

    def bsc(self, network: Network) -> PatternChooser:
        from heliocell.control.network.chooser import SearchChooser

        return SearchChooser(network, self.values_best_user)

    def cm(self, network: Network, clusters: Sequence[int]) -> Scheduler:
        from heliocell.control.cluster.scheduler import ClusterScheduler

        return ClusterScheduler(network, clusters)
