"""What a CM shows of its last schedule. The runners-up are worked out only when asked for."""

import numpy as np

from heliocell.control.cluster.core import ClusterSnapshot
from heliocell.control.cluster.scheduler import ClusterScheduler
from heliocell.model.network import Network
from heliocell.runtime.services import not_yet
from heliocell.support.arrays import Ints
from heliocell.wire.v1.inspect_pb2 import Choice, ScheduleView

_RUNNERS_UP = 5


def schedule_view(last: ClusterSnapshot | None, network: Network, cluster: int) -> ScheduleView:
    if last is None:
        raise not_yet()
    scheduler, served = ClusterScheduler(network, [cluster]), last.user[last.user >= 0]

    def choice(users: Ints) -> Choice:
        success, _ = scheduler.assess(last.on, users, last.csi)
        names = [network.user_names[k] for k in users]
        return Choice(
            users=names, success=success.tolist(), value=float(last.weight[users] @ success)
        )

    others = [
        choice(np.where(served == k, rival, served))
        for k in served
        for rival in np.flatnonzero(network.station_of == network.station_of[k])
        if rival != k
    ]
    return ScheduleView(
        run=last.run,
        slot=last.slots_done,
        cluster=network.cluster_names[cluster],
        on=[network.station_names[b] for b in network.station_of[served]],
        chosen=choice(served),
        runners_up=sorted(others, key=lambda each: -each.value)[:_RUNNERS_UP],
        alone=last.without_bsc,
        by_prices=last.by_prices,
    )
