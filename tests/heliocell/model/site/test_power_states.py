import pytest

from heliocell import InputError, load_scenario
from heliocell.model.commands import AS_BEFORE, AWAKE, STAY_ACTIVE
from heliocell.model.site.power_states import PowerStateMachine, PowerStates
from tests.support.sites import IDEAL_VILLAGE

VILLAGE = PowerStates.of(load_scenario(IDEAL_VILLAGE), 0)
LIGHT, DEEP = 1, 2


def test_3gpps_relative_powers_become_watts():
    assert (VILLAGE.active_w, VILLAGE.load_w, VILLAGE.priced_w) == (72.5, 67.5, 140)
    assert VILLAGE.rests == ((27.5, 0, 0), (12.5, 6, 45), (0.5, 50, 500))
    with pytest.raises(InputError, match="needs the watts at full load"):
        load_scenario(IDEAL_VILLAGE, {"site.power": "3gpp-2"})


@pytest.mark.parametrize(("slot_ms", "wake_slots"), [(0.5, 12), (2, 3), (4, 2), (10, 1)])
def test_waking_takes_the_same_joules_at_any_slot_and_at_least_its_time(slot_ms, wake_slots):
    power = {"idle_w": 30, "active_w": 70, "sleep": [{"w": 10, "wake_ms": 6, "wake_j": 0.05}]}
    scenario = load_scenario(IDEAL_VILLAGE, {"site.power": power, "radio.slot_ms": slot_ms})
    machine = PowerStateMachine(PowerStates.of(scenario, 0))
    machine.step(0, LIGHT, wants_to_send=False)
    watts = []
    while machine.depth != AWAKE:
        watts.append(machine.step(0, AWAKE, wants_to_send=False).w)
    assert len(watts) == wake_slots
    assert sum(each - 10 for each in watts) * slot_ms / 1000 == pytest.approx(0.05)


def test_the_slope_is_for_each_radiated_watt():
    power = {"idle_w": 30, "active_w": 70, "load_w": 5, "slope": 3}
    scenario = load_scenario(IDEAL_VILLAGE, {"site.power": power, "radio.tx_power_dbm": 43})
    assert PowerStates.of(scenario, 0).sending_w(0.5) == pytest.approx(
        70 + (5 + 3 * 19.953) / 2, 1e-4
    )


def test_a_sleeping_station_cannot_send_until_it_has_woken():
    machine = PowerStateMachine(VILLAGE)

    def step(rest, wants_to_send):
        spent = machine.step(0, rest, wants_to_send)
        return spent.is_awake, spent.w

    assert step(LIGHT, False) == step(AS_BEFORE, False) == (False, 12.5)
    # Once it has begun to wake, it cannot be sent deeper.
    waking = [step(AS_BEFORE, True), *(step(DEEP, False) for _ in range(5))]
    assert waking == [(False, 12.5 + 45)] + [(False, 12.5)] * 5
    assert step(AWAKE, True) == (True, 27.5)
    assert step(STAY_ACTIVE, False) == step(AS_BEFORE, False) == (True, 72.5)


@pytest.mark.parametrize(("first", "then", "watts"), [(LIGHT, DEEP, 12.5), (DEEP, LIGHT, 0.5)])
def test_it_must_wake_to_change_its_depth(first, then, watts):
    machine = PowerStateMachine(VILLAGE)
    assert [machine.step(0, rest, False).w for rest in (first, then)] == [watts, watts]


@pytest.mark.parametrize(("gap_slots", "depth"), [(6, AWAKE), (7, LIGHT), (50, LIGHT), (51, DEEP)])
def test_a_gap_is_spent_at_the_cheapest_depth_that_wakes_in_time(gap_slots, depth):
    assert VILLAGE.cheapest_depth(gap_slots) == depth


def test_a_sleep_whose_waking_costs_more_than_it_saves_is_not_taken():
    dear = VILLAGE._replace(
        rests=(*VILLAGE.rests[:2], VILLAGE.rests[2]._replace(wake_watt_slots=800))
    )
    assert [dear.cheapest_depth(gap) for gap in (62, 63)] == [LIGHT, DEEP]
