"""The picture of the best action, against what the station does."""

import pytest
from rich.console import Console

from bs_agent.inspection import rest_of
from heliocell.wire.verdicts import explain_rest
from testbed.live.client import as_keys
from testbed.live.drawings import q_factors
from tests.support.fake_time import AGENT0
from tests.support.stand_in import StandIn


@pytest.mark.parametrize("loop", ["station", "cluster"])
async def test_the_best_choice_is_what_the_station_offers(loop):
    run, seen = StandIn("village", {"control.loop": loop, "traffic.mbps": 6}), set()
    run.step(10)
    for _ in range(160):
        run.step()
        picture = (await run.screen("ue0"))["selected"]["best_actions"]
        last = run.lab.cores[AGENT0].snapshot()
        (best,) = (each["name"] for each in picture["choices"] if each["is_best"])
        (state,) = (each for each in picture["states"] if each["depth"] == last.sleep_depth)
        if picture["in_signal_slot"]:
            assert {each["name"] for each in picture["choices"]} <= {"idle", "send"}
            seen.add(picture["phase"])
            continue
        assert state["best"][picture["phase"]][picture["column"]] == best
        assert last.bid.is_holding == (best != "send")
        if last.bid.is_holding:
            assert last.command.rest == (best in ("sleep 1", "stay at 1"))
        seen.add(best)
    assert seen >= {"send", "stay at 1", "wake from 1", 0, 1, 2}  # SIB1 is in phase 2.


@pytest.mark.parametrize(
    ("phase", "depth", "words"),
    [
        (0, 0, "it is awake for its signals"),
        (5, 0, "it sleeps at depth 1"),
        (17, 0, "leaves no time to sleep"),
        (14, 1, "it is waking"),
    ],
)
def test_a_station_that_is_told_to_sleep_does_what_its_signals_allow(phase, depth, words):
    run = StandIn("village")
    run.step(10)
    last = run.lab.cores[AGENT0].snapshot()
    bid = last.bid._replace(offer=last.bid.offer._replace(packet_worths=[0, 0, 0]))
    command = last.command._replace(slot=20 + phase, rest=2)
    rest = rest_of(last._replace(bid=bid, command=command, sleep_depth=depth))
    assert words in explain_rest(rest, packets=0)


async def test_the_terminal_s_picture_reads_at_80_columns_without_colour():
    run = StandIn("village", {"radio.signals": {"preset": "nr", "period_ms": 160}})
    run.step(75)
    view = as_keys((await run._reader.read("ue0", with_q_factors=True)).agents["bs0"].q_factors)
    picture = (await run.screen("ue0"))["selected"]["best_actions"]
    lines = Console(width=200).render_lines(q_factors(view, 80), pad=False)
    text = "\n".join("".join(part.text for part in line) for line in lines)
    assert max(map(len, text.splitlines())) <= 80

    heading, *panels, legend = text.split("\n\n")
    assert all(f"{each['q_factor']:,.1f}" in heading for each in picture["choices"])
    marks = {"idle": ".", "send": "#", "wake from 1": "w", "wake from 2": "w"}
    for state, panel in zip(picture["states"], panels, strict=True):
        drawn = []
        for line in panel.splitlines()[2:]:
            first, _, last = line[:11].strip().partition("-")
            drawn += [line[11:]] * (int(last or first) - int(first) + 1)
        for phase, (line, actions) in enumerate(zip(drawn, state["best"], strict=True)):
            assert (line[0] == "*") == (phase < 3)
            expected = [marks.get(each, each[-1]) for each in actions if each]
            if (state["depth"], phase) == (picture["sleep_depth"], 74):
                expected[picture["column"]] = "@"
            assert line[2:] == ("".join(expected) or "(it is awake)")
    assert "".join(panels).count("@") == 1 and "@ now" in legend
