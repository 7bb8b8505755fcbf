"""The terms behind a station's own decision."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from heliocell.control.messages import Bid, Transmission, Verdict
from heliocell.control.station.sending.sender import Sender
from heliocell.model.network import Network


class DecisionTerms(NamedTuple):
    """The harms are those of the option that the verdict is about."""

    verdict: Verdict
    weights: Sequence[float]
    success: list[float]  # of each user, with the beam that suits the station best for that user
    harms: dict[int, float]  # to the cluster's other stations
    outside_harm: float


def explain(
    sending: Sender, network: Network, bid: Bid, sent: Transmission | None
) -> DecisionTerms:
    assert bid.csi is not None
    weights, prices = sending.weights(bid), sending.prices_for(bid)
    success = []
    for user, weight in enumerate(weights):
        # A user with no weight is shown with its matched filter.
        judged_by = prices if weight > 0 else prices._replace(victims=[])
        option = sending.options.best([(user, weight)], bid.csi, judged_by)
        success.append(sending.appraise(bid, option).success if option else 0.0)

    harms: dict[int, float] = defaultdict(float)
    if option := sent or sending.best_option(bid):
        cluster_users = network.cluster_users(int(network.cluster_of[bid.station]))
        powers = sending.appraise(bid, option).powers
        for victim in prices.victims:
            station = network.station_of.item(cluster_users[victim.row])
            harms[station] += victim.harm(powers[victim.row])
    outside_harm = prices.outside_harm if option else 0.0
    return DecisionTerms(sending.verdict(bid, sent), weights, success, harms, outside_harm)
