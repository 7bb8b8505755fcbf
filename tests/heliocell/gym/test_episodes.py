"""The environment keeps to Gymnasium's interface, and its episodes are `simulate`'s runs."""

import subprocess
import sys

import gymnasium
import numpy as np
import psutil
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import check_env, data_equivalence

from heliocell import InputError, Simulation, load_scenario, simulate
from heliocell.control.policies.maxweight import MaxWeight
from heliocell.gym import NetworkEnv
from heliocell.ns3.build import built_program
from heliocell.scenario.loading import to_toml
from tests.support.processes import need

ID = "heliocell/Network-v0"
PAIRS = [["bs0", "bs3"], ["bs1", "bs2"], []]
STATION_LOOP = {"control.loop": "station"}
slow = pytest.mark.slow


def random_episode(env, seed):
    """All that the environment returns, for actions that are the same in every episode."""
    env.action_space.seed(0)
    steps = [env.reset(seed=seed)]
    while len(steps) == 1 or not steps[-1][3]:
        steps.append(env.step(env.action_space.sample()))
    return steps


def assert_replay_is_the_same_run(name, policy, keys, slots=150):
    run = {"control.policy": policy, "run.slots": slots, "run.warmup": 0, "run.seed": 7}
    simulation = Simulation(load_scenario(name, keys | run))
    patterns = [simulation.step().source > 0 for _ in range(slots)]
    simulation.close()
    actions = patterns[:: keys.get("control.dtx_period", 1)]
    if "control.patterns" in keys:
        listed = simulation.world.network.allowed_patterns.tolist()
        actions = [listed.index(each.tolist()) for each in actions]

    env = gymnasium.make(ID, scenario=name, policy=policy, slots=slots, overrides=keys)
    env.reset(seed=7)
    _, rewards, terminated, truncated, _ = zip(*map(env.step, actions), strict=True)

    expected = simulation.result()
    assert expected.packets["delivered"] > 0
    assert env.unwrapped.result().digest == expected.digest
    assert env.unwrapped.result() == expected
    assert -np.mean(rewards) == pytest.approx(expected.cost, rel=1e-12)
    assert truncated == (False,) * (len(actions) - 1) + (True,) and not any(terminated)


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("lab4", {}),
        ("village", {}),
        ("paper19", {}),
        ("lab4", {"control.patterns": PAIRS, "control.dtx_period": 3, "energy.battery": 0}),
    ],
)
def test_check_env_passes_with_warnings_as_errors(name, keys):
    check_env(gymnasium.make(ID, scenario=name, overrides=keys).unwrapped)


@pytest.mark.parametrize("name", ["lab4", "village"])
def test_an_episode_repeats_exactly_for_a_seed(name):
    env, other = (gymnasium.make(ID, scenario=name, slots=80) for _ in range(2))
    first, with_another_seed = random_episode(env, 5), random_episode(env, 6)
    assert len(first) == 81
    assert data_equivalence(first, random_episode(env, 5), exact=True)
    assert data_equivalence(first, random_episode(other, 5), exact=True)
    assert not data_equivalence(first[1:], with_another_seed[1:])


def test_a_reset_without_a_seed_draws_one_from_the_environments_generator():
    env = gymnasium.make(ID, slots=30)

    def seeds_after(seed):
        env.reset(seed=seed)
        return [env.reset()[1]["seed"] for _ in range(2)]

    assert seeds_after(1) == seeds_after(1)
    assert len({1, 2, *seeds_after(1), *seeds_after(2)}) == 6
    unseeded = random_episode(env, None)
    assert data_equivalence(unseeded, random_episode(env, unseeded[0][1]["seed"]), exact=True)


@pytest.mark.parametrize(
    ("name", "policy", "keys"),
    [
        ("lab4", "paper", {}),
        ("lab4", "cell", {"radio.sinr_threshold": 3}),
        ("lab4", "baseline1", {}),
        ("lab4", "maxweight", {"control.dtx_period": 4}),  # The last step has two slots.
        ("lab4", "maxweight", {"control.patterns": PAIRS}),
        ("lab4", "maxweight", {"cost.objective": "outage", "cost.outage_threshold": 2}),
        ("lab4", "maxweight", {"radio.rates": "lte", "traffic.packet_bytes": 9000}),
        ("lab4", "cell", STATION_LOOP),
        ("village", "cell", {}),
        pytest.param("village", "cell", {"control.loop": "cluster"}, marks=slow),
        pytest.param("village", "cycle", {}, marks=slow),
        pytest.param("lab4", "paper", STATION_LOOP | {"control.dtx_period": 3}, marks=slow),
        pytest.param("lab4", "cell", {"radio.power_levels": 4}, marks=slow),
        pytest.param("lab4", "cell", {"radio.beams": "joint"}, marks=slow),
        pytest.param("lab4", "cell", {"radio.doppler_hz": 5, "radio.csi_age_slots": 2}, marks=slow),
        pytest.param("greensboro", "cell", {}, marks=slow),
        pytest.param("busy", "cell", {}, marks=slow),
    ],
)
def test_replaying_a_runs_patterns_gives_that_run(name, policy, keys):
    assert_replay_is_the_same_run(name, policy, keys)


def test_the_delay_objective_takes_its_rates_from_the_whole_episode():
    # Arrivals are drawn in blocks of 256 slots, and this is more than one.
    assert_replay_is_the_same_run("lab4", "maxweight", {"cost.objective": "delay"}, slots=300)


@slow
def test_a_replay_through_ns3_gives_that_run_and_leaves_no_process():
    try:
        built_program()
    except InputError:
        need(False, "libns3-dev and g++")
    keys = {"radio.stack": "ns3", "cost.objective": "delay"}
    assert_replay_is_the_same_run("lab4", "maxweight", keys)

    def ns3_processes():
        return [each for each in psutil.Process().children() if "ns3" in each.name()]

    before, env = len(ns3_processes()), NetworkEnv(overrides=keys)
    env.reset(seed=1)
    env.reset(seed=2)
    assert len(ns3_processes()) == before + 1
    env.close()
    assert len(ns3_processes()) == before


def test_each_reward_is_minus_its_own_slots_cost():
    keys = {"traffic.buffer": 3, "cost.grid_price": 7, "cost.drop_price": 11, "cost.weight": 2}
    env, dropped_before, kinds = NetworkEnv(overrides=keys), 0, set()
    seen, _ = env.reset(seed=3)
    for slot in range(60):
        waiting = seen["queues"].sum()
        seen, reward, _, _, info = env.step([1, slot % 2, 0, 1])
        on_grid, dropped = (info["source"] == 2).sum(), env.result().packets["dropped"]
        assert -reward == (2 * waiting + 7 * on_grid + 11 * (dropped - dropped_before)) / 4
        kinds.add((on_grid > 0, dropped > dropped_before))
        dropped_before = dropped
    assert len(kinds) == 4


def test_the_observation_is_what_an_agent_is_given_in_that_slot():
    given = []

    class Watched(MaxWeight):
        def agent(self, cells):
            part = super().agent(cells)
            report = part.report
            part.report = lambda *seen: given.append(seen) or report(*seen)
            return part

    steps = random_episode(NetworkEnv(policy=Watched(), slots=40), seed=2)
    observed = [(step[0]["battery"], step[0]["queues"]) for step in steps[:-1]]
    assert data_equivalence(observed, given, exact=True)


def test_a_scenario_is_a_name_a_path_or_a_scenario(tmp_path):
    keys = {"traffic.rate": 0.1, "run.slots": 20}
    scenario, path = load_scenario("two-stations", keys), tmp_path / "mine.toml"
    path.write_text(to_toml(scenario))
    by_name = random_episode(gymnasium.make(ID, scenario="two-stations", overrides=keys), 1)
    assert len(by_name) == 21
    for source in scenario, path, str(path):
        assert data_equivalence(by_name, random_episode(gymnasium.make(ID, scenario=source), 1))


def test_a_step_needs_an_episode_under_way():
    env = NetworkEnv(slots=1)
    for call in env.result, lambda: env.step([0] * 4):
        with pytest.raises(ResetNeeded):
            call()
    random_episode(env, 1)
    with pytest.raises(ResetNeeded):
        env.step([0] * 4)
    assert env.result().slots == 1


@pytest.mark.parametrize("mode", ["sync", pytest.param("async", marks=slow)])
def test_each_of_a_vector_of_environments_is_a_run_of_its_own_seed(mode):
    options = {"vector_kwargs": {"context": "spawn"}} if mode == "async" else {}
    keys = {"control.policy": "baseline2", "control.on_probability": 1}  # It is always on.
    envs = gymnasium.make_vec(ID, 2, mode, slots=25, overrides=keys, **options)
    try:
        envs.reset(seed=10)
        rewards = [envs.step(np.ones((2, 4), np.int8))[1] for _ in range(25)]
        costs = [simulate(seed=s, slots=25, warmup=0, overrides=keys).cost for s in (10, 11)]
        assert -np.mean(rewards, axis=0) == pytest.approx(costs)
        assert envs.step(np.ones((2, 4), np.int8))[4]["slot"].tolist() == [0, 0]
    finally:
        envs.close()


def test_without_gymnasium_only_the_environment_is_missing():
    code = """
import sys
sys.modules["gymnasium"] = None
import heliocell
print(heliocell.load_scenario().source)
import heliocell.gym
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.stdout == "lab4\n"
    assert done.stderr.endswith("Install it with: pip install gymnasium\n")
