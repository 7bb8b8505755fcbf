"""Every field of the cores' messages crosses the wire, and a bad one is refused."""

import numpy as np
import pytest

from heliocell.control.messages import (
    Announcement,
    Bid,
    ClusterUsage,
    Command,
    Grant,
    MeterReading,
    NetworkPrices,
    Prices,
    SlotsPowered,
    StandingOrder,
    StationState,
    Transmission,
    Usage,
    UserTotals,
    Verdict,
)
from heliocell.wire import frames, meter, price_frames, radio_messages
from heliocell.wire.shapes import StationShape
from heliocell.wire.v1 import backhaul_pb2

SHAPE = StationShape(station=1, users=2, cluster_users=3, antennas=2, stations=4)
CHANNELS = (np.arange(6).reshape(3, 2) + 0.1j).astype(np.complex64)
CSI = CHANNELS.tobytes()
GAINS = np.arange(1.0, 9).reshape(2, 4)
ON, IDLE, LATE, UNHEARD = np.eye(4, dtype=bool)
SERVED = Transmission(1, CHANNELS[0].tobytes())
BID = Bid(1, "a", 7, 10.0, 0.1, [1 / 3, 2], [3, 4], CSI, GAINS, True)
STATE = StationState(
    "a", 7, 10.0, CSI, [1, 2], [3, 4], 2, 1, True, SlotsPowered(5, 6, b"\x07"), GAINS
)
STATE = STATE._replace(user_totals=UserTotals([1, 2], [3, 4], [5, 6]), last_on_order=True)
ORDER = StandingOrder(50, 1, [1, 2], [3, 4], [True, False])
VERDICT = Verdict(True, 1, 0.9, 3.0, 1.0, 0.5)


def table(*shape):
    return np.random.default_rng(sum(shape)).random((6, *shape))


USAGE = Usage(1, "a", 49, 10.0, table(), table(2), 2 * table(2), table(3), GAINS, VERDICT)
PRICES = Prices("a", 49, table(2, 16), table(3), 2 * table(3), table())


def crossed(message):
    return type(message).FromString(message.SerializeToString())


def read_state(state, faults):
    message = crossed(radio_messages.write_state(state))
    return radio_messages.read_state(message, SHAPE, lambda kind, detail: faults.append(kind))


@pytest.mark.parametrize("bid", [BID, Bid(1, "a", 0, 0.0, -1, [1, 2], [1, 2], CSI)])
@pytest.mark.parametrize("to_cm", [True, False])
def test_a_bid_crosses(bid, to_cm):
    sent = bid if to_cm else bid._replace(csi=None)
    frame = crossed(frames.write_bid(sent, to_cm))
    np.testing.assert_equal(frames.read_bid(frame, SHAPE, to_cm), sent)
    # This is the one kind of weight that a daemon of the first release reads.
    assert frame.bid.weights == (bid.schedule_weights if to_cm else bid.dtx_weights)


@pytest.mark.parametrize("flags", [(), (IDLE, LATE, UNHEARD, True)])
def test_an_announcement_crosses(flags):
    sent = Announcement("a", 7, ON, [1, 2, 3], *flags)
    frame = crossed(frames.write_announcement(sent))
    np.testing.assert_equal(frames.read_announcement(frame, SHAPE), sent)


@pytest.mark.parametrize(("served", "source"), [(SERVED, 2), (None, 0)])
def test_a_grant_and_a_command_cross(served, source):
    grant, command = (
        Grant("a", 7, served, [1, 2], ON, bool(source), not source),
        Command(1, "a", 7, source, served, ORDER if source else None),
    )
    np.testing.assert_equal(frames.read_grant(crossed(frames.write_grant(grant)), SHAPE), grant)
    message = crossed(radio_messages.write_command(command))
    np.testing.assert_equal(radio_messages.read_command(message, 1), command)


@pytest.mark.parametrize(
    "state", [STATE, STATE._replace(powered=None, gains=None, user_totals=None)]
)
def test_a_state_crosses(state):
    np.testing.assert_equal(read_state(state, faults := []), state)
    assert not faults


def test_a_meter_reading_crosses_as_the_documented_json():
    payload = b'{"run":"9f2c","slot":256,"level":3,"first_slot":255,"harvest":[0,1]}'
    assert meter.read_reading(payload) == MeterReading("9f2c", 256, 3, 255, [0, 1])
    assert meter.write_reading(meter.read_reading(payload)) == payload
    with pytest.raises(ValueError, match="greater than or equal to 0"):
        meter.read_reading(payload.replace(b":3", b":-3"))


def test_a_channel_that_is_not_a_number_counts_as_zero():
    csi = CHANNELS.copy()
    csi[0] = np.nan, -np.inf
    read = read_state(STATE._replace(csi=csi.tobytes()), faults := [])
    assert read.csi == bytes(16) + CSI[16:]
    assert faults == ["nan_channel"]


@pytest.mark.parametrize(
    "changes",
    [
        {"run": ""},
        {"deadline_ms": -1},
        {"deadline_ms": np.nan},
        {"queues": [1]},
        {"csi": CSI[8:]},
        {"user_totals": UserTotals([1, 2], [3], [5, 6])},
    ],
)
def test_a_bad_state_is_refused(changes):
    with pytest.raises(ValueError):
        read_state(STATE._replace(**changes), [])


@pytest.mark.parametrize(
    "changes",
    [
        {"on_price": np.nan},
        {"dtx_weights": [1, np.inf]},
        {"schedule_weights": [1]},
        {"csi": None},
        {"gains": GAINS[:1]},
    ],
)
def test_a_bad_bid_is_refused(changes):
    with pytest.raises(ValueError):
        frames.read_bid(frames.write_bid(BID._replace(**changes), True), SHAPE, True)


def test_a_grant_for_a_user_that_the_station_lacks_is_refused():
    frame = backhaul_pb2.Frame(
        grant=backhaul_pb2.Grant(on=True, user=2, beam=bytes(16), tolls=[0, 0])
    )
    with pytest.raises(ValueError, match="no user number 2"):
        frames.read_grant(frame, SHAPE)


@pytest.mark.parametrize("usage", [USAGE, USAGE._replace(gains=None, verdict=Verdict())])
def test_usage_crosses_to_the_cm_and_on_to_the_bsc(usage):
    frame = crossed(price_frames.write_usage(usage))
    np.testing.assert_equal(price_frames.read_usage(frame, SHAPE), usage)
    report = ClusterUsage(0, "a", 98, 10.0, [usage])
    frame = crossed(price_frames.write_cluster_usage(report))
    np.testing.assert_equal(price_frames.read_cluster_usage(frame, 0, {1: SHAPE}), report)
    with pytest.raises(ValueError, match="not in that cluster"):
        price_frames.read_cluster_usage(frame, 0, {2: SHAPE})


def test_prices_cross_to_the_cm_and_on_to_the_agent():
    answer = NetworkPrices("a", 49, table(4), table(2))
    frame = crossed(price_frames.write_network_prices(answer))
    np.testing.assert_equal(price_frames.read_network_prices(frame, SHAPE, 2), answer)
    frame = crossed(price_frames.write_prices(PRICES))
    np.testing.assert_equal(price_frames.read_prices(frame, SHAPE), PRICES)


@pytest.mark.parametrize("stake", [table(2), -table(3), np.nan * table(3), np.inf * table(3)])
def test_bad_prices_are_refused(stake):
    with pytest.raises(ValueError, match="stake"):
        price_frames.read_prices(price_frames.write_prices(PRICES._replace(stake=stake)), SHAPE)


def test_prices_of_many_phases_arrive_whole_and_a_peer_with_six_reads_their_mean():
    rng = np.random.default_rng(0)
    prices = Prices("a", 3, rng.random((20, 2, 16)), *rng.random((2, 20, 3)), rng.random(20))
    frame = price_frames.write_prices(prices)
    np.testing.assert_equal(price_frames.read_prices(frame, SHAPE._replace(phases=20)), prices)
    frame.prices.ClearField("by_phase")  # A released peer knows nothing of it.
    for phases in (6, 20):
        read = price_frames.read_prices(frame, SHAPE._replace(phases=phases))
        assert read.stake == pytest.approx(np.tile(prices.stake.mean(axis=0), (phases, 1)))
