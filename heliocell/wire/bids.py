"""The agents' latest bids, as the report that a policy takes."""

import math

from heliocell.control.interfaces import Report
from heliocell.model.network import Network
from heliocell.wire.arrays import checked_numbers, take_gains
from heliocell.wire.v1.backhaul_pb2 import Bid


class BidBook:
    """A tier gets one weight for each user, which stands for both of a report's."""

    def __init__(self, network: Network) -> None:
        self._network = network
        empty = Report.empty(network)
        self.report = Report(empty.on_price, empty.dtx_weight, empty.dtx_weight)
        self._users = [network.users_of(b) for b in range(network.station_count)]

    def enter(self, station: int, bid: Bid) -> None:
        users = self._users[station]
        if not math.isfinite(bid.on_price):
            raise ValueError(f"the on-price is {bid.on_price}")
        weights = checked_numbers(bid.weights, users.stop - users.start, "the weights")
        take_gains(self._network, station, bid.gains)
        self.report.on_price[station] = bid.on_price
        self.report.dtx_weight[users] = weights

    def withdraw(self, station: int) -> None:
        self.report.on_price[station] = 0
        self.report.dtx_weight[self._users[station]] = 0
