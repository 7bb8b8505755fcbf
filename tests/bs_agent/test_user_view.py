import asyncio

import numpy as np
import pytest

from bs_agent.user_view import user_view
from heliocell.wire.refusal import Refusal
from heliocell.wire.v1.inspect_pb2 import UserRequest
from testbed.live.client import as_keys
from tests.support.fake_time import AGENT0
from tests.support.sites import IDEAL_VILLAGE
from tests.support.stand_in import StandIn


def look(run, **request):
    last, policy = run.lab.cores[AGENT0].snapshot(), run.lab.scenario.control.policy
    return user_view(last, run.roster, policy, UserRequest(user="ue0", **request))


@pytest.mark.parametrize(
    ("policy", "words"), [("cell", "yet to solve"), ("cycle", "cycle has no tables")]
)
async def test_a_refusal_tells_no_tables_from_none_yet(policy, words):
    run = StandIn("village", {"control.policy": policy})
    run.step()
    with pytest.raises(Refusal, match=words):
        await look(run)
    selected = (await run.screen("ue0"))["selected"]
    assert selected["best_actions"] is None
    assert ("yet to solve" in selected["table_note"]) == (policy == "cell")


async def test_the_usual_table_is_not_shown_while_the_first_for_conserving_is_solved():
    run = StandIn("village", {"grid.outages": ["12-07 00:15-01:00"], "site.battery_wh": 80})
    while not run.lab.cores[AGENT0].snapshot().command.conserves:
        run.step()
    with pytest.raises(Refusal, match="yet to solve"):
        await look(run)
    run.step()
    assert (await look(run)).by_phase.conserves


@pytest.mark.parametrize("scenario", ["village", IDEAL_VILLAGE])
async def test_what_is_not_allowed_is_finite_and_never_the_least(scenario):
    run = StandIn(scenario)
    run.step(30)
    view = as_keys(await look(run))
    actions = view["actions"] + view["by_phase"]["sleeping_actions"]
    assert not all(all(action["is_allowed"]) for action in actions)
    for depth in {action["from_depth"] for action in actions}:
        own = [action for action in actions if action["from_depth"] == depth]
        q_factors, is_allowed = (np.array([a[k] for a in own]) for k in ("q_factor", "is_allowed"))
        assert np.isfinite(q_factors).all()
        assert np.take_along_axis(is_allowed.T, q_factors.argmin(axis=0), axis=1).all()


async def test_slots_go_on_while_a_long_table_is_written_and_do_not_change_it():
    run = StandIn("village", {"radio.signals": {"preset": "nr", "period_ms": 160}})
    run.step(10)
    before, looking = await look(run), asyncio.create_task(look(run))
    await asyncio.sleep(0)
    while not looking.done():
        run.step()
        await asyncio.sleep(0)
    assert run.lab.world.slot > 40 and looking.result() == before


async def test_by_battery_the_actions_are_the_same_whichever_the_pattern_asks_for():
    run = StandIn("lab4", {"control.policy": "paper"})
    run.step(50)
    on, off = [await look(run, pattern={"on": names}) for names in (["bs0", "bs1"], ["bs1"])]
    assert on.actions == off.actions and on.q_factor != off.q_factor
    assert [each.q_factor for each in on.actions] == [off.q_factor, on.q_factor]
