"""With nothing failing, every way of running a policy makes the released decisions."""

import json

import pytest

from heliocell import simulate
from heliocell.control.policies.catalog import BUILT_IN
from tests.support.fake_time import FakeLab
from tests.support.paths import DATA

# Of 300 slots, from commit 1df1ed7.
RELEASED = json.loads((DATA / "digests-1.json").read_text())
VARIANTS = [
    {},
    {"control.dtx_period": 3},
    {"control.patterns": [[], ["bs0", "bs3"], ["bs1", "bs2"]]},
    {"station.bs1.battery": 500, "radio.sinr_threshold": 3},
]


@pytest.mark.parametrize("name", RELEASED)
def test_simulate_gives_the_released_digests(name):
    digests = {policy: simulate(name, policy=policy, slots=300).digest for policy in RELEASED[name]}
    assert digests == RELEASED[name] and set(BUILT_IN) <= set(digests)


@pytest.mark.parametrize("lockstep", [True, False], ids=["lockstep", "real time"])
@pytest.mark.parametrize("keys", VARIANTS, ids=["plain", "held", "listed", "uneven"])
@pytest.mark.parametrize("policy", BUILT_IN)
def test_the_cores_decide_as_simulate_does(policy, keys, lockstep):
    lab = FakeLab("lab4", keys | {"control.policy": policy}, lockstep)
    lab.on(120)
    assert lab.result().digest == simulate(policy=policy, slots=120, overrides=keys).digest


@pytest.mark.parametrize(
    ("policy", "keys", "lockstep"),
    [
        ("cell", VARIANTS[0], True),
        ("cell", VARIANTS[3], False),
        ("paper", VARIANTS[3], True),
        ("maxweight", VARIANTS[1], False),
        ("maxweight", VARIANTS[2], True),
        ("baseline1", VARIANTS[0], True),
    ],
)
def test_so_they_do_in_the_station_loop(policy, keys, lockstep):
    keys = keys | {"control.policy": policy, "control.loop": "station"}
    lab = FakeLab("lab4", keys, lockstep)
    lab.on(250)
    assert lab.result().digest == simulate(slots=250, overrides=keys).digest


@pytest.mark.parametrize("loop", ["cluster", "station"])
def test_measured_gains_reach_every_core(tmp_path, loop):
    simulate(slots=300, seed=9, overrides={"channel.record_file": tmp_path / "h.npy"})
    keys = {"channel.file": tmp_path / "h.npy", "channel.gain_db": -12, "control.loop": loop}
    simulated = simulate(policy="cell", slots=300, overrides=keys)
    cores = simulate(policy="cell", slots=300, overrides=keys | {"faults.loss": 1e-15})
    assert cores.digest == simulated.digest


def test_a_pattern_that_is_as_good_as_fresh_is_used_as_it_is():
    barely_lossy = simulate("thrifty", slots=300, overrides={"faults.loss": 1e-15})
    assert barely_lossy.digest == RELEASED["thrifty"]["paper"]
