"""What an action does, what the policy still decides, and what is refused."""

import re

import numpy as np
import pytest
from gymnasium import spaces

from heliocell import Agent, InputError, Policy, Report
from heliocell.gym import NetworkEnv
from tests.support.sites import IDEAL_VILLAGE

ALL_ON, ALL_OFF = [1] * 4, [0] * 4
PAIRS = {"control.patterns": [["bs0", "bs3"], ["bs1", "bs2"]]}
BATTERY = {"profile": "victron", "capacity_wh": 1200, "mqtt": {"host": "127.0.0.1"}}
both_loops = pytest.mark.parametrize("loop", ["cluster", "station"])


def started(*arguments, **options):
    env = NetworkEnv(*arguments, **options)
    env.reset(seed=1)
    return env


def run(env, action, steps):
    """The observations, the rewards and the infos."""
    seen, rewards, _, _, infos = zip(*(env.step(action) for _ in range(steps)), strict=True)
    return seen, rewards, infos


class SecondUsersAgent(Agent):
    def report(self, battery, queues):
        weight = np.arange(len(queues)) % 2
        return Report(np.full(len(battery), np.inf), weight, weight)


class SecondUsers(Policy):
    """Left to itself, it would never switch a station on."""

    def agent(self, cells):
        return SecondUsersAgent(cells)


@both_loops
def test_the_action_picks_the_stations_and_the_policy_picks_their_users(loop):
    env = started(policy=SecondUsers(), overrides={"control.loop": loop})
    env.action_space.seed(0)
    for _ in range(30):
        action = env.action_space.sample()
        assert env.step(action)[4]["user"].tolist() == np.where(action, [1, 3, 5, 7], -1).tolist()


def test_the_beams_are_the_policys_unless_the_scenario_names_them():
    def result(policy, keys):
        env = started(
            policy=policy, overrides={"traffic.rate": 1, "radio.sinr_threshold": 10} | keys
        )
        run(env, ALL_ON, 200)
        return env.result()

    own, matched = result("maxweight", {}), result("maxweight", {"radio.beams": "mrt"})
    assert (own.beams, matched.beams, result("paper", {}).beams) == ("slnr", "mrt", "zf")
    assert own.packets["delivered"] > matched.packets["delivered"]


@both_loops
def test_a_station_that_is_on_with_empty_queues_spends_energy(loop):
    keys = {"control.loop": loop, "traffic.rate": 0, "energy.rate": 0}
    env = started(policy="maxweight", overrides=keys)
    _, rewards, infos = run(env, [1, 0, 0, 0], 3)
    assert [info["source"].tolist() for info in infos] == [[2, 0, 0, 0]] * 3
    assert rewards == (-env.scenario.cost.grid_price / 4,) * 3


def test_a_station_that_is_on_with_empty_queues_interferes():
    def delivered(action):
        keys = {"station.bs1.users.ue1.rate": 0, "traffic.rate": 0.9}
        env = started("two-stations", policy="maxweight", overrides=keys)
        run(env, action, 100)
        return env.result().packets["delivered"]

    assert delivered([1, 1]) < delivered([1, 0])


def test_under_a_pattern_list_an_action_is_a_place_in_it():
    env = started(overrides=PAIRS)
    assert env.action_space == spaces.Discrete(2)
    for action, on in [(1, [1, 2]), (np.int32(0), [0, 3]), (np.array(1), [1, 2])]:
        assert np.flatnonzero(env.step(action)[4]["source"]).tolist() == on


@both_loops
def test_a_step_holds_its_pattern_for_a_dtx_period(loop):
    env = started(slots=10, overrides={"control.dtx_period": 4, "control.loop": loop})
    steps = [env.step(action) for action in (ALL_ON, ALL_OFF, ALL_ON)]
    assert [(step[4]["slot"], step[3]) for step in steps] == [(4, False), (8, False), (10, True)]
    assert env.result().active_share == 0.6


def test_a_site_shows_watt_hours_and_its_bill_is_beside_the_reward():
    keys = {"site.start_percent": 40, "site.dispatch": "battery-first", "site.battery_wh": 20}
    env = NetworkEnv(IDEAL_VILLAGE, policy="at-once", overrides=keys)
    seen, _ = env.reset(seed=1)
    assert seen["battery_wh"].tolist() == [8] * 4 and "battery" not in seen
    seen, rewards, infos = run(env, ALL_OFF, 100)
    result = env.result()
    assert seen[-1]["battery_wh"].sum() == pytest.approx(1000 * result.site["stored_kwh"])
    assert 0 < sum(info["bill"] for info in infos) == pytest.approx(result.site["bill"])
    # Idle stations have drawn from the grid, and yet only their queues are in the cost.
    waiting = sum(each["queues"].sum() for each in seen[:-1])
    assert -sum(rewards) == pytest.approx(env.scenario.cost.weight * waiting / 4)


def test_a_battery_that_fills_stays_inside_the_space():
    # With these figures, rounding puts the stored energy above the battery's size.
    keys = {"energy.start": "06-07 12:00", "site.battery_wh": 0.3, "site.start_percent": 10}
    env = started(IDEAL_VILLAGE, policy="at-once", overrides=keys | {"site.efficiency": 0.81})
    seen, _, _ = run(env, ALL_OFF, 5)
    assert all(each in env.observation_space for each in seen)
    assert seen[-1]["battery_wh"] == pytest.approx([0.3] * 4)


@pytest.mark.parametrize("loop", [pytest.param("cluster", marks=pytest.mark.slow), "station"])
def test_under_a_site_on_allows_sending_and_the_policy_decides_on_sleep(loop):
    def slots(policy, action):
        """For each slot and station: whether it began asleep, had packets, and sent."""
        env = started(IDEAL_VILLAGE, policy=policy, overrides={"control.loop": loop})
        seen, _, infos = run(env, action, 160)  # Every station has had a turn by then.
        is_asleep = np.array([each["sleep_depth"] > 0 for each in seen[:-1]])
        has_packets = np.array([np.bincount(env.station_of, s["queues"]) > 0 for s in seen[:-1]])
        return is_asleep, has_packets, np.array([info["source"] > 0 for info in infos[1:]])

    is_asleep, has_packets, sent = slots("cell", [1, 1, 1, 0])
    assert (is_asleep & has_packets).any() and not (is_asleep & sent).any()
    assert sent.any(axis=0).tolist() == [True, True, True, False]
    is_asleep, has_packets, sent = slots("always-on", ALL_ON)
    assert not is_asleep.any() and sent.any() and not (sent & ~has_packets).any()
    is_asleep, _, sent = slots("maxweight", ALL_ON)  # It makes no offers.
    assert not is_asleep.any() and sent.all()


@pytest.mark.parametrize(
    ("key", "keys"),
    [
        ("faults", {"faults.loss": 0.1}),
        ("station.bs1.telemetry", {"station.bs1.telemetry": BATTERY}),
        (
            "station.bs1.relay",
            {"station.bs1.telemetry": BATTERY, "station.bs1.relay": {"topic": "cmnd/a/POWER"}},
        ),
        (
            "station.bs0.users.ue1.udp",
            {"station.bs0.users.ue1.udp": {"listen": 40001, "forward": 40002}},
        ),
        ("channel.address", {"channel.address": 40003}),
        ("channel.transmit_address", {"channel.transmit_address": 40004}),
        ("deployment.own_radio", {"deployment.own_radio": True}),
        ("channel.record_file", {"channel.record_file": "channels.npy"}),
        ("control.policy", {"control.policy": "optimal"}),
        ("control.patterns", PAIRS | {"control.loop": "station"}),
        ("run.slots", {"cost.objective": "delay", "run.slots": 10**9}),
        ("run.seed", {"run.seed": 0}),
        ("run.warmup", {"run.warmup": 5}),
    ],
)
def test_what_cannot_be_honoured_is_refused_by_its_key(key, keys):
    with pytest.raises(InputError, match=f"^lab4: {re.escape(key)}: "):
        NetworkEnv(overrides=keys)


@pytest.mark.parametrize(
    "action",
    [1, None, "1111", [1, 0, 1], [ALL_ON], [1, 0, 2, 0], [0.5] * 4, [np.nan] * 4, [1, [0], 1, 1]],
)
def test_a_bad_action_is_refused_and_takes_no_slot(action):
    env = started()
    with pytest.raises(InputError, match="a 0 or a 1 for each of the 4 stations"):
        env.step(action)
    assert env.step(np.ones(4))[4]["slot"] == 1


@pytest.mark.parametrize("action", [-1, 2, 0.0, True, [1], [1, 0, 0, 1]])
def test_a_bad_place_in_a_pattern_list_is_refused(action):
    with pytest.raises(InputError, match=r"control\.patterns: an integer from 0 to 1"):
        started(overrides=PAIRS).step(action)


def test_options_and_rendering_are_refused():
    with pytest.raises(InputError, match="takes no options"):
        NetworkEnv().reset(options={"slots": 5})
    with pytest.raises(TypeError, match="render_mode"):
        NetworkEnv(render_mode="human")
