"""The searches run on made-up results, whose best setting is known."""

from dataclasses import replace
from functools import cache

import pytest

from heliocell import load_scenario, simulate
from heliocell.analysis.delay_tuning import meets, most_tuning_runs, tune_for_delays
from tests.support.sites import ONE_CELL

TIMES_ON_MS = {*range(1, 7), 8, 10, 20, 30, 40, 50, 60, 80, 100, 200, 300, 400, 500, 600, 800, 1000}


@cache
def any_result():
    return simulate(ONE_CELL, policy="always-on", slots=20)


def result(delay_ms, energy=1.0, dropped=0, in_dark=0):
    return replace(
        any_result(),
        mean_delay_ms=delay_ms,
        loss_rate=dropped / 1000,
        packets={"arrived": 1000, "dropped": dropped, "queued": 0},
        site={"load_kwh": energy, "packets_lost": in_dark},
    )


def tune(policy, limits_ms, outcome, keys=None):
    """The keys for each limit, and the scenarios that were run."""
    ran = []

    def run_all(scenarios):
        ran.extend(scenarios)
        return [result(*outcome(each)) for each in scenarios]

    scenario = load_scenario(ONE_CELL, {"control.policy": policy} | (keys or {}))
    tuned = [tuple(each.keys.values()) for each in tune_for_delays(scenario, limits_ms, run_all)]
    assert len(ran) <= most_tuning_runs(policy, len(limits_ms))
    return tuned, ran


def pair(scenario):
    return scenario.control.cycle_ms, scenario.control.on_ms


def timetable_delay_ms(cycle_ms, on_ms):
    return 1 + (cycle_ms - on_ms) ** 2 / (2 * cycle_ms)


def test_a_reported_run_may_be_a_little_late_and_may_lose_packets_in_the_dark():
    assert meets([result(10.4)], 10) and not meets([result(10.6)], 10)
    assert meets([result(5, dropped=50, in_dark=50)], 10)
    assert not meets([result(5, dropped=50, in_dark=45)], 10)


def test_each_limit_gets_its_own_best_cycle_from_shared_runs():
    def outcome(scenario):
        delay_ms = timetable_delay_ms(*pair(scenario))
        return delay_ms, 1 / delay_ms

    tuned, ran = tune("cycle", [2.8, 7.4, 18.4], outcome)
    assert [timetable_delay_ms(*each) for each in tuned] == pytest.approx([2.8, 7.4, 18.4], 0.02)
    assert len(set(map(pair, ran))) == len(ran)
    assert all(on in TIMES_ON_MS and on <= cycle for cycle, on in map(pair, ran))


def test_a_short_cycle_with_a_long_time_on_can_win_under_a_loose_limit():
    def outcome(scenario):
        cycle_ms, on_ms = pair(scenario)
        return timetable_delay_ms(cycle_ms, on_ms), abs(cycle_ms - 20) + abs(on_ms - 6)

    assert tune("cycle", [500], outcome)[0] == [(20, 6)]


def test_if_no_cycle_meets_the_limit_it_gets_the_quickest():
    def outcome(scenario):
        cycle_ms, on_ms = pair(scenario)
        return 50 + abs(cycle_ms - 32) - on_ms / cycle_ms, on_ms

    assert tune("cycle", [3], outcome)[0] == [(32, 30)]


@pytest.mark.parametrize("slot_ms", [0.5, 7, 5000])
def test_a_cycle_is_found_whatever_the_slot(slot_ms):
    keys = {"radio.slot_ms": slot_ms, "radio.signals": "none", "cost.delay_limit_ms": 1e6}
    (((cycle_ms, on_ms),), _) = tune("cycle", [slot_ms], lambda each: (slot_ms, 1), keys)
    assert slot_ms <= on_ms <= cycle_ms


def test_at_once_sleeps_only_where_that_meets_the_limit_and_pays():
    outcomes = {1: (1, 50), 5: (5.1, 40), 10: (4, 60), 20: (9, 40), 40: (9, 40)}
    tuned, _ = tune("at-once", [5, 10, 20], lambda each: outcomes[each.cost.delay_limit_ms])
    assert tuned == [(1,), (20,), (20,)]


def test_any_other_policy_gets_the_least_weight_that_meets_the_limit():
    tuned, _ = tune("maxweight", [4, 1e-4], lambda each: (1 / each.cost.weight, 1))
    assert tuned == [(0.3,), (1000,)]


def test_cell_and_always_on_need_no_runs():
    assert tune("cell", [5, 10], None) == ([(5, 0), (10, 0)], [])
    assert tune("always-on", [5], None) == ([()], [])
