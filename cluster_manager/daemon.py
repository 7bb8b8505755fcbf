"""A CM's daemon in the cluster loop."""

from cluster_manager.inspection import schedule_view
from cluster_manager.links import CmLinks
from heliocell.control.cluster.core import ClusterCore
from heliocell.control.policies.warm_up import warm_bsc, warm_cm, warm_priced_search
from heliocell.runtime.tier_daemon import TierDaemon
from heliocell.scenario.schema import Scenario
from heliocell.support.errors import find
from heliocell.wire.roster import Roster


class CmDaemon(TierDaemon[ClusterCore]):
    def __init__(self, scenario: Scenario, name: str) -> None:
        roster = Roster(scenario)
        cluster = find(name, scenario.clusters, "cluster")
        super().__init__(scenario, roster, roster.cms[cluster])
        policy, network, send = self.policy, self.network, CmLinks(self, cluster).send
        warm_cm(network, cluster)
        warm_bsc(network)  # Without the BSC, a CM runs that part too.
        if scenario.has_deadlines:  # In lockstep few runs need it, and a slot can wait for it.
            warm_priced_search(network, cluster)
        self.core = core = ClusterCore(policy, network, cluster, send, self.begin_slot)
        self.views["Schedule"] = lambda request: schedule_view(core.snapshot(), network, cluster)

    def adopt_policy(self) -> None:
        self.core.adopt(self.policy)
