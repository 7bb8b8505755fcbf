import pytest

from heliocell import load_scenario
from heliocell.results.advice import advise
from heliocell.results.deadlines import DeadlineCounts
from heliocell.results.latency import LatencyHistogram
from testbed.doctor.jitter import describe_jitter


def advice(late_share, latency_ms, **keys):
    latency = LatencyHistogram()
    latency.add(latency_ms / 1000)
    return advise(load_scenario("lab4", {"radio.slot_ms": 2} | keys), late_share, latency)


def test_a_few_late_commands_need_no_advice():
    assert advice(0.04, 1) is None


@pytest.mark.parametrize(("latency_ms", "slot_ms"), [(1, 5), (3, 10), (7, 50)])
def test_advice_names_a_slot_that_the_latency_fits(latency_ms, slot_ms):
    assert f"--set radio.slot_ms={slot_ms}." in advice(0.5, latency_ms)


def test_the_station_loop_is_named_only_to_those_who_are_not_in_it():
    assert "control.loop=station" in advice(0.5, 3)
    assert "control.loop" not in advice(0.5, 3, **{"control.loop": "station"})


def test_jitter_is_judged_against_the_slot():
    jitter_ms = {"median": 0.1, "p99": 3, "max": 9}
    assert "radio.slot_ms = 5 or more" in describe_jitter(jitter_ms, 1)[1]
    assert "leaves room" in describe_jitter(jitter_ms, 10)[1]


def test_a_silent_agent_was_late_if_it_comes_back_and_absent_if_it_is_lost():
    counts = DeadlineCounts(stations=3)
    for _ in range(5):
        counts.close_slot({0, 1}, lambda station: True)
    assert (counts.late, counts.surely_late) == (10, 0)
    counts.heard(0)
    counts.close_slot({1}, lambda station: False)
    assert (counts.in_time, counts.late, counts.surely_late, counts.absent) == (7, 5, 5, 6)
