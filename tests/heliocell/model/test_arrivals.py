import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from heliocell import InputError, load_scenario
from heliocell.model.arrivals import harvest_timeline, packet_timeline
from tests.support.sites import ONE_CELL, TARIFF


def packets(slots, **traffic):
    return packet_timeline(load_scenario("two-users", {"traffic": traffic})).window(0, slots)


@pytest.mark.parametrize(
    ("process", "variance", "correlation"),
    [("bernoulli", 0.21, 0), ("poisson", 0.3, 0), ("bursts", 0.21, 1 - 0.1 / 0.7)],
)
def test_processes_have_their_statistics(process, variance, correlation):
    counts = packets(60_000, process=process, rate=0.3)[:, 0]
    assert counts.mean() == pytest.approx(0.3, abs=0.02)
    assert counts.var() == pytest.approx(variance, abs=0.02)
    assert np.corrcoef(counts[1:], counts[:-1])[0, 1] == pytest.approx(correlation, abs=0.02)


def test_rates_can_be_set_per_user_and_station():
    scenario = load_scenario(
        "lab4", {"station.bs1.harvest_rate": 0, "station.bs0.users.ue1.rate": 1}
    )
    assert list(harvest_timeline(scenario).window(0, 99).any(axis=0)) == [True, False, True, True]
    assert list(packet_timeline(scenario).window(0, 99).all(axis=0)[:3]) == [False, True, False]


def test_looking_ahead_changes_no_draw():
    scenario = load_scenario("lab4")
    stepwise = harvest_timeline(scenario)
    whole = harvest_timeline(scenario).window(0, 900)
    assert (whole == [stepwise.at(slot) for slot in range(900)]).all()


@pytest.mark.parametrize(
    "data",
    [
        b"ue0,ue1\n1,0.5\n0,0.5\n2,0\n",
        b"1,0.5\n0,0.5\n2,0",
        b"slot,UE1,ue0\r\n0,0.5,1\r\n1,0.5,0\r\n\r\n2,0,2\r\n,,\r\n",
        "My trace\nue0;ue1\n1;0,5\n0;0,5\n2;0\n".encode("utf-16"),
        b'\xef\xbb\xbfsep=|\n"ue0"| "ue1"\n1|0.5\n0|0.5\n2|0\n',
    ],
)
def test_a_trace_repeats_and_its_fractions_accumulate(tmp_path, data):
    (tmp_path / "trace.csv").write_bytes(data)
    counts = packets(600, trace=str(tmp_path / "trace.csv"))
    assert counts.tolist() == [[1, 0], [0, 1], [2, 0]] * 200


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "is empty"),
        ("ue0,ue1", "no row of numbers"),
        ("ue0,ue7\n1,1", "0 columns named 'ue1'"),
        ("1,1\n1,-2", "line 2: '-2' is not a count"),
        ("1,1\n1", "line 2: has 1 values, not 2"),
        ("0,5\n0,25", "decimal commas. Add a header"),
        ("1,1,1", "has 3 columns"),
    ],
)
def test_a_bad_trace_names_its_cause(tmp_path, text, cause):
    (tmp_path / "trace.csv").write_text(text)
    with pytest.raises(InputError, match=f"traffic.trace: .*trace.csv: .*{cause}"):
        packets(1, trace=str(tmp_path / "trace.csv"))


@given(st.binary(max_size=40) | st.text('01.,;-e"\n\t ue', max_size=40).map(str.encode))
def test_any_trace_gives_counts_or_an_input_error(tmp_path, data):
    (tmp_path / "trace.csv").write_bytes(data)
    try:
        counts = packets(5, trace=str(tmp_path / "trace.csv"))
    except InputError:
        return
    assert counts.shape == (5, 2) and (counts >= 0).all()


def test_megabits_follow_the_days_shape_from_the_starting_hour():
    keys = {"traffic.mbps": 6000, "traffic.daily": "earth", "energy.seconds_per_slot": 3.6}
    arrivals = packet_timeline(load_scenario(TARIFF, keys | {"energy.start": "12-06 06:00"}))
    by_hour = arrivals.window(0, 24_000).reshape(24, -1).mean(axis=1)
    assert by_hour[[0, 6, 16]] == pytest.approx([75, 320, 500], rel=0.02)


def mixed_arrivals(slots, keys=()):
    users = [
        {"name": "web", "process": "files", "file_kb": 15, "mbps": 6},
        {"name": "plain"},
        {"name": "call", "process": "periodic", "rate": 0.05},
        {"name": "download", "process": "files"},
    ]
    users = [user | {"position_m": [50, 0]} for user in users]
    scenario = load_scenario(ONE_CELL, {"station.bs0.users": users, **dict(keys)})
    return packet_timeline(scenario).window(0, slots).T


def test_each_user_has_its_own_process_and_load():
    web, plain, call, download = arrivals = mixed_arrivals(200_000)
    assert arrivals.mean(axis=1) == pytest.approx([0.5, 0.3, 0.05, 0.3], rel=0.15)
    assert np.gcd.reduce(web) == 10 and np.gcd.reduce(download) == 334
    assert plain.var() == pytest.approx(0.3, rel=0.03)
    assert set(np.diff(np.flatnonzero(call))) == {20}


def test_files_and_calls_follow_the_day():
    keys = {"traffic.daily": [1] * 12 + [0.25] * 12, "energy.seconds_per_slot": 1}
    web, _, call, _ = mixed_arrivals(86_400, keys).reshape(4, 2, -1).mean(axis=2)
    assert (*web, *call) == pytest.approx((0.5, 0.125, 0.05, 0.0125), rel=0.1)
