"""A CM's daemon: its core, with a stream to each of its agents and one from the BSC."""

from functools import partial

from cluster_manager.inspection import schedule_view
from heliocell.control.cluster.core import ClusterCore
from heliocell.control.messages import Grant, Message, Node
from heliocell.control.policies.warm_up import warm_bsc, warm_cm
from heliocell.runtime.tier_daemon import TierDaemon
from heliocell.scenario.schema import Scenario
from heliocell.support.errors import find
from heliocell.wire.frames import read_announcement, read_bid, write_grant
from heliocell.wire.roster import Roster
from heliocell.wire.shapes import StationShape
from heliocell.wire.v1.backhaul_pb2 import Frame


class CmDaemon(TierDaemon[ClusterCore]):
    def __init__(self, scenario: Scenario, name: str) -> None:
        roster = Roster(scenario)
        cluster = find(name, scenario.clusters, "cluster")
        super().__init__(scenario, roster, roster.cms[cluster])
        policy, network = self.policy, self.network
        warm_cm(network, cluster)
        warm_bsc(network)  # Without the BSC, a CM runs that part too.
        self.core = core = ClusterCore(policy, network, cluster, self._send, self.begin_slot)
        shapes = [StationShape.of(network, b) for b in network.members[cluster].tolist()]
        self._agents = {
            shape.station: self.accept_from(
                roster.agents[shape.station], partial(self._receive_bid, shape)
            )
            for shape in shapes
        }
        self.connect_to(roster.bsc, lambda frame: self.deliver(read_announcement(frame, shapes[0])))
        self.views["Schedule"] = lambda request: schedule_view(core.snapshot(), network, cluster)

    def adopt_policy(self) -> None:
        self.core.adopt(self.policy)

    def _receive_bid(self, shape: StationShape, frame: Frame) -> None:
        self.deliver(read_bid(frame, shape, at_cm=True))

    def _send(self, agent: Node, message: Message) -> None:
        assert isinstance(message, Grant)
        self._agents[agent.number].send(write_grant(message))
