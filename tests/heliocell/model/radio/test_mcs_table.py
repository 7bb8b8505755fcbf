import pytest

from heliocell import load_scenario
from heliocell.model.radio.mcs_table import McsTable


def test_ltes_top_mcs_is_its_symbols_times_its_bits():
    keys = {"radio.rates": "lte", "radio.bandwidth_mhz": 20, "radio.slot_ms": 1}
    mcs_table = McsTable.of(load_scenario("lab4", keys))
    assert mcs_table.packets[-1] * 1500 * 8 == pytest.approx(100 * 120 * 5.5547)
    assert [mcs_table.mcs_at(10 ** (db / 10)) for db in (-20, 0, 0.3, 40)] == [1, 3, 4, 15]
