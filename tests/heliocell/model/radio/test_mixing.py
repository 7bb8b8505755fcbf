import numpy as np
import pytest

from heliocell.model.network import Network
from heliocell.model.radio.fading import SteadyChannels
from heliocell.model.radio.mixing import Mixer
from heliocell.model.radio.subframes import Subframe
from heliocell.scenario.loading import load_scenario
from tests.support.paths import ROOT

TONES = [3, 40]  # one for each sender, as bins of a subframe's spectrum
AMPLITUDES = np.array([0.2, 5000])  # Senders' scales differ, and say nothing of their power.
SENT = AMPLITUDES[:, None] * np.exp(2j * np.pi * np.outer(TONES, np.arange(5760)) / 5760)
SENT = SENT.astype(np.complex64)


@pytest.fixture
def network():
    keys = {"station.east.users.phone2.position_m": [900, 0], "radio.noise_dbm": -95}
    return Network.from_scenario(load_scenario(ROOT / "docs/examples/srsran.toml", keys))


def snrs(heard):
    """[receivers, senders], against the noise in LTE's 300 subcarriers of 384."""
    power = np.abs(np.fft.fft(heard)) ** 2
    in_band_noise = np.delete(power, TONES, axis=1).sum(axis=1) * 300 / 384
    return power[:, TONES] / in_band_noise[:, None]


def test_each_receiver_hears_every_sender_at_the_scenarios_snr_both_ways(network):
    mixer, gains = Mixer(network, Subframe(5)), network.path_gains(slice(0, 2))
    mixer.set_channels(SteadyChannels(network).draw(), is_dark=np.zeros(2, bool))
    assert snrs(mixer.downlink(SENT, AMPLITUDES**2)) == pytest.approx(gains, rel=0.15)
    assert snrs(mixer.uplink(SENT)) == pytest.approx(gains.T, rel=0.15)


def test_fading_turns_and_weakens_a_link_and_a_dark_site_is_silent_and_deaf(network):
    mixer, channels = Mixer(network, Subframe(5)), SteadyChannels(network).draw()
    mixer.set_channels(0.5j * channels, is_dark=np.array([True, False]))
    down, up = mixer.downlink(SENT, AMPLITUDES**2), mixer.uplink(SENT)
    assert snrs(down)[:, 0].max() < 0.01 and snrs(up)[0].max() < 0.01
    assert snrs(down)[1, 1] == pytest.approx(network.path_gains(slice(1, 2))[0, 1] / 4, rel=0.1)
    assert np.angle(np.vdot(SENT[1], down[1])) == pytest.approx(np.pi / 2, abs=0.01)
