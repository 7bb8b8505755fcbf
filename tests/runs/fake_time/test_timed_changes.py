"""`run.changes` in lockstep, on the cores that the daemons run."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from heliocell import InputError, Simulation, load_scenario, simulate
from heliocell.control.messages import BSC
from heliocell.scenario.failable import failable_names
from tests.support.fake_time import AGENT0, AGENT1, CM0, CM1, RIVALS, FakeLab

LOOPS = ["cluster", "station"]


def out(name, start, end):
    return {"run.changes": [{"slot": start, "fail": name}, {"slot": end, "restore": name}]}


def sources(name, keys, slots):
    simulation = Simulation(load_scenario(name, keys))
    return np.array([simulation.step().source for _ in range(slots)])


def fallback_slots(keys, slots):
    lab, found = FakeLab("two-stations", keys, lockstep=True), {}
    for slot in range(slots):
        lab.step()
        for node, core in lab.cores.items():
            if core.in_fallback:
                found.setdefault(node, []).append(slot)
    return found


@pytest.mark.parametrize("loop", LOOPS)
def test_a_change_that_never_comes_changes_nothing(loop):
    keys = {"control.loop": loop, "control.policy": "cell"}
    late = simulate(slots=120, overrides=keys | out("bsc", 120, 130))
    assert late.digest == simulate(slots=120, overrides=keys).digest
    assert late.deadline_misses is None and late.changes[0]["what"] == "fail bsc"


@pytest.mark.parametrize("loop", LOOPS)
def test_a_failed_agent_s_station_is_off_in_just_those_slots(loop):
    keys = RIVALS | {"control.loop": loop, "radio.sinr_threshold": 0.01, "traffic.rate": 1}
    on = sources("two-stations", keys | out("bs1", 20, 30), 40) > 0
    assert np.flatnonzero(~on[5:, 1]).tolist() == list(range(15, 25)) and on[5:, 0].all()


@pytest.mark.parametrize(
    ("name", "alone"),
    [
        ("bsc", [CM0, CM1]),
        ("link cm1-bsc", [CM1]),
        ("cm cm0", [AGENT0]),
        ("link bs1-cm1", [AGENT1]),
        ("link bs1-bsc", []),
    ],
)
def test_in_the_cluster_loop_a_fallback_lasts_just_as_long_as_its_fault(name, alone):
    assert fallback_slots(out(name, 7, 10), 15) == {node: [7, 8, 9] for node in alone}


def test_in_the_station_loop_a_fault_strikes_the_rounds_that_begin_in_it():
    keys = {"control.loop": "station"}
    assert fallback_slots(keys | out("bsc", 40, 60), 110)[CM0] == list(range(49, 98))
    assert fallback_slots(keys | out("cm0", 40, 60), 110) == {AGENT0: list(range(59, 108))}


def test_nobody_gives_way_to_a_station_whose_bids_are_lost():
    lab = FakeLab("two-stations", RIVALS | out("link bs0-bsc", 30, 60), lockstep=True)
    assert not lab.on(30)[10:].all(axis=1).any()
    assert lab.on(30).all(axis=1).mean() > 0.8 and lab.cores[BSC].snapshot().unheard == [0]


NAMES = [name for name in failable_names(load_scenario("two-stations")) if "grid" not in name]


@settings(max_examples=15)
@given(
    st.lists(
        st.tuples(st.integers(0, 50), st.sampled_from(["fail", "restore"]), st.sampled_from(NAMES)),
        min_size=1,
        max_size=6,
    )
)
def test_a_pattern_list_is_kept_whatever_fails(switches):
    changes = [{"slot": slot, verb: name} for slot, verb, name in switches]
    keys = RIVALS | {"control.patterns": [["bs0"], ["bs1"]], "run.changes": changes}
    assert not (sources("two-stations", keys, 60) > 0).all(axis=1).any()


def test_listed_patterns_take_turns_soon_after_the_bsc_fails():
    keys = RIVALS | {"control.patterns": [["bs0"], ["bs1"]]} | out("bsc", 10, 99)
    assert (sources("two-stations", keys, 30)[20:] > 0).tolist() == [
        [True, False],
        [False, True],
    ] * 5


def test_in_units_a_station_without_its_grid_sends_only_from_its_battery():
    drawn = sources("lab4", RIVALS | {"radio.sinr_threshold": 0.1} | out("grid bs0", 50, 150), 200)
    assert set(drawn[50:150, 0]) == {0, 1} and 2 in drawn[150:, 0] and 2 in drawn[50:150, 1]


def test_a_site_with_no_battery_is_dark_for_just_as_long_as_its_grid_has_failed():
    keys = {"site.power": "pico", "site.battery_wh": 0, "energy.seconds_per_slot": 360}
    result = simulate("two-stations", slots=40, overrides=keys | out("grid bs1", 10, 25))
    assert [own["dark_hours"] for own in result.by_station.values()] == pytest.approx([0, 1.5])


def test_a_price_holds_from_its_slot():
    keys = {"energy.rate": 0, "control.policy": "baseline2", "run.warmup": 0, "run.slots": 60}
    dearer = keys | {"run.changes": [{"slot": 40, "grid_price": 108}]}
    on_grid = (sources("two-stations", keys, 60)[40:] == 2).sum()
    rise = (
        simulate("two-stations", overrides=dearer).cost
        - simulate("two-stations", overrides=keys).cost
    )
    assert rise == pytest.approx(100 * on_grid / 120) and on_grid


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"fail": "bsx"}, "Choose from: bsc, cm cm0, cm cm1, agent bs0, .* grid bs3."),
        ({"restore": "link bs0-cm1"}, "link bs0-cm0"),
        ({"policy": "cel"}, "Did you mean 'cell'"),
        ({"record_q": "ue9"}, "no user 'ue9'"),
        ({"grid_price": -1}, "Use 0 to"),
        ({}, "Nothing to change"),
    ],
)
def test_a_change_that_cannot_be_made_is_refused_before_the_run(change, words):
    with pytest.raises(InputError, match=rf"run.changes\[0\].*{words}"):
        Simulation(load_scenario("lab4", {"run.changes": [{"slot": 999} | change]}))
