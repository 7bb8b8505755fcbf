"""Loads each tier's compiled code on a made-up slot, so that no real slot has to wait for it.

All kernels are loaded whatever the policy, as a live switch or an inspection may need any of them.
"""

import numpy as np

from heliocell.control.cluster.core import empty_csi
from heliocell.control.cluster.priced_search import PricedScheduler
from heliocell.control.cluster.pricing import ClusterPricing
from heliocell.control.cluster.scheduler import ClusterScheduler
from heliocell.control.interfaces import Report
from heliocell.control.network.tolls import TollingChooser
from heliocell.model.network import Network
from heliocell.support.kernel_cache import compiling


def warm_bsc(network: Network) -> None:
    report = Report.empty(network)
    report.dtx_weight[0] = 1
    with compiling("bsc"):
        chooser = TollingChooser(network)
        chooser.choose(0, report)
        chooser.explain(0)


def warm_cm(network: Network, cluster: int) -> None:
    on, csi = network.cluster_of == cluster, empty_csi(network)
    with compiling("cm"):
        scheduler = ClusterScheduler(network, [cluster])
        scheduler.schedule(0, on, np.ones(network.user_count), csi)
        scheduler.assess(on, network.first_user[:-1][on], csi)
        pricing = ClusterPricing(network, cluster)
        outlook = pricing.outlook([], pricing.unanswered)
        PricedScheduler(network, cluster).schedule(0, outlook, Report.empty(network), csi)
