"""A CM's streams, and the messages that cross them, in either loop."""

from functools import partial
from typing import Any

from heliocell.control.messages import ClusterUsage, Grant, Message, Node, Prices
from heliocell.runtime.tier_daemon import TierDaemon
from heliocell.wire.frames import read_announcement, read_bid, write_grant
from heliocell.wire.price_frames import (
    read_network_prices,
    read_usage,
    write_cluster_usage,
    write_prices,
)
from heliocell.wire.shapes import StationShape
from heliocell.wire.v1.backhaul_pb2 import Frame


class CmLinks:
    def __init__(self, daemon: TierDaemon[Any], cluster: int) -> None:
        self._daemon, network, roster = daemon, daemon.network, daemon.roster
        self._has_fast_path = network.control.loop == "cluster"
        self._shapes = [StationShape.of(network, b) for b in network.members[cluster].tolist()]
        self._agents = {
            shape.station: daemon.accept_from(
                roster.agents[shape.station], partial(self._receive_from_agent, shape)
            )
            for shape in self._shapes
        }
        self._bsc = daemon.connect_to(roster.bsc, self._receive_from_bsc)

    def send(self, receiver: Node, message: Message) -> None:
        if isinstance(message, Grant):
            self._agents[receiver.number].send(write_grant(message))
        elif isinstance(message, Prices):
            self._agents[receiver.number].send(write_prices(message))
        else:
            assert isinstance(message, ClusterUsage)
            self._bsc.send(write_cluster_usage(message))

    def _receive_from_agent(self, shape: StationShape, frame: Frame) -> None:
        if self._has_fast_path and frame.HasField("bid"):
            self._daemon.deliver(read_bid(frame, shape, at_cm=True))
        else:
            self._daemon.deliver(read_usage(frame, shape))

    def _receive_from_bsc(self, frame: Frame) -> None:
        shape = self._shapes[0]
        if self._has_fast_path and frame.HasField("pattern"):
            self._daemon.deliver(read_announcement(frame, shape))
        else:
            self._daemon.deliver(read_network_prices(frame, shape, len(self._shapes)))
