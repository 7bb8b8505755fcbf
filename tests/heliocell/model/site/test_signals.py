import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from heliocell import InputError, Simulation, load_scenario
from heliocell.model.commands import AS_BEFORE, GRID, STAY_ACTIVE, Commands
from heliocell.model.site.power_states import PowerStateMachine, PowerStates
from tests.support.sites import CONSERVE, IDEAL_VILLAGE, ONE_CELL, STEADY_VILLAGE

NR = {"radio.signals": "nr"}


def signals(keys, station=0, scenario=ONE_CELL):
    return PowerStates.of(load_scenario(scenario, keys), station).signals


def test_nr_s_slots_draw_what_the_power_model_gives():
    nr = signals(NR)
    drawn = {slot: round(nr.at(slot).w, 1) for slot in range(320) if nr.at(slot)}
    usual = {start + n: w for start in range(0, 320, 20) for n, w in enumerate([47.8, 55])}
    assert drawn == usual | {2: 134.8, 162: 134.8}
    assert signals(NR | {"site.power.full_w": 280}).at(0).w == pytest.approx(2 * nr.at(0).w)
    assert signals(NR | {"site.fixed_w": 30}).at(0).w == pytest.approx(nr.at(0).w + 30)
    assert signals({"radio.signals": "lte"}).at(7).w == pytest.approx(48.8, abs=0.05)


@pytest.mark.parametrize("slot_ms", [0.5, 2, 5, 20, 50])
def test_nr_s_signals_take_the_same_energy_at_any_slot(slot_ms):
    def mean_above_idle_w(slot_ms):
        nr = signals(NR | {"radio.slot_ms": slot_ms, "cost.delay_limit_ms": 100})
        return np.mean([each.w - 27.5 if each else 0 for each in nr.slots])

    assert mean_above_idle_w(slot_ms) == pytest.approx(mean_above_idle_w(1))


@pytest.mark.parametrize(
    ("offsets", "firsts"), [("staggered", [0, 5, 10, 15]), ("aligned", [0] * 4)]
)
def test_neighbours_periods_start_5_ms_apart(offsets, firsts):
    keys = NR | {"radio.signal_offsets": offsets}
    assert [signals(keys, b, IDEAL_VILLAGE).slots_until(0) for b in range(4)] == firsts


@given(
    period_ms=st.sampled_from([5, 20, 80, 160]),
    commands=st.lists(
        st.tuples(st.integers(AS_BEFORE, 2), st.booleans(), st.booleans(), st.integers(1, 70)),
        min_size=4,
        max_size=12,
    ),
)
def test_no_commands_can_make_a_station_miss_a_signal(period_ms, commands):
    keys = CONSERVE | {"radio.signals": {"preset": "nr", "period_ms": period_ms}}
    machine, slot, signalled = (
        PowerStateMachine(PowerStates.of(load_scenario(ONE_CELL, keys), 0)),
        0,
        [],
    )
    for rest, wants_to_send, conserves, slots in commands:
        machine.is_told_to_conserve = conserves
        for _ in range(slots):
            spent = machine.step(slot, rest, wants_to_send)
            assert spent.is_awake or not spent.signal
            if spent.signal:
                assert spent.w >= spent.signal.w
                signalled.append(slot)
            slot += 1
    assert set(range(0, slot, 160)) <= set(signalled)


@pytest.mark.parametrize(("period_ms", "floor_w"), [(20, 19.4), (40, 16.3), (80, 8.9), (160, 5.1)])
def test_a_station_that_is_told_only_to_sleep_draws_the_floor(period_ms, floor_w):
    keys = {"radio.signals": {"preset": "nr", "period_ms": period_ms}}
    machine = PowerStateMachine(PowerStates.of(load_scenario(ONE_CELL, keys), 0))
    watts = np.mean([machine.step(slot, 2, False).w for slot in range(160)])
    assert watts == pytest.approx(floor_w, abs=0.05)


@pytest.mark.parametrize("beams", ["mrt", "joint"])
def test_signals_interfere_by_the_share_of_the_air_that_they_fill(beams):
    def sinr_in(slot, keys):
        keys = STEADY_VILLAGE | keys | {"radio.beams": beams, "control.loop": "cluster"}
        world = Simulation(load_scenario(IDEAL_VILLAGE, keys)).world
        commands = Commands.all_off(4, 2)._replace(rest=np.full(4, STAY_ACTIVE))
        commands.source[0], commands.user[0], commands.beam[0] = GRID, 1, [1, 0]
        return [world.step(commands).sinr[0] for _ in range(slot + 1)][-1]

    gain = Simulation(load_scenario(IDEAL_VILLAGE)).world.network.gains_at(0)[1, 1]
    for slot, share in [(4, 0), (5, 4 / 14 * 20 / 52), (6, 0), (7, 48 / 52)]:  # bs1's signals
        assert sinr_in(slot, {}) / sinr_in(slot, NR) == pytest.approx(1 + share * gain)


@pytest.mark.parametrize(
    ("keys", "key", "words"),
    [
        ({"radio.signals": "5g"}, "radio.signals", 'Use "nr", "lte", "none"'),
        (NR | {"radio.signals.period_ms": 35}, "radio.signals.period_ms", "Use 40"),
        ({"radio.signals.period_ms": 1}, "radio.signals.period_ms", "Use at least 2"),
        ({"radio.signals.period_ms": 20.5}, "radio.signals.period_ms", "or use 21"),
        ({"radio.signals.period_ms": 5000}, "radio.signals.period_ms", "Use at most 2000"),
        (NR | {"radio.slot_ms": 3}, "radio.signals.period_ms", "Set radio.slot_ms to 2.5"),
        ({"radio.signals": {"w": [50]}}, "radio.signals.period_ms", "is missing"),
        ({"radio.signals": {"preset": "lte", "period_ms": 20}}, "radio.signals.period_ms", "Use 1"),
        ({"site.conserve.period_ms": 50}, "site.conserve.period_ms", "Use 60"),
        ({"site.conserve": {}}, "site.conserve", "is empty"),
        ({"site": None}, "radio.signals", "Add a [site]"),
        ({"station.bs0.users.ue0.delay_limit_ms": 0.5}, "delay_limit_ms", "Use at least 1"),
        (
            {"traffic.process": "files", "traffic.file_kb": 900},
            "traffic.file_kb",
            "Use at most 600, or set traffic.buffer to 6000",
        ),
        ({"traffic.buffer": 2000, "radio.rates": None}, "traffic.buffer", "Use at most 1,000"),
    ],
)
def test_what_cannot_work_is_refused_with_a_value_that_would(keys, key, words):
    with pytest.raises(InputError, match=f"{key}: .*{re.escape(words)}"):
        load_scenario(ONE_CELL, keys)
