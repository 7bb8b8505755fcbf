"""One link at a time is slowed or cut, on fake time."""

import numpy as np
import pytest

from heliocell import simulate
from heliocell.control.messages import BROKER, BSC, RADIO
from tests.support.fake_time import AGENT0, AGENT1, CM0, CM1, RIVALS, TAKING_TURNS, FakeLab
from tests.support.policies import BLIND

TURNS = {"control.patterns": [["bs0"], ["bs1"]], "traffic.rate": 0.4}


def outage(*daemons):
    return {
        "faults.outage": [{"daemon": each, "start_slot": 0, "slots": 10**9} for each in daemons]
    }


def running(name, keys, slots=40):
    lab = FakeLab(name, keys)
    lab.on(slots)
    return lab


@pytest.mark.parametrize(
    "cuts", [[(RADIO, AGENT0)], [(AGENT0, RADIO)], [(RADIO, AGENT0), (AGENT0, RADIO)]]
)
def test_nobody_gives_way_to_a_station_that_has_lost_its_radio(cuts):
    lab = running("two-stations", RIVALS | {"control.order_ms": 20})
    for link in cuts:
        lab.cut(*link)
    lab.on(30)
    delivered = lab.result().packets["delivered"]
    for _ in range(240):
        has_packets = lab.world.queues[1] > 0
        assert (lab.step().source > 0).tolist() == [False, has_packets]
    assert lab.result().packets["delivered"] > delivered + 150
    for link in cuts:
        lab.heal(*link)
    lab.on(30)
    on = lab.on(100)
    assert on.sum(axis=1).max() == 1 and on[:, 0].any()


@pytest.mark.parametrize("period", [1, 4])
def test_a_station_that_the_bsc_cannot_hear_is_still_served(period):
    lab = running("lab4", {"control.policy": "cell", "control.dtx_period": period})
    lab.cut(AGENT0, BSC)
    assert lab.on(300)[:, 0].mean() > 0.4
    assert lab.cores[BSC].snapshot().unheard == [0] and not lab.cores[AGENT0].in_fallback


def test_a_cm_schedules_the_stations_that_it_hears():
    lab = running("lab4", {"control.policy": "maxweight", "traffic.rate": 0.9})
    lab.cut(AGENT0, CM0)
    for _ in range(10):
        lab.step()
        assert lab.cores[CM0].snapshot().on[:2].tolist() == [False, True]
        assert lab.cores[AGENT0].in_fallback and not lab.cores[AGENT1].in_fallback


@pytest.mark.parametrize(("slot_ms", "slots"), [(1, 20), (100, 6), (1000, 3)])
def test_a_cm_gives_up_the_bsc_s_pattern_after_its_silence(slot_ms, slots):
    lab = running("two-stations", {"radio.slot_ms": slot_ms})
    lab.cut(BSC, CM0)
    lab.on(slots)
    assert not lab.cores[CM0].in_fallback
    lab.step()
    assert lab.cores[CM0].in_fallback and not lab.cores[CM1].in_fallback
    lab.heal(BSC, CM0)
    lab.step()
    assert not lab.cores[CM0].in_fallback


def test_an_old_pattern_still_says_who_gives_way():
    lab = running("two-stations", RIVALS | BLIND | {"faults.delay_ms": 1})
    assert lab.on(200).sum(axis=1).tolist() == [1] * 200


def test_an_old_pattern_is_corrected_for_who_has_something_to_send():
    keys = BLIND | {"control.tradeoff": 0.01, "radio.sinr_threshold": 0.01}
    lab = running("two-stations", keys | {"faults.delay_ms": 3})
    for _ in range(200):
        has_packets = lab.world.queues > 0
        assert ((lab.step().source > 0) == has_packets).all()


def test_a_pattern_of_this_slot_is_corrected_for_a_bid_that_it_lacked():
    keys = BLIND | {"control.tradeoff": 0.01, "radio.sinr_threshold": 0.01}
    lab = running("two-stations", keys)
    lab.link(AGENT0, BSC).delay_ms = 2
    lab.link(AGENT0, CM0).delay_ms = 0.5  # By then the BSC has announced without that bid.
    for _ in range(200):
        has_packets = lab.world.queues[0] > 0
        assert (lab.step().source[0] > 0) == has_packets


def test_a_cm_does_not_use_a_pattern_of_an_earlier_run():
    lab = running("two-stations", RIVALS)
    lab.cut(BSC, CM0)
    lab.restart_emulator()
    lab.step()
    assert lab.cores[CM0].in_fallback and not lab.cores[CM1].in_fallback


@pytest.mark.parametrize(("delay_slots", "is_alone"), [(0.74, False), (0.76, True)])
def test_an_agent_waits_three_quarters_of_a_slot_for_its_cm(delay_slots, is_alone):
    lab = running("two-stations", RIVALS)
    lab.link(CM0, AGENT0).delay_ms = delay_slots
    on = lab.on(50)
    assert lab.cores[AGENT0].in_fallback == is_alone and on[:, 0].mean() > 0.5


def test_an_agent_stops_waiting_for_a_silent_cm():
    lab = running("two-stations", RIVALS)
    lab.cut(CM0, AGENT0)
    lab.link(AGENT0, RADIO).delay_ms = 0.5  # So only a command that is sent at once is in time.
    assert lab.on(40)[-10:, 0].all()
    assert lab.deployment.radio.latency.recent().summary_ms()["max"] == pytest.approx(1.25, 0.01)


@pytest.mark.parametrize(("delay_slots", "is_in_time"), [(0.99, True), (1.01, False)])
def test_with_no_order_a_late_command_leaves_its_station_off(delay_slots, is_in_time):
    lab = running("two-stations", {"control.policy": "baseline2", "control.on_probability": 1})
    lab.link(AGENT0, RADIO).delay_ms = delay_slots
    assert lab.on(10).tolist() == [[is_in_time, True]] * 10


def test_a_station_that_cannot_hear_its_meter_moves_to_the_grid_and_back():
    keys = {"control.policy": "baseline2", "control.on_probability": 1, "energy.rate": 1}
    lab = running("lab4", keys)
    lab.cut(BROKER, AGENT0)
    lab.on(80)  # Its last reading foretold the harvest for 75 slots.
    assert lab.step().source.tolist() == [2, 1, 1, 1]
    lab.heal(BROKER, AGENT0)
    lab.on(25)
    assert lab.step().source.tolist() == [1, 1, 1, 1]


def test_an_agent_that_misses_slots_keeps_its_books_and_its_battery_level():
    keys = {"control.policy": "baseline2", "control.on_probability": 1, "energy.battery": 50}
    lab = running("lab4", keys | {"energy.rate": 1})
    lab.link(RADIO, AGENT0).loss = 0.5
    lab.on(100)
    lab.heal(RADIO, AGENT0)
    counts, level = lab.world.books.stations, lab.world.battery[0]
    expected = counts.used[0], counts.grid_slots[0]
    lab.step()
    last = lab.cores[AGENT0].snapshot()
    assert (last.books.battery_slots, last.books.grid_slots) == expected
    assert last.charge.level == level and expected[1] == 1  # Only the first slot was on the grid.


@pytest.mark.parametrize("policy", ["paper", "cell", "baseline2"])
@pytest.mark.parametrize(
    "faults",
    [
        outage("bsc"),
        outage("cm cm0"),
        outage("bsc", "cm cm0", "cm cm1"),
        {"faults.jitter_ms": 3},
        {"faults.jitter_ms": 0.5},
        {"faults.loss": 0.05},
        {"faults.loss": 0.3, "faults.jitter_ms": 0.4, "faults.cluster_links": True},
    ],
)
def test_a_pattern_list_holds_and_both_stations_get_turns(policy, faults):
    on = FakeLab("two-stations", TURNS | faults | {"control.policy": policy}).on(300)
    assert on.sum(axis=1).max() == 1 and on.mean(axis=0).min() > 0.2


def test_a_bsc_that_answers_in_time_shares_out_a_list_by_need():
    keys = TURNS | {"control.policy": "maxweight", "station.bs0.users.ue0.rate": 0.7}
    keys |= {"station.bs1.users.ue1.rate": 0.1, "faults.delay_ms": 0.2}
    assert FakeLab("two-stations", keys).on(300)[:, 0].mean() > 0.65


def test_no_slot_of_a_list_is_wasted_on_a_station_that_cannot_hear_of_it():
    lab = running("two-stations", RIVALS | TURNS | {"traffic.rate": 1})
    lab.cut(BSC, CM0)
    lab.on(10)
    assert lab.on(100).mean(axis=0).tolist() == [0.5, 0.5]


@pytest.mark.parametrize("keys", [TURNS | outage("bsc"), outage("cm cm0", "cm cm1")])
def test_a_station_that_gains_only_while_its_rival_is_off_still_tries(keys):
    dear = {"energy.rate": 0, "control.tradeoff": 3, "control.on_probability": 1}
    assert FakeLab("two-stations", RIVALS | dear | keys).on(100).mean(axis=0).min() > 0.3


def test_a_station_with_nothing_worth_sending_bids_again_without_a_probe():
    lab = running("two-stations", RIVALS | {"energy.rate": 0})
    lab.cut(AGENT0, RADIO)
    lab.on(30)
    assert lab.cores[AGENT0].in_fallback
    network = lab.deployment.network
    network.control = network.control.model_copy(update={"tradeoff": 99})
    lab.on(2)
    assert not lab.cores[AGENT0].in_fallback


def test_a_turn_in_the_rotation_is_not_taken_with_nothing_to_send():
    keys = {"control.patterns": [[], ["bs0", "bs3"], ["bs1"]], "control.policy": "maxweight"}
    lab = running("lab4", keys | {"traffic.rate": 0} | outage("agent bs3"))
    assert not lab.on(21).any() and lab.cores[BSC].snapshot().is_rotation


def test_under_random_dtx_a_station_keeps_its_share_of_a_list_when_its_rival_is_cut_off():
    lab = running("two-stations", TURNS | {"control.policy": "baseline2"})
    lab.cut(BSC, CM0)
    assert lab.on(400).mean(axis=0) == pytest.approx([0.5, 0.5], abs=0.03)


def test_the_rotation_passes_over_an_empty_pattern_and_keeps_the_dtx_period():
    keys = {"control.patterns": [["bs0"], [], ["bs1"]], "control.dtx_period": 2}
    lab = running("two-stations", RIVALS | keys | outage("bsc"))
    assert lab.on(8).tolist() == 2 * [[True, False], [True, False], [False, True], [False, True]]


@pytest.mark.parametrize("missing", [["bsc"], ["cm cm0", "cm cm1"]])
@pytest.mark.parametrize("policy", ["baseline1", "baseline2"])
def test_random_dtx_keeps_its_probability_in_a_fallback(policy, missing):
    keys = outage(*missing) | {"control.on_probability": 0.3}
    result = simulate(policy=policy, slots=600, warmup=0, overrides=keys)
    assert result.active_share == pytest.approx(0.3, abs=0.03)
    assert min(result.scheduled_slots.values()) > 0


@pytest.mark.parametrize("missing", [["bsc"], ["cm cm0", "cm cm1"]])
def test_a_fallback_holds_its_pattern_for_the_dtx_period(missing):
    on = FakeLab("lab4", outage(*missing) | {"control.dtx_period": 5}).on(200).reshape(40, 5, 4)
    assert (on == on[:, :1]).all() and (on[1:] != on[:-1]).any()


def test_a_cm_without_the_bsc_decides_by_the_policy_s_own_objective():
    """With one cluster, it has all that the BSC would. `paper`'s two kinds of weight differ."""
    keys = {"layout.stations": 3, "traffic.rate": 0.3}
    alone = simulate("paper19", slots=400, overrides=keys | outage("bsc"))
    assert alone.digest == simulate("paper19", slots=400, overrides=keys).digest


def test_a_lone_agent_goes_by_how_strong_the_channel_is():
    """Alone, it knows whether a packet will get through. So it never wastes one."""
    lab = FakeLab("two-users", {"control.policy": "maxweight"} | outage("cm cm0"))
    outcomes = [lab.step() for _ in range(300)]
    assert all(each.ack[0] for each in outcomes if each.source[0])
    assert lab.result().active_share > 0.25 and lab.cores[AGENT0].in_fallback


def test_an_agent_that_loses_its_cm_still_gives_way_by_its_last_prices():
    lab = running("two-stations", TAKING_TURNS | {"faults.delay_ms": 1}, slots=600)
    for link in [(CM0, AGENT0), (CM1, AGENT1)]:
        lab.cut(*link)
    on = lab.on(300)
    assert lab.cores[AGENT0].in_fallback and lab.cores[AGENT1].in_fallback
    assert on.all(axis=1).mean() < 0.25 and on.mean(axis=0).min() > 0.35


def test_with_no_prices_a_lone_agent_s_beam_is_matched_to_its_user():
    lab = running("lab4", outage("cm cm0", "cm cm1") | {"traffic.rate": 0.5})
    own, checked = lab.world.network.links.own, 0
    for _ in range(20):
        channel, commands = lab.world.channel, lab.deployment.decide()
        for k, beam in zip(commands.user, commands.beam, strict=True):
            if k >= 0:
                checked += 1
                assert channel[k, own[k]] @ beam == pytest.approx(
                    np.linalg.norm(channel[k, own[k]]), 1e-4
                )
        lab.world.step(commands)
    assert checked > 40
