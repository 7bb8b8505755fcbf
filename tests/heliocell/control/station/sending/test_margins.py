import numpy as np
import pytest

from heliocell import Simulation, load_scenario
from heliocell.control.station.sending.margins import Margins


def test_a_margin_settles_where_a_tenth_fails():
    margins, rng, seen = Margins(users=1, most_db=20), np.random.default_rng(0), []
    for error_db in rng.normal(0, 4, 4000):
        margins.hear([True], [error_db < margins.db[0]])
        seen.append(margins.db[0])
    assert np.mean(seen[500:]) == pytest.approx(1.28 * 4, abs=0.5)


def test_under_late_csi_cell_learns_to_pick_rates_that_get_through(monkeypatch):
    keys = {"control.policy": "cell", "radio.rates": "lte", "radio.tx_power_dbm": 30}
    keys |= {
        "radio.csi_age_slots": 1,
        "radio.doppler_hz": 100,
        "radio.slot_ms": 1,
        "traffic.rate": 1,
    }

    def acked_share():
        simulation = Simulation(load_scenario("two-users", keys))
        slots = [simulation.step() for _ in range(800)]
        return np.mean([each.ack[0] for each in slots[300:] if each.source[0]])

    assert acked_share() == pytest.approx(0.9, abs=0.04)
    monkeypatch.setattr(Margins, "hear", lambda *_: None)
    assert acked_share() < 0.75
