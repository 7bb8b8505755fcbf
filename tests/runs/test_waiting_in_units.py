"""A delay limit and the rivals need neither a site nor a choice of rates."""

import numpy as np
import pytest

from heliocell import Agent, Offer, Policy, Report, Simulation, load_scenario, simulate
from tests.support.fake_time import FakeLab
from tests.support.processes import heliocell_json

LIMITED = {"control.policy": "cell", "traffic.rate": 0.1, "cost.weight": 0.001}


@pytest.mark.parametrize("loop", ["cluster", "station"])
def test_cell_keeps_a_delay_limit_on_the_paper_s_link(loop):
    keys = LIMITED | {"control.loop": loop, "energy.rate": 0}
    free, limited = (
        simulate("lab4", slots=600, overrides=keys | limit).mean_delay_ms
        for limit in ({}, {"cost.delay_limit_ms": 100})
    )
    assert limited <= 100 < free / 2


def test_cycle_sends_only_in_its_time_on():
    simulation = Simulation(load_scenario("lab4", {"control.policy": "cycle"}))  # 10 ms slots
    on = np.array([simulation.step().source > 0 for _ in range(80)]).reshape(20, 4, 4).any(axis=0)
    assert (on == np.eye(4)).all()


@pytest.mark.parametrize("loop", ["cluster", "station"])
@pytest.mark.parametrize(
    "keys",
    [
        LIMITED | {"cost.delay_limit_ms": 100},
        {"control.policy": "at-once"},
        {"control.policy": "cycle", "radio.power_levels": 4},
    ],
    ids=["limit", "at-once", "cycle with levels"],
)
def test_the_cores_decide_as_simulate_does(keys, loop):
    keys = keys | {"control.loop": loop}
    lab = FakeLab("lab4", keys, lockstep=True)
    assert lab.on(100).any()
    assert lab.result().digest == simulate("lab4", slots=100, overrides=keys).digest


def test_in_the_paper_s_model_a_plug_in_is_asked_only_for_reports():
    class Reporter(Agent):
        def report(self, battery, queues):
            return Report(0, queues, queues)

        def offer(self, station, now):
            return Offer([0, 0], [0, 0], 0)

        def follow_energy_price(self, station, share):
            raise AssertionError("there is no [site]")

    class Own(Policy):
        def agent(self, cells):
            return Reporter(cells)

    station_loop = {"control.loop": "station"}
    assert simulate(policy=Own(), slots=20, overrides=station_loop).active_share > 0
    limited = station_loop | {"cost.delay_limit_ms": 100}
    assert simulate(policy=Own(), slots=20, overrides=limited).active_share == 0


@pytest.mark.slow
def test_compare_holds_each_policy_to_one_delay():
    arguments = ["--delay-ms", 60, "--slots", 2000, "--seeds", 1, "--set", "traffic.rate=0.1"]
    arguments += ["--policy", "at-once,cycle,maxweight,cell"]
    entries = {e["policy"]: e for e in heliocell_json("compare", "lab4", *arguments)["policies"]}
    assert len(entries) == 4 and all(each["mean_delay_ms"] <= 60 for each in entries.values())
