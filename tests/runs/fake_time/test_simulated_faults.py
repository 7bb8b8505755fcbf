import numpy as np
import pytest

from heliocell import Simulation, load_scenario, simulate
from tests.support.paths import ROOT

NO_ORDERS = {"control.order_ms": 0}


def with_outage(daemon, start_slot=0, slots=10**6, **keys):
    return {"faults.outage": [{"daemon": daemon, "start_slot": start_slot, "slots": slots}], **keys}


@pytest.mark.parametrize("policy", ["paper", "cell", "baseline1"])
def test_faults_that_never_strike_change_nothing(policy):
    late = simulate(policy=policy, slots=400, overrides=with_outage("bsc", start_slot=400))
    assert late.digest == simulate(policy=policy, slots=400).digest


@pytest.mark.slow
def test_a_late_pattern_helps_where_neighbours_must_give_way():
    dense = ROOT / "benchmarks/dense.toml"
    fresh, late, none = (
        simulate(dense, policy="cell", slots=1500, overrides=faults).cost
        for faults in ({}, {"faults.delay_ms": 25}, with_outage("bsc"))
    )
    assert late < 1.4 * fresh and late < 0.9 * none


@pytest.mark.parametrize(
    "keys",
    [
        with_outage("bsc"),
        with_outage("cm cm0"),
        {"faults.delay_ms": 9, "faults.cluster_links": True},
    ],
)
@pytest.mark.slow
def test_fallbacks_keep_the_packets_moving(keys):
    result = simulate(policy="cell", slots=1500, overrides=keys)
    assert result.loss_rate < 0.01 and result.digest != simulate(policy="cell", slots=1500).digest


@pytest.mark.slow
def test_a_lost_agent_is_off_and_a_lost_broker_means_the_grid():
    def sources(daemon):
        simulation = Simulation(load_scenario("lab4", with_outage(daemon, 100, 100) | NO_ORDERS))
        return np.array([simulation.step().source for _ in range(300)]).reshape(3, 100, 4)

    assert sources("agent bs1").any(axis=1).tolist() == [
        [True] * 4,
        [True, False, True, True],
        [True] * 4,
    ]
    assert (sources("broker") == 1).any(axis=(1, 2)).tolist() == [True, False, True]


def test_the_result_counts_the_slots_with_no_agent_and_those_on_an_order():
    result = simulate(slots=300, overrides=with_outage("agent bs1", 100, 80))
    assert (result.absent_station_slots, result.order_slots, result.deadline_misses) == (80, 50, 0)
