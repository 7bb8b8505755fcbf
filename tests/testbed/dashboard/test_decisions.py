"""Q(on) - Q(off), as the dashboard gets it, against what the policies do."""

from dataclasses import replace

import numpy as np
import pytest

from heliocell import Policy, simulate
from heliocell.control.interfaces import Agent, Report
from heliocell.control.messages import BSC
from heliocell.control.network.chooser import SearchChooser
from tests.support.stand_in import StandIn

STATION, USER = 1, "ue3"  # It is the station's second user.
# Neighbours harm each other here, and the grid is dear enough to wait for.
KEYS = {"radio.sinr_threshold": 2, "traffic.rate": 0.25, "control.tradeoff": 3}


def bench(policy, loop, **keys):
    run = StandIn("lab4", KEYS | {"control.policy": policy, "control.loop": loop} | keys)
    run.step(130)
    return run


def snapshots(run):
    return [run.lab.cores[node].snapshot() for node in run.lab.deployment.agents]


def station_turns_on(run, quote):
    last = snapshots(run)[STATION]
    return last.sending.choose(last.bid._replace(**quote._asdict()), None) is not None


def bsc_turns_on(run, quote):
    """By the real search, between the two patterns that leave the other stations as they were."""
    bids = [last.bid for last in snapshots(run)]
    bids[STATION] = bids[STATION]._replace(**quote._asdict())
    weights = np.concatenate([bid.dtx_weights for bid in bids])
    report = Report(np.array([bid.on_price for bid in bids]), weights, weights)
    network, on = run.lab.deployment.network, run.lab.cores[BSC].snapshot().on
    others = [name for b, name in enumerate(network.station_names) if on[b] and b != STATION]
    patterns = {"patterns": [others, [*others, network.station_names[STATION]]]}
    network = replace(network, control=network.control.model_copy(update=patterns))
    by_best_user = network.control.policy != "paper"
    return SearchChooser(network, by_best_user).choose(0, report).on[STATION]


@pytest.mark.parametrize("loop", ["cluster", "station"])
@pytest.mark.parametrize("policy", ["paper", "cell", "maxweight"])
async def test_the_policy_turns_on_exactly_where_the_table_is_below_0(policy, loop):
    run, tables_with_a_line = bench(policy, loop), 0
    turns_on = station_turns_on if loop == "station" else bsc_turns_on
    for _ in range(4):
        run.step(5)
        table, last = (await run.screen(USER))["selected"]["table"], snapshots(run)[STATION]
        does = [
            [turns_on(run, last.learner.quote(units, [last.queues[0], n])) for n in range(6)]
            for units in table["battery_units"]
        ]
        assert (np.array(table["on_less_off"])[:, :6] < 0).tolist() == does
        tables_with_a_line += np.any(does) and not np.all(does)
    assert tables_with_a_line


@pytest.mark.slow
@pytest.mark.parametrize("keys", [{}, {"energy.battery": 500, "radio.csi_age_slots": 1}])
@pytest.mark.parametrize(("policy", "loop"), [("paper", "cluster"), ("cell", "station")])
async def test_in_a_running_slot_the_ring_is_on_the_value_that_decided(policy, loop, keys):
    run, outcomes = bench(policy, loop, **keys), set()
    for _ in range(25):
        looking = await run.begin_looking(USER)
        run.step(2)
        screen = await looking
        table, terms = screen["selected"]["table"], screen["selected"]["terms"]
        value = table["on_less_off"][table["row"]][table["column"]]
        queues, outcome = run.history[screen["slot"] - 1]
        assert (value < 0) == (outcome.source[STATION] > 0)
        assert table["queues"][table["column"]] == queues[3]
        assert not screen["selected"]["table_note"]
        if not keys:  # With late CSI the explanation leaves out the station's safety margins.
            assert value == pytest.approx(terms["price"] + terms["harm"] - terms["worth"], abs=1e-4)
        outcomes.add(value < 0)
    assert outcomes == {True, False}


async def test_paper_s_table_is_its_q_factors_on_less_off_summed_over_all_users():
    run = bench("paper", "cluster")
    looking = await run.begin_looking(USER)
    for node in run.lab.deployment.agents:  # So that the tables stay those that decided.
        run.lab.cores[node].snapshot().learner.learn = lambda seen: None
    run.step(2)
    table = (await looking)["selected"]["table"]

    def q_factor(is_on):
        on = run.lab.cores[BSC].snapshot().on.copy()
        on[STATION], total = is_on, np.zeros((5, 16))
        for b, last in enumerate(snapshots(run)):
            for k, queue in enumerate(last.queues):
                own = last.learner.tables_under(k, last.queues, on)[0].q_factor
                if b != STATION:
                    total += own[last.charge.level, queue]
                else:
                    total += own if k == 1 else own[:, [queue]]
        return total

    assert np.allclose(table["on_less_off"], q_factor(True) - q_factor(False))


@pytest.mark.parametrize(
    ("keys", "why"),
    [
        ({"control.policy": "baseline1"}, "Random DTX"),
        ({"control.dtx_period": 3}, "dtx_period"),
        ({"control.policy": "cell", "radio.rates": "lte"}, "several rates"),
    ],
)
async def test_where_bids_do_not_decide_there_is_no_table_and_a_reason(keys, why):
    run = StandIn("lab4", keys)
    run.step(3)
    selected = (await run.screen(USER))["selected"]
    assert selected["table"] is None and why in selected["table_note"]


class Counting(Agent):
    reports = 0

    def report(self, battery, queues):
        Counting.reports += 1
        return Report(np.zeros(len(battery)), 1.0 * queues, 1.0 * queues)


class Own(Policy):
    def agent(self, cells):
        return Counting(cells)


async def test_a_user_s_own_policy_is_not_asked_what_it_would_bid():
    run = StandIn("lab4", policy=Own())
    run.step(3)
    before = Counting.reports
    assert "your own" in (await run.screen(USER))["selected"]["table_note"]
    assert Counting.reports == before > 0


@pytest.mark.parametrize("loop", ["cluster", "station"])
async def test_looking_changes_no_decision(loop):
    run = bench("cell", loop)
    async with run.running():
        for k in range(4):
            await run.screen(f"ue{2 * k}", with_q_factors=True)
    world = run.lab.world
    assert world.books.digest == simulate(run.lab.scenario, slots=world.slot).digest
