"""Loads a tier's compiled code with a throwaway part, so that no slot has to wait for it."""

import numpy as np

from heliocell.control.cluster.core import empty_csi
from heliocell.control.cluster.scheduler import JointScheduler
from heliocell.control.interfaces import Report
from heliocell.control.network.tolls import TollingChooser
from heliocell.control.policies.base import Policy
from heliocell.model.network import Network
from heliocell.support.kernel_cache import compiling


def warm_bsc(policy: Policy, network: Network) -> None:
    report = Report.empty(network)
    report.dtx_weight[0] = 1
    with compiling("bsc"):
        policy.bsc(network).choose(0, report)
        widest = TollingChooser(network)  # A live switch or an explanation may need any kernel.
        widest.choose(0, report)
        widest.explain(0)


def warm_cm(policy: Policy, network: Network, cluster: int) -> None:
    on, weight = network.cluster_of == cluster, np.ones(network.user_count)
    with compiling("cm"):
        policy.cm(network, [cluster]).schedule(0, on, weight, empty_csi(network))
        JointScheduler(network, [cluster]).assess(
            on, network.first_user[:-1][on], empty_csi(network)
        )
