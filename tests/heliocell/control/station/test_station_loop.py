"""The station loop and its slow prices, on fake time."""

import pytest

from heliocell import InputError, simulate
from heliocell.control.messages import BSC, RADIO, ClusterUsage, Prices
from heliocell.control.prices import PRICES_DUE_SLOT, ROUND_SLOTS
from heliocell.control.station.station_loop import DecidingCore
from heliocell.control.usage_rounds import UsageRounds
from tests.support.fake_time import AGENT0, AGENT1, CM0, CM1, RIVALS, TAKING_TURNS, FakeLab
from tests.support.sites import IDEAL_VILLAGE

STATION = {"control.loop": "station"}


def running(name, keys, slots):
    lab = FakeLab(name, STATION | keys)
    lab.on(slots)
    return lab


def test_no_backhaul_message_is_on_the_fast_path():
    lab = running("lab4", {"faults.delay_ms": 300, "faults.cluster_links": True}, 200)
    assert lab.deployment.radio.latency.whole_run().summary_ms()["max"] < 0.001
    assert lab.result().loss_rate == 0


def test_rivals_come_to_take_turns_but_only_with_prices():
    priced, unpriced = (FakeLab("two-stations", STATION | TAKING_TURNS) for _ in range(2))
    unpriced.cut(CM0, AGENT0), unpriced.cut(CM1, AGENT1)
    clashes = [lab.on(900)[600:].all(axis=1).mean() for lab in (priced, unpriced)]
    assert clashes[0] < 0.25 and clashes[1] > 0.5
    assert priced.result().loss_rate < unpriced.result().loss_rate / 2


def test_a_station_stops_giving_way_to_a_neighbour_that_is_gone():
    lab = running("two-stations", RIVALS | {"control.order_ms": 20}, 600)
    lab.cut(RADIO, AGENT0)
    lab.on(5 * ROUND_SLOTS)
    assert lab.on(100).mean(axis=0) == pytest.approx([0, 0.9], abs=0.1)


def test_nor_does_it_give_way_to_one_whose_commands_are_lost():
    lab = running("two-stations", RIVALS | {"control.order_ms": 20}, 600)
    lab.cut(AGENT0, RADIO)
    lab.on(900)
    assert lab.on(100).mean(axis=0) == pytest.approx([0, 0.9], abs=0.1)


@pytest.mark.parametrize(("link", "orphan"), [((CM0, AGENT0), AGENT0), ((BSC, CM0), CM0)])
def test_a_tier_falls_back_after_three_silent_rounds_and_no_other_does(link, orphan):
    lab = running("two-stations", {}, ROUND_SLOTS + 1)
    lab.cut(*link)
    lab.on(2 * ROUND_SLOTS)
    assert not any(core.in_fallback for core in lab.cores.values())
    lab.on(4 * ROUND_SLOTS)
    assert [node for node, core in lab.cores.items() if core.in_fallback] == [orphan]
    lab.heal(*link)
    lab.on(ROUND_SLOTS + 1)
    assert not lab.cores[orphan].in_fallback


def test_a_lost_cm_delays_the_other_clusters_prices_by_one_round_and_no_more():
    lab = running("two-stations", {}, ROUND_SLOTS + 1)
    lab.cut(CM0, BSC)
    answered = []
    for _ in range(4):
        lab.on(ROUND_SLOTS)
        answered.append(lab.cores[BSC].slot // ROUND_SLOTS)
    assert answered == [1, 3, 4, 5]
    assert [usage.station for usage in lab.cores[BSC].snapshot().usages] == [1]


def test_in_lockstep_an_agent_waits_for_its_prices_once_they_are_due():
    lab = FakeLab("two-stations", STATION, lockstep=True)
    lab.on(ROUND_SLOTS)
    lab.cut(BSC, CM1)
    lab.on(PRICES_DUE_SLOT + 1)
    assert [lab.world.slot - lab.cores[each].slots_done for each in (AGENT0, AGENT1)] == [0, 1]


@pytest.mark.slow
def test_lockstep_decides_the_same_when_prices_come_only_after_their_due_slot_began(monkeypatch):
    def digest():
        lab = FakeLab(IDEAL_VILLAGE, {"traffic.daily": "flat", "traffic.mbps": 4}, lockstep=True)
        lab.on(400)
        return lab.result().digest

    receive, held_prices = DecidingCore.receive, {}

    def receive_prices_late(core, message, now):
        if isinstance(message, Prices):
            held_prices[core] = message
            return
        receive(core, message, now)
        if message.slot % ROUND_SLOTS == PRICES_DUE_SLOT:
            core.advance(now)  # The slot begins, and the core waits.
            receive(core, held_prices.pop(core), now)

    with_early_prices = digest()
    monkeypatch.setattr(DecidingCore, "receive", receive_prices_late)
    assert digest() == with_early_prices


def test_a_pattern_list_is_kept_by_taking_turns():
    on = running("two-stations", RIVALS | {"control.patterns": [["bs0"], ["bs1"]]}, 20).on(4)
    assert on.tolist() == 2 * [[True, False], [False, True]]


def test_it_costs_less_than_the_cluster_loop_where_the_channel_should_decide():
    keys = {"layout.stations": 7, "radio.antennas": 2, "traffic.rate": 0.35, "cost.grid_price": 20}
    cluster, station = (
        simulate("paper19", policy="cell", slots=1500, overrides=keys | loop)
        for loop in ({}, STATION)
    )
    assert station.cost < cluster.cost and (station.loop, station.beams) == ("station", "priced")


@pytest.mark.parametrize("policy", ["optimal", "tests.support.policies:OwnBsc"])
def test_a_policy_whose_upper_tiers_would_be_ignored_is_refused(policy):
    with pytest.raises(InputError, match=r"control\.loop.*part of its own"):
        simulate("two-users", policy=policy, slots=10, overrides=STATION)


def test_prices_keep_coming_when_no_round_is_ever_complete():
    rounds, answered = UsageRounds(senders=[0, 1]), []
    for number in range(5):
        sender = number % 2
        rounds.add(sender, ClusterUsage(sender, "a", number * ROUND_SLOTS, 1.0, []))
        if rounds.is_ready():
            answered.append(rounds.close().slot // ROUND_SLOTS)
    assert answered == [1, 2, 3, 4]


def test_cell_learns_with_a_toll_of_the_mean_harm_that_it_does():
    lab, harms = FakeLab("two-stations", STATION | TAKING_TURNS), []
    for _ in range(257):  # Its tables have just been solved anew.
        lab.step()
        last = lab.cores[AGENT0].snapshot()
        if sent := last.command.transmission:
            harms.append(last.sending.appraise(last.bid, sent).harm)
    toll = last.learner.solvers[0].statistics.toll[0]
    assert toll > 0 and toll == pytest.approx(sum(harms) / len(harms), rel=0.02)
