"""What a CM shows of its last schedule. The runners-up are worked out only when asked for."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from heliocell.control.cluster.scheduler import JointScheduler
from heliocell.runtime.services import not_yet
from heliocell.support.arrays import Bools, Floats, Ints, Samples
from heliocell.wire.v1.inspect_pb2 import Choice, ScheduleView, ViewRequest

if TYPE_CHECKING:
    from cluster_manager.daemon import CmDaemon

_RUNNERS_UP = 5


class ClusterDecision(NamedTuple):
    on: Bools
    weight: Floats
    csi: Samples
    user: Ints


def schedule_view(cm: "CmDaemon", request: ViewRequest) -> ScheduleView:
    if cm.decision is None:
        raise not_yet()
    network, (on, weight, csi, user) = cm.network, cm.decision
    scheduler, served = JointScheduler(network, [cm.cluster]), user[user >= 0]

    def choice(users: Ints) -> Choice:
        success, _ = scheduler.assess(on, users, csi)
        names = [network.user_names[k] for k in users]
        return Choice(users=names, success=success.tolist(), value=float(weight[users] @ success))

    others = [
        choice(np.where(served == k, rival, served))
        for k in served
        for rival in np.flatnonzero(network.station_of == network.station_of[k])
        if rival != k
    ]
    return ScheduleView(
        run=cm.run,
        slot=cm.slots_done,
        cluster=cm.me.name,
        on=[network.station_names[b] for b in network.station_of[served]],
        chosen=choice(served),
        runners_up=sorted(others, key=lambda each: -each.value)[:_RUNNERS_UP],
        alone=cm.in_fallback,
    )
