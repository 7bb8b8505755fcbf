"""Under [site], an agent can choose sleep, sees the phase, and is rewarded in money or watts."""

import gymnasium
import numpy as np
import pytest
from gymnasium import spaces
from gymnasium.utils.env_checker import check_env

from heliocell import Agent, InputError, Offer, Policy, Report
from heliocell.gym import NetworkEnv
from heliocell.gym.observations import observe
from tests.support.scripted_cell import scripted_cell
from tests.support.sites import IDEAL_VILLAGE, ONE_CELL, STEADY_VILLAGE

IDLE, SEND, LIGHT, DEEP = range(4)
both_loops = pytest.mark.parametrize("loop", ["cluster", "station"])


class OwnOffers(Policy):
    """It values only these of a station's users, and always means to sleep."""

    def __init__(self, worths):
        self.worths = worths

    def agent(self, cells):
        worths = self.worths

        class Part(Agent):
            def report(self, battery, queues):
                return Report(np.zeros(len(battery)), queues * 0.0, queues * 0.0)

            def offer(self, station, now):
                own = [worth * bool(queue) for worth, queue in zip(worths, now.queues, strict=True)]
                return Offer(own, [0.0] * len(own), load_price=1e6, rest=2)

        return Part(cells)


def episode(env, choose, seed=1):
    """What was seen before each step, the actions, the rewards and the infos."""
    seen, steps, is_over = env.reset(seed=seed)[0], [], False
    while not is_over:
        before, action = seen, choose(seen)
        seen, reward, _, is_over, info = env.step(action)
        steps.append((before, action, reward, info))
    return zip(*steps, strict=True)


@both_loops
@pytest.mark.parametrize("policy", ["cell", "cycle", "maxweight", OwnOffers([1, 1])])
@pytest.mark.slow
def test_a_station_sends_just_when_it_is_told_to_and_can(loop, policy):
    keys = STEADY_VILLAGE | {"control.loop": loop, "traffic.mbps": 3}
    env = NetworkEnv(IDEAL_VILLAGE, policy=policy, slots=300, overrides=keys, actions="sleep")
    rng = np.random.default_rng(0)
    seen, actions, _, infos = episode(env, lambda _: rng.choice(3, 4, p=[0.2, 0.77, 0.03]))
    depths, actions = np.array([each["sleep_depth"] for each in seen]), np.array(actions)
    has_packets = np.array([np.bincount(env.station_of, each["queues"]) > 0 for each in seen])
    sent = np.array([info["source"] > 0 for info in infos])
    assert sent.sum() > 100 and (sent == (actions == SEND) & (depths == 0) & has_packets).all()
    was_awake = depths[:-1] == 0
    assert was_awake.mean() < 0.95
    assert (depths[1:][was_awake] == (actions[:-1][was_awake] == LIGHT)).all()


@both_loops
def test_the_policy_still_picks_the_user(loop):
    keys = STEADY_VILLAGE | {"control.loop": loop, "traffic.mbps": 100}
    policy = OwnOffers([0, 1e7])
    env = NetworkEnv(IDEAL_VILLAGE, policy=policy, slots=30, overrides=keys, actions="sleep")
    *_, infos = episode(env, lambda _: [SEND] * 4)
    assert {tuple(info["user"]) for info in infos[5:]} == {(1, 3, 5, 7)}


@both_loops
def test_a_station_that_is_always_told_to_sleep_wakes_for_its_signals(loop):
    keys = {"control.loop": loop, "radio.signals": "nr"}
    env = NetworkEnv(
        IDEAL_VILLAGE, slots=160, overrides=keys, actions="sleep", reward="watts", delay_weight=0
    )
    assert env.action_space == spaces.MultiDiscrete([4] * 4)
    seen, _, rewards, _ = episode(env, lambda _: [DEEP] * 4)
    for slot, each in enumerate(seen):
        assert each["phase"].tolist() == [(slot - 5 * b) % 20 for b in range(4)]
        assert not each["sleep_depth"][each["phase"] < 2].any()
    assert env.result().signals_missed == 0
    assert -np.mean(rewards) == pytest.approx(19.4, rel=0.05)  # the least that NR allows


def test_the_phase_follows_the_longer_period_of_a_station_that_conserves():
    env = NetworkEnv(ONE_CELL, overrides={"site.conserve": {"period_ms": 160}})
    world, step = scripted_cell(env.scenario)
    world.sites.conserve(0, True)
    for _ in range(159):
        step(None)
    seen = observe(world)
    assert seen["phase"] == [159] and seen in env.observation_space


def test_there_is_a_phase_only_where_there_are_signals():
    assert set(NetworkEnv(IDEAL_VILLAGE).reset()[0]) == {"battery_wh", "queues", "sleep_depth"}
    assert "phase" in NetworkEnv(ONE_CELL).reset()[0]


@pytest.mark.parametrize("weights", [{}, {"delay_weight": 0.5, "loss_weight": 7}])
@pytest.mark.parametrize("reward", ["money", "watts"])
def test_the_rewards_add_up_to_the_energy_the_waiting_and_the_losses(reward, weights):
    keys = STEADY_VILLAGE | {"grid.outages": ["00:10-00:15"], "traffic.mbps": 5}
    env = NetworkEnv(
        IDEAL_VILLAGE, slots=100, overrides=keys, actions="sleep", reward=reward, **weights
    )
    seen, _, rewards, _ = episode(env, lambda _: [IDLE, IDLE, IDLE, IDLE])
    one_watt = 0.3 / 1000 * 15 / 3600 if reward == "money" else 1
    waited, lost = sum(each["queues"].sum() for each in seen), env.result().packets["dropped"]
    packets = weights.get("delay_weight", one_watt) * waited
    packets += weights.get("loss_weight", 1000 * one_watt) * lost
    idle_w = 140 * 55 / 280
    if reward == "money":  # The outage took 20 of the slots.
        assert -sum(rewards) == pytest.approx(4 * 80 * idle_w * one_watt + packets) and lost
    else:
        assert -np.mean(rewards) == pytest.approx(idle_w + packets / 400)


@pytest.mark.parametrize("reward", ["money", "watts"])
def test_sending_in_batches_beats_both_never_sleeping_and_never_sending(reward):
    def earned(choose):
        env = NetworkEnv(ONE_CELL, slots=600, actions="sleep", reward=reward)
        return sum(list(episode(env, choose))[2])

    def in_batches(seen):
        return [SEND if seen["queues"].any() and not seen["sleep_depth"].any() else LIGHT]

    assert earned(in_batches) > earned(lambda _: [SEND]) > earned(lambda _: [DEEP])


@both_loops
@pytest.mark.parametrize("reward", ["money", "watts"])
def test_check_env_passes(loop, reward):
    keys = {"control.loop": loop, "radio.signals": "nr"}
    options = {"overrides": keys, "actions": "sleep", "reward": reward}
    check_env(gymnasium.make("heliocell/Network-v0", scenario=IDEAL_VILLAGE, **options).unwrapped)


@pytest.mark.parametrize(
    ("scenario", "options", "words"),
    [
        ("lab4", {"actions": "sleep"}, "site: is missing, and actions='sleep' needs"),
        ("lab4", {"reward": "money"}, "site: is missing, and reward='money' needs"),
        (ONE_CELL, {"actions": "nap"}, "Use 'pattern' or 'sleep'"),
        (ONE_CELL, {"reward": None}, "Use 'cost' or 'money' or 'watts'"),
        (ONE_CELL, {"delay_weight": 1}, "delay_weight is for reward="),
        (ONE_CELL, {"reward": "watts", "delay_weight": np.nan}, "at least 0"),
        (ONE_CELL, {"reward": "watts", "loss_weight": "1"}, "at least 0"),
        (
            ONE_CELL,
            {"actions": "sleep", "overrides": {"control.patterns": [["bs0"]]}},
            "control.patterns: would forbid",
        ),
    ],
)
def test_an_option_that_cannot_be_honoured_is_refused(scenario, options, words):
    with pytest.raises(InputError, match=words):
        NetworkEnv(scenario, **options)


@pytest.mark.parametrize("action", [[4], [-1], [0.5], [np.inf], 1, [1, 1], ["1"]])
def test_a_bad_action_is_refused(action):
    env = NetworkEnv(ONE_CELL, actions="sleep")
    env.reset(seed=1)
    with pytest.raises(InputError, match=r"from 0 up to \[3\]"):
        env.step(action)
