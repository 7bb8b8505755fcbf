"""The emulator's side of a slot, on fake time."""

import numpy as np
import pytest

from emulator.pace import Pace
from heliocell.control.messages import Command, Transmission
from heliocell.model.commands import GRID
from tests.support.fake_time import FakeLab
from tests.support.sites import IDEAL_VILLAGE, STEADY_VILLAGE


def beam(*weights):
    return np.array(weights, np.complex64).tobytes()


BEAM = beam(0.6, 0.8j)


@pytest.fixture
def radio():
    radio = FakeLab("lab4").deployment.radio
    radio.open_slot(now=5.0)
    return radio


def command(radio, **changes):
    return Command(1, radio.run, 0, 1, Transmission(1, BEAM))._replace(**changes)


def test_the_first_command_in_time_is_carried_out(radio):
    radio.receive(command(radio), 5.009)
    radio.receive(command(radio, transmission=Transmission(0, BEAM)), 5.009)
    assert radio.unanswered == {0, 2, 3}
    assert radio.close_slot().user.tolist() == [-1, 3, -1, -1]


@pytest.mark.parametrize(("changes", "now"), [({}, 5.011), ({"slot": 1}, 5), ({"run": "x"}, 5)])
def test_a_command_for_another_time_is_not(radio, changes, now):
    radio.receive(command(radio, **changes), now)
    assert 1 in radio.unanswered and not radio.close_slot().source.any()


@pytest.mark.parametrize(
    "changes",
    [
        {"source": 7},
        {"transmission": Transmission(2, BEAM)},
        {"transmission": Transmission(0, beam(0.61, 0.8j))},
        {"transmission": Transmission(0, beam(np.nan, 0))},
        {"transmission": Transmission(0, beam(1))},
        {"transmission": Transmission(0, BEAM + b"x")},
    ],
)
def test_a_bad_command_is_an_answer_that_leaves_its_station_off(radio, changes):
    with pytest.raises(ValueError):
        radio.receive(command(radio, **changes), 5)
    assert 1 not in radio.unanswered and not radio.close_slot().source.any()


def test_slots_keep_to_their_grid_through_a_short_stall():
    pace = Pace(0.05, started_at=100)
    assert [pace.next_slot(100.5, orders_hold_s=9) for _ in range(10)] == [0] * 10
    assert pace.slot_ends_at == pytest.approx(100.55) and pace.lost_slots == 0


def test_a_long_stall_loses_its_slots_and_is_not_made_up_in_a_rush():
    pace = Pace(0.05, started_at=100)
    assert pace.next_slot(105.06, orders_hold_s=9) == 100
    assert pace.lost_slots == 100 and pace.slot_ends_at == pytest.approx(105.1)


def test_with_no_orders_to_run_on_even_a_short_stall_loses_its_slots():
    pace = Pace(0.05, started_at=100)
    assert [pace.next_slot(now, orders_hold_s=0) for now in (100.09, 100.31)] == [0, 4]


BEAM = np.array([0.5, 0], np.complex64).tobytes()


@pytest.mark.parametrize(
    "wrong", [{"rest": 3}, {"transmission": Transmission(0, BEAM, 16)}, {"site_source": 3}]
)
def test_the_radio_refuses_what_the_site_does_not_have(wrong):
    radio = FakeLab(IDEAL_VILLAGE, STEADY_VILLAGE).deployment.radio
    radio.open_slot(0)
    with pytest.raises(ValueError, match=r"has no|is off"):
        radio.receive(Command(0, radio.run, 0, GRID)._replace(**wrong), 0)
