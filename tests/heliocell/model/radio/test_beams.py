import numpy as np
import pytest

from heliocell.model.radio import beams
from tests.support import plain

KERNELS = {"zf": beams.zero_forcing, "slnr": beams.least_leakage}


def fast_beam(kind, channel, victims):
    beam = np.zeros(len(channel), complex)
    KERNELS[kind](channel.astype(np.complex64), victims.astype(complex), beam)
    return beam


@pytest.mark.parametrize("kind", KERNELS)
@pytest.mark.parametrize(
    ("antennas", "victims"), [(1, 0), (2, 1), (4, 0), (4, 2), (4, 3), (16, 15)]
)
@pytest.mark.parametrize("strength", [0.1, 300])
def test_beams_match_linear_algebra(kind, antennas, victims, strength):
    rng = np.random.default_rng(antennas + victims)
    channel = plain.gaussian(rng, antennas).astype(np.complex64)
    others = strength * plain.gaussian(rng, victims, antennas)
    expected = plain.beam(kind, channel, others)
    np.testing.assert_allclose(fast_beam(kind, channel, others), expected, atol=1e-7)


@pytest.mark.parametrize("kind", KERNELS)
@pytest.mark.parametrize("victims", [[[1, 2j]], [[0, 0]]])
@pytest.mark.parametrize("channel", [[1, 2j], [0, 0]])
def test_singular_channels_still_give_a_unit_beam(kind, victims, channel):
    beam = fast_beam(kind, np.array(channel), np.array(victims))
    assert np.linalg.norm(beam) == pytest.approx(1)
