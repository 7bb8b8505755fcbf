import numpy as np
import pytest
from scipy.special import j0

from heliocell import InputError, Simulation, load_scenario, simulate
from heliocell.model.network import Network
from heliocell.model.radio.fading import JakesFading
from heliocell.model.radio.shadowing import ShadowedChannels
from tests.support.fake_time import FakeLab


def network_of(name, keys=None):
    return Network.from_scenario(load_scenario(name, keys))


def test_fading_is_rayleigh_with_jakess_autocorrelation():
    network = network_of("lab4", {"radio.slot_ms": 2})
    fading = JakesFading(network, doppler_hz=20)
    frames = np.array([fading.draw() for _ in range(2500)]) / np.sqrt(network.links.gain)[..., None]
    lags = np.arange(0, 100, 3)
    measured = [np.mean(frames[lag:] * frames[: len(frames) - lag].conj()) for lag in lags]
    assert measured == pytest.approx(j0(2 * np.pi * 20 * 0.002 * lags), abs=0.02)
    for power in (0.1, 1, 3):
        assert np.mean(np.abs(frames) ** 2 < power) == pytest.approx(1 - np.exp(-power), abs=0.01)
    assert abs(np.mean(frames[..., 0] * frames[..., 1].conj())) < 0.03


class Unfaded:
    def draw(self):
        return np.ones(1, np.complex64)


@pytest.mark.parametrize(("doppler_hz", "kept"), [(0, 1), (350, np.exp(-1))])
def test_shadowing_is_log_normal_moves_with_the_users_and_is_reported(doppler_hz, kept):
    keys = {"radio.shadowing_db": 8, "radio.doppler_hz": doppler_hz, "radio.slot_ms": 1000 / 256}
    network = network_of("thrifty", keys | {"radio.interferers": 128})
    unshadowed, channels = network.links.gain.copy(), ShadowedChannels(network, Unfaded())
    shadows = np.abs([channels.draw()[..., 0] for _ in range(256 * 30)][::256]) ** 2
    assert network.links.gain == pytest.approx(unshadowed * shadows[-1], rel=1e-5)
    db = 10 * np.log10(shadows)
    assert (db.mean(), db.std()) == pytest.approx((0, 8), abs=1.5)
    assert np.corrcoef(db[1:].ravel(), db[:-1].ravel())[0, 1] == pytest.approx(kept, abs=0.07)


def test_stations_are_told_an_older_channel_with_an_error():
    keys = {"radio.csi_age_slots": 3, "radio.csi_error_db": -10}
    simulation, true, told = Simulation(load_scenario("lab4", keys)), [], []
    for _ in range(100):
        true.append(simulation.world.channel)
        told.append(simulation.world.csi)
        simulation.step()
    assert "late CSI tells nothing" in simulation.result().cautions[0]
    errors = np.abs(np.array(told[3:]) - true[:-3]) ** 2
    assert np.mean(errors / simulation.world.network.links.gain[..., None]) == pytest.approx(
        0.1, rel=0.05
    )


@pytest.mark.parametrize("link", [{}, {"radio.rates": "lte"}], ids=["one rate", "lte"])
@pytest.mark.parametrize("loop", ["cluster", "station"])
def test_the_cores_decide_as_simulate_does(loop, link):
    keys = {"radio.doppler_hz": 4, "radio.shadowing_db": 6, "radio.csi_age_slots": 2}
    keys |= {"control.policy": "cell", "control.loop": loop, "radio.sinr_threshold": 30} | link
    lab = FakeLab("lab4", keys)
    lab.on(120)
    assert lab.result().digest == simulate(slots=120, overrides=keys).digest


@pytest.mark.parametrize("key", ["radio.doppler_hz", "radio.shadowing_db"])
def test_a_recording_cannot_be_made_to_move(key):
    with pytest.raises(InputError, match=f"{key}.*for emulated channels"):
        load_scenario("lab4", {key: 5, "channel.file": "street.npy"})
