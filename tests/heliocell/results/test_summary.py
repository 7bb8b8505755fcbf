"""What the figures of an unfinished or endless run rest on."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from heliocell import Simulation, load_scenario
from heliocell.model.periods import LONGEST_PERIOD_SLOTS, PERIODS, Periods
from heliocell.results.latency import LoopLatency
from heliocell.scenario.settings.control import Run
from testbed.result_table import print_result


def stopped_after(slots, planned, warmup):
    """The slot at which counting starts, and the slots at which the trend's periods do."""
    done = 0
    periods = Periods(Run(slots=planned, warmup=warmup), lambda: done)
    while done < slots:
        done += 1
        periods.advance(done)
    return periods.end_of_warm_up(), periods.starts()


def test_a_run_stopped_around_the_end_of_its_warm_up_gives_one_answer(capsys):
    simulation, results = Simulation(load_scenario("lab4", {"run.slots": 20_000})), []
    for stop in (1999, 2001):
        while simulation.world.slot < stop:
            simulation.step()
        results.append(simulation.result())
    before, after = results
    assert after.cost == pytest.approx(before.cost, rel=0.02)
    assert (after.slots, after.planned_slots) == (2001, 20_000) and 950 < after.warmup <= 1000
    assert sum(after.trend_slots) == after.slots - after.warmup
    assert np.average(after.trend["cost"], weights=after.trend_slots) == pytest.approx(after.cost)
    print_result(after, 10)
    said = " ".join(capsys.readouterr().out.split())
    assert f"2,001 of 20,000; the averages are of the last {2001 - after.warmup:,}" in said


@given(st.integers(1, 6000), st.integers(0, 5000))
def test_at_least_half_of_an_unfinished_run_is_counted(slots, warmup):
    first, starts = stopped_after(slots, planned=10**9, warmup=warmup)
    assert first == warmup if slots >= 2 * warmup else 0.45 * slots - 1 <= first <= slots / 2
    assert starts[0] == first and starts == sorted(set(starts)) and starts[-1] < slots
    assert min(slots - first, PERIODS // 2) <= len(starts) <= PERIODS


def test_a_finished_run_keeps_even_a_long_warm_up():
    assert stopped_after(100, planned=100, warmup=80) == (80, list(range(80, 100)))


def test_the_trend_of_an_endless_run_is_of_its_latest_slots():
    first, starts = stopped_after(50 * LONGEST_PERIOD_SLOTS, planned=10**12, warmup=0)
    assert first == 0 and starts == [n * LONGEST_PERIOD_SLOTS for n in range(30, 50)]


def test_recent_latency_shows_a_late_slowdown():
    latency = LoopLatency()
    for second in range(10_000):
        latency.add(0.001 if second < 9960 else 0.05, now=second)
    assert latency.whole_run().summary_ms() == pytest.approx(
        {"median": 1, "p99": 1, "max": 50}, 0.01
    )
    assert latency.recent().quantile_ms(0.01) == pytest.approx(50, 0.01)
