"""Joint transmission, against a plain NumPy version."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from heliocell import InputError, load_scenario, simulate
from heliocell.control.cluster.scheduler import ClusterScheduler
from heliocell.control.messages import RADIO, Command, Transmission
from heliocell.model.network import Network
from heliocell.model.radio.fading import RayleighFading
from heliocell.model.radio.joint_beams import BALANCING_ROUNDS
from tests.support.fake_time import AGENT0, AGENT1, CM0, FakeLab
from tests.support.processes import heliocell_json

JOINT = {"radio.beams": "joint", "control.policy": "cell"}
ONE_CLUSTER = JOINT | {f"station.bs{b}.cluster": "cm0" for b in range(4)} | {"radio.antennas": 4}


def plain_joint_beams(channels):
    """`channels` and the beams are [streams, stations, antennas], for a noise power of 1."""
    rows = channels.reshape(len(channels), -1).astype(complex)
    beams = np.linalg.solve(np.eye(rows.shape[1]) + rows.conj().T @ rows, rows.conj().T).T
    beams = (beams / np.linalg.norm(beams, axis=1, keepdims=True)).reshape(channels.shape)
    shares, powers = (np.abs(beams) ** 2).sum(axis=2), np.ones(len(beams))
    for _ in range(BALANCING_ROUNDS):
        powers /= shares @ (powers @ shares)
    return beams * np.sqrt(powers / (powers @ shares).max())[:, None, None]


@given(
    on=st.lists(st.booleans(), min_size=4, max_size=4).filter(any),
    power_dbm=st.sampled_from([0, 20, 35]),
    seed=st.integers(0, 999),
)
def test_the_beams_are_the_plain_ones_and_keep_to_each_stations_power(on, power_dbm, seed):
    keys = ONE_CLUSTER | {"radio.tx_power_dbm": power_dbm, "run.seed": seed}
    network, on = Network.from_scenario(load_scenario("lab4", keys)), np.array(on)
    csi = RayleighFading(network).draw()
    user, beam = ClusterScheduler(network, [0]).schedule(0, on, np.ones(network.user_count), csi)
    by_stream = beam[on][:, on].swapaxes(0, 1)
    assert by_stream == pytest.approx(plain_joint_beams(csi[user[on]][:, on]), abs=1e-4)
    assert (np.abs(beam) ** 2).sum(axis=(1, 2)).max() == pytest.approx(1, abs=1e-6)
    assert not beam[~on].any() and not beam[:, ~on].any()


def plain_sinr(channel, commands, station):
    sending, user = np.flatnonzero(commands.source), commands.user[station]
    amplitudes = dict.fromkeys(range(len(channel)), 0)
    for b in sending:
        streams = zip(commands.joint.user[b], commands.joint.beam[b], strict=True)
        for k, beam in [(commands.user[b], commands.beam[b]), *streams]:
            amplitudes[k] = amplitudes.get(k, 0) + channel[user, b] @ beam
    powers = {k: abs(each) ** 2 for k, each in amplitudes.items()}
    return powers[user] / (1 + sum(powers.values()) - powers[user])


@pytest.mark.parametrize("link", [(CM0, AGENT1), (AGENT1, RADIO)], ids=["grant", "command"])
def test_a_station_that_misses_its_part_leaves_a_hole_in_the_beam(link):
    def mean_sinr_db(is_lossy):
        keys = ONE_CLUSTER | {"traffic.rate": 1, "cost.grid_price": 0, "control.order_ms": 0}
        lab, sinrs = FakeLab("lab4", keys), []
        for slot in range(60):
            lab.link(*link).loss = is_lossy and slot % 4 == 3
            commands, channel = lab.deployment.decide(), lab.world.channel
            outcome = lab.world.step(commands)
            if slot % 4 == 3 and commands.joint and commands.source[0]:
                assert outcome.sinr[0] == pytest.approx(plain_sinr(channel, commands, 0), rel=1e-3)
                sinrs.append(10 * np.log10(outcome.sinr[0]))
        return np.mean(sinrs)

    assert mean_sinr_db(is_lossy=True) < mean_sinr_db(is_lossy=False) - 6


@pytest.mark.parametrize(
    "keys", [{}, {"control.policy": "paper"}, {"radio.rates": "lte"}], ids=["cell", "paper", "lte"]
)
def test_the_cores_decide_as_simulate_does(keys):
    lab = FakeLab("lab4", JOINT | keys)
    lab.on(80)
    assert lab.result().digest == simulate(slots=80, overrides=JOINT | keys).digest
    assert lab.result().packets["delivered"] > 120


def test_a_cm_that_goes_by_prices_precodes_jointly_too():
    lab = FakeLab("lab4", ONE_CLUSTER | {"traffic.rate": 0.45})
    lab.cut(lab.deployment.agents[0], next(node for node in lab.cores if node.role == "bsc"))
    lab.on(60)
    commands = [lab.deployment.decide(), lab.cores[CM0].snapshot()]
    assert commands[1].by_prices and commands[0].joint
    assert max(map(commands[0].power_of, range(4))) == pytest.approx(1, abs=1e-5)


def test_the_radio_refuses_joint_beams_that_add_up_to_more_than_full_power():
    lab = FakeLab("lab4", ONE_CLUSTER)
    radio, beam = lab.deployment.radio, np.full(4, 0.4, np.complex64).tobytes()
    radio.open_slot(0)
    with pytest.raises(ValueError, match="above unit power"):
        radio.receive(
            Command(AGENT0.number, radio.run, 0, 2, Transmission(0, beam, 0, [(2, beam)])), 0
        )


def test_with_power_levels_in_units_they_go_at_the_lowest():
    lab = FakeLab("lab4", ONE_CLUSTER | {"radio.power_levels": 4, "traffic.rate": 0.45})
    lab.on(20)
    commands = lab.deployment.decide()
    assert commands.joint and max(map(commands.power_of, range(4))) == pytest.approx(0.25)


def test_the_station_loop_is_refused():
    with pytest.raises(InputError, match="joint beams are made by a CM"):
        simulate(overrides=JOINT | {"control.loop": "station"})


@pytest.mark.slow
@pytest.mark.parametrize(("policy", "more"), [("paper", {}), ("cell", {"radio.rates": "lte"})])
def test_the_daemons_decide_as_simulate_does(policy, more):
    keys = JOINT | {"control.policy": policy} | more
    settings = [f"--set={key}={value}" for key, value in keys.items()]
    ran = heliocell_json("run", "lab4", "--slots", 200, *settings)
    assert ran["digest"] == simulate(slots=200, overrides=keys).digest and ran["beams"] == "joint"


@pytest.mark.slow
def test_they_cost_less_than_slnr_where_interference_rules():
    dense = {"radio.antennas": 2, "radio.sinr_threshold": 2.0, "cost.grid_price": 20}
    joint, slnr = (
        simulate(
            "crowded", slots=3000, warmup=1000, overrides=JOINT | dense | {"radio.beams": beams}
        )
        for beams in ("joint", "slnr")
    )
    assert joint.cost < 0.95 * slnr.cost
