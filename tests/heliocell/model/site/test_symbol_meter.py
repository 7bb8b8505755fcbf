import numpy as np
import pytest

from heliocell.model.radio.subframes import Subframe, subframe_in
from heliocell.model.site.power_states import PowerStates, RestState
from heliocell.model.site.symbol_meter import SymbolMeter
from heliocell.scenario.settings.radio import LTE_RESOURCE_BLOCKS
from tests.support.srsran_stand_in import REFERENCE_SYMBOLS, idle_grid, modulate

STATES = PowerStates(active_w=50, load_w=90, rests=(RestState(20),))


def grid_with(carriers_by_symbol):
    rng, grid = np.random.default_rng(1), np.zeros((14, 300), complex)
    for symbol, carriers in carriers_by_symbol.items():
        grid[symbol, carriers] = np.exp(2j * np.pi * rng.random(300))[carriers]
    return grid


@pytest.mark.parametrize("gain", [1, 1e4])
def test_a_symbol_draws_by_its_share_of_the_band_and_an_empty_one_idles(gain):
    meter = SymbolMeter(Subframe(5), [STATES])

    def watts(grid):
        return meter.watts(gain * modulate(grid)[None]).item()

    assert watts(grid_with({})) == 20
    references = dict.fromkeys(REFERENCE_SYMBOLS, slice(0, None, 6))
    assert watts(grid_with(references)) == pytest.approx((4 * 65 + 10 * 20) / 14, rel=0.01)
    assert watts(grid_with(dict.fromkeys(range(14), slice(150)))) == pytest.approx(95, rel=0.02)
    assert watts(grid_with(dict.fromkeys(range(14), slice(300)))) == pytest.approx(140, rel=0.02)
    assert meter.share_on == (4 + 14 + 14) / 56


def test_srsrans_sample_rates():
    rates = [Subframe(mhz).rate_msps for mhz in LTE_RESOURCE_BLOCKS]
    assert rates == [1.92, 3.84, 5.76, 11.52, 15.36, 23.04]


def test_a_subframe_tells_its_rate_by_its_first_prefix():
    sent = modulate(idle_grid(0, pci=1))
    for times, rate in ((1, 5.76), (2, 11.52), (4, 23.04)):
        assert subframe_in(np.r_[np.zeros(77), np.repeat(sent, times)]).rate_msps == rate
    assert subframe_in(np.random.default_rng(1).random(5760).astype(np.complex64)) is None
