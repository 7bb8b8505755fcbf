"""The messages that carry slow prices, as protobuf frames and back.

Each reader raises `ValueError` for a frame that cannot be used.
"""

from collections.abc import Mapping

from heliocell.control.messages import ClusterUsage, NetworkPrices, Prices, Usage, Verdict
from heliocell.control.prices import LEVELS
from heliocell.wire.arrays import checked_deadline, pack_prices, unpack_gains, unpack_prices
from heliocell.wire.shapes import StationShape
from heliocell.wire.v1 import backhaul_pb2
from heliocell.wire.v1.backhaul_pb2 import Frame


def write_usage(usage: Usage) -> Frame:
    body = _usage_body(usage)
    return Frame(run=usage.run, slot=usage.slot, deadline_ms=usage.deadline_ms, usage=body)


def read_usage(frame: Frame, shape: StationShape) -> Usage:
    return _usage(frame, frame.usage, shape)


def write_cluster_usage(report: ClusterUsage) -> Frame:
    body = backhaul_pb2.ClusterUsage(usages=map(_usage_body, report.usages))
    return Frame(
        run=report.run, slot=report.slot, deadline_ms=report.deadline_ms, cluster_usage=body
    )


def read_cluster_usage(
    frame: Frame, cluster: int, shapes: Mapping[int, StationShape]
) -> ClusterUsage:
    """`shapes` are those of the cluster's stations."""
    usages = []
    for body in frame.cluster_usage.usages:
        if body.station not in shapes:
            raise ValueError(f"station number {body.station} is not in that cluster")
        usages.append(_usage(frame, body, shapes[body.station]))
    return ClusterUsage(cluster, frame.run, frame.slot, checked_deadline(frame.deadline_ms), usages)


def write_network_prices(prices: NetworkPrices) -> Frame:
    body = backhaul_pb2.NetworkPrices(
        activity=pack_prices(prices.activity), outside_harm=pack_prices(prices.outside_harm)
    )
    return Frame(run=prices.run, slot=prices.slot, network_prices=body)


def read_network_prices(frame: Frame, shape: StationShape, cluster_stations: int) -> NetworkPrices:
    body = frame.network_prices
    return NetworkPrices(
        frame.run,
        frame.slot,
        unpack_prices(body.activity, (shape.phases, shape.stations), "activity"),
        unpack_prices(body.outside_harm, (shape.phases, cluster_stations), "outside_harm"),
    )


def write_prices(prices: Prices) -> Frame:
    body = backhaul_pb2.Prices(
        interference=pack_prices(prices.interference),
        stake=pack_prices(prices.stake),
        fragility=pack_prices(prices.fragility),
        outside_harm=pack_prices(prices.outside_harm),
    )
    return Frame(run=prices.run, slot=prices.slot, prices=body)


def read_prices(frame: Frame, shape: StationShape) -> Prices:
    body = frame.prices
    return Prices(
        frame.run,
        frame.slot,
        unpack_prices(body.interference, (shape.phases, shape.users, len(LEVELS)), "interference"),
        unpack_prices(body.stake, (shape.phases, shape.cluster_users), "stake"),
        unpack_prices(body.fragility, (shape.phases, shape.cluster_users), "fragility"),
        unpack_prices(body.outside_harm, (shape.phases,), "outside_harm"),
    )


def _usage_body(usage: Usage) -> backhaul_pb2.Usage:
    return backhaul_pb2.Usage(
        station=usage.station,
        slot=usage.slot,
        activity=pack_prices(usage.activity),
        stake=pack_prices(usage.stake),
        fragility=pack_prices(usage.fragility),
        leakage=pack_prices(usage.leakage),
        gains=None if usage.gains is None else usage.gains.ravel().tolist(),
        verdict=backhaul_pb2.Verdict(**usage.verdict._asdict()),
    )


def _usage(frame: Frame, body: backhaul_pb2.Usage, shape: StationShape) -> Usage:
    verdict = body.verdict
    if verdict.user >= shape.users:
        raise ValueError(f"there is no user number {verdict.user}")
    user = verdict.user if verdict.HasField("user") else None
    return Usage(
        shape.station,
        frame.run,
        body.slot,
        checked_deadline(frame.deadline_ms),
        unpack_prices(body.activity, (shape.phases,), "activity"),
        unpack_prices(body.stake, (shape.phases, shape.users), "stake"),
        unpack_prices(body.fragility, (shape.phases, shape.users), "fragility"),
        unpack_prices(body.leakage, (shape.phases, shape.cluster_users), "leakage"),
        unpack_gains(body.gains, shape.users, shape.stations),
        Verdict(verdict.on, user, verdict.success, verdict.worth, verdict.price, verdict.harm),
    )
