"""Loads each tier's compiled code on a made-up slot, so that no real slot has to wait for it."""

import numpy as np

from heliocell.control.cluster.core import empty_csi
from heliocell.control.cluster.priced_search import PricedScheduler
from heliocell.control.cluster.pricing import ClusterPricing
from heliocell.control.cluster.scheduler import ClusterScheduler
from heliocell.control.interfaces import Report
from heliocell.control.network.tolls import TollingChooser
from heliocell.model.network import Network


def warm_bsc(network: Network) -> None:
    report = Report.empty(network)
    report.dtx_weight[0] = 1
    chooser = TollingChooser(network)
    chooser.choose(0, report)
    chooser.explain(0)


def warm_cm(network: Network, cluster: int) -> None:
    on, csi = network.cluster_of == cluster, empty_csi(network)
    scheduler = ClusterScheduler(network, [cluster])
    scheduler.schedule(0, on, np.ones(network.user_count), csi)
    scheduler.assess(on, network.first_user[:-1][on], csi)


def warm_priced_search(network: Network, cluster: int) -> None:
    pricing = ClusterPricing(network, cluster)
    outlook, csi = pricing.outlook([], pricing.unanswered), empty_csi(network)
    PricedScheduler(network, cluster).schedule(0, outlook, Report.empty(network), csi)
