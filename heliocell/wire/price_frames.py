"""The messages that carry slow prices, as protobuf frames and back.

Each reader raises `ValueError` for a frame that cannot be used.
"""

from collections.abc import Mapping

from heliocell.control.messages import ClusterUsage, NetworkPrices, Prices, Usage, Verdict
from heliocell.control.prices import LEVELS, PHASES
from heliocell.support.arrays import Floats
from heliocell.wire.arrays import checked_deadline, pack_prices, unpack_gains, unpack_prices
from heliocell.wire.shapes import StationShape
from heliocell.wire.v1 import backhaul_pb2
from heliocell.wire.v1.backhaul_pb2 import Frame

_Body = backhaul_pb2.Usage | backhaul_pb2.NetworkPrices | backhaul_pb2.Prices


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
    body = backhaul_pb2.NetworkPrices()
    _write_arrays(body, activity=prices.activity, outside_harm=prices.outside_harm)
    return Frame(run=prices.run, slot=prices.slot, network_prices=body)


def read_network_prices(frame: Frame, shape: StationShape, cluster_stations: int) -> NetworkPrices:
    sizes = {"activity": (shape.stations,), "outside_harm": (cluster_stations,)}
    return NetworkPrices(frame.run, frame.slot, *_read_arrays(frame.network_prices, shape, sizes))


def write_prices(prices: Prices) -> Frame:
    body = backhaul_pb2.Prices()
    _write_arrays(
        body,
        interference=prices.interference,
        stake=prices.stake,
        fragility=prices.fragility,
        outside_harm=prices.outside_harm,
    )
    return Frame(run=prices.run, slot=prices.slot, prices=body)


def read_prices(frame: Frame, shape: StationShape) -> Prices:
    sizes = {
        "interference": (shape.users, len(LEVELS)),
        "stake": (shape.cluster_users,),
        "fragility": (shape.cluster_users,),
        "outside_harm": (),
    }
    return Prices(frame.run, frame.slot, *_read_arrays(frame.prices, shape, sizes))


def _usage_body(usage: Usage) -> backhaul_pb2.Usage:
    body = backhaul_pb2.Usage(
        station=usage.station,
        slot=usage.slot,
        gains=None if usage.gains is None else usage.gains.ravel().tolist(),
        verdict=backhaul_pb2.Verdict(**usage.verdict._asdict()),
    )
    _write_arrays(
        body,
        activity=usage.activity,
        stake=usage.stake,
        fragility=usage.fragility,
        leakage=usage.leakage,
    )
    return body


def _usage(frame: Frame, body: backhaul_pb2.Usage, shape: StationShape) -> Usage:
    verdict = body.verdict
    if verdict.user >= shape.users:
        raise ValueError(f"there is no user number {verdict.user}")
    user = verdict.user if verdict.HasField("user") else None
    own, of_cluster = (shape.users,), (shape.cluster_users,)
    sizes = {"activity": (), "stake": own, "fragility": own, "leakage": of_cluster}
    activity, stake, fragility, leakage = _read_arrays(body, shape, sizes)
    return Usage(
        shape.station,
        frame.run,
        body.slot,
        checked_deadline(frame.deadline_ms),
        activity,
        stake,
        fragility,
        leakage,
        unpack_gains(body.gains, shape.users, shape.stations),
        Verdict(verdict.on, user, verdict.success, verdict.worth, verdict.price, verdict.harm),
    )


def _write_arrays(body: _Body, **arrays: Floats) -> None:
    """Each is [phases, ...]. A peer that expects other phases can still read their mean."""
    for name, values in arrays.items():
        if len(values) != PHASES:
            setattr(body.by_phase, name, pack_prices(values))
        setattr(body, name, pack_prices(_with_phases(values, PHASES)))


def _read_arrays(
    body: _Body, shape: StationShape, sizes: Mapping[str, tuple[int, ...]]
) -> list[Floats]:
    """`sizes` are those of one phase."""
    arrays = []
    for name, size in sizes.items():
        values, by_phase = (
            unpack_prices(getattr(body, name), (PHASES, *size), name),
            getattr(body.by_phase, name),
        )
        if len(by_phase) == shape.phases * values[0].nbytes:
            values = unpack_prices(by_phase, (shape.phases, *size), name)
        arrays.append(_with_phases(values, shape.phases))
    return arrays


def _with_phases(values: Floats, phases: int) -> Floats:
    return values if len(values) == phases else values.mean(0, keepdims=True).repeat(phases, 0)
