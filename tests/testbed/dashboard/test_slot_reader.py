"""All that the dashboard shows is of one slot, though it asks each daemon apart."""

import asyncio
from types import SimpleNamespace

import pytest

from heliocell.control.messages import RADIO
from heliocell.runtime.appointments import Appointments
from heliocell.wire.v1.inspect_pb2 import (
    Directory,
    Site,
    SlotRequest,
    SlotView,
    StationView,
    Totals,
)
from testbed.dashboard.screen import screen_of
from testbed.dashboard.slot_reader import SlotParts
from tests.support.fake_time import AGENT0
from tests.support.sites import IDEAL_VILLAGE
from tests.support.stand_in import StandIn

SOURCES = ["off", "battery", "grid"]
# With no table to work out, few slots pass between two looks.
QUICK = {"control.policy": "maxweight", "energy.battery": 1, "traffic.buffer": 3}


def assert_is_of_one_slot(screen, run):
    queues, outcome = run.history[screen["slot"] - 1]
    assert [each["source"] for each in screen["stations"]] == [SOURCES[n] for n in outcome.source]
    assert [n for each in screen["stations"] for n in each["queues"]] == queues.tolist()
    assert screen["selected"]["reason"].startswith("On: " if outcome.source[0] else "Off: ")


@pytest.mark.parametrize("has_emulator", [True, False])
@pytest.mark.parametrize("loop", ["cluster", "station"])
async def test_daemons_that_are_asked_at_different_times_answer_for_one_slot(loop, has_emulator):
    run = StandIn("lab4", QUICK | {"control.loop": loop, "deployment.own_radio": not has_emulator})
    run.lag_slots = {run.roster.agents[0].address: 9, run.roster.bsc.address: 4}
    async with run.running():
        screens = [await run.screen("ue0") for _ in range(8)]
    for screen in screens:
        assert_is_of_one_slot(screen, run)
        assert screen["selected"]["terms"]["slot"] == screen["slot"]
        assert (screen["figures"] is not None) == has_emulator
    assert len({screen["slot"] for screen in screens}) == 8


async def test_an_agent_that_is_at_another_slot_is_not_quoted():
    run = StandIn("lab4", QUICK | {"control.loop": "station"})
    run.step(5)
    run.lab.deployment.radio.close_slot = lambda is_there: None
    run.lab.deployment.decide()  # The agents answer a slot that the radio never ends.
    screen = await run.screen("ue0")
    assert screen["slot"] == 5
    assert screen["selected"]["terms"] is screen["selected"]["table"] is None
    assert "nothing on this slot" in screen["selected"]["reason"]
    assert_is_of_one_slot(screen, run)


async def test_a_pause_before_the_wanted_slot_shows_the_slot_at_which_the_run_stands():
    run = StandIn("lab4", QUICK)
    run.step(5)
    looking = await run.begin_looking("ue0")
    run.state = "paused"
    screen = await looking
    assert (screen["slot"], screen["state"]) == (5, "paused")
    assert "may have learned" in screen["selected"]["table_note"]


@pytest.mark.parametrize(
    ("policy", "words"), [("cell", "its CM chose that by prices"), ("paper", "had not come")]
)
async def test_in_real_time_the_reason_is_that_of_whoever_had_the_last_word(policy, words):
    keys = {"control.policy": policy, "run.clock": "realtime"}
    run = StandIn("lab4", QUICK | keys)
    for sender, receiver in run.lab.deployment.all_links():
        run.lab.link(sender, receiver).delay_ms = 12 * (sender.role == "bsc")
    run.step(20)
    screen = await run.screen("ue0")
    assert_is_of_one_slot(screen, run)
    assert words in screen["selected"]["reason"]
    assert "estimate" in screen["selected"]["table_note"]

    run.lab.cut(AGENT0, RADIO)
    run.step(2)
    screen = await run.screen("ue0")
    assert_is_of_one_slot(screen, run)
    assert "no command came in time" in screen["selected"]["reason"]


def test_a_real_battery_s_charge_is_its_agent_s_and_the_rest_is_the_radio_s():
    at_radio = SlotView(totals=Totals(), stations=[StationView(source="off", missed_command=True)])
    at_agent = SlotView(stations=[StationView(source="battery", soc_percent=61, battery_units=0)])
    parts = SlotParts(at_radio, {"a": at_agent}, None, "running", [], station="", user="")
    directory = Directory(stations=[Site(name="a", has_real_battery=True)])
    (shown,) = screen_of(parts, directory)["stations"]
    assert (shown["source"], shown["soc_percent"], shown["battery_units"]) == ("off", 61, 0)


@pytest.mark.slow
async def test_a_site_that_sleeps_or_is_dark_says_so():
    run = StandIn(IDEAL_VILLAGE, {"site.battery_wh": 0, "grid.outages": ["12-07 00:30-06:00"]})
    reasons = set()
    for _ in range(250):
        run.step()
        screen = await run.screen("ue0")
        assert_is_of_one_slot(screen, run)
        reasons.add(reason := screen["selected"]["reason"])
        if "waiting" in reason:  # `inspect --station` prints the reason of the terms.
            assert screen["selected"]["terms"]["reason"] == reason
    for words in ("it sleeps at depth", "it is waking", "told to send, but the site is dark"):
        assert any(words in reason for reason in reasons)
    assert screen["troubles"][:2] == [
        "Dark, for want of power: bs0, bs1, bs2, bs3.",
        "The grid has failed.",
    ]


@pytest.mark.slow
async def test_the_bsc_does_not_call_the_packets_of_a_resting_station_worthless():
    run = StandIn(IDEAL_VILLAGE, {"control.loop": "cluster"})
    reasons_at_bsc = set()
    for _ in range(100):
        run.step()
        selected = (await run.screen("ue0"))["selected"]
        if "packets are waiting" in selected["reason"]:
            reasons_at_bsc.add(selected["terms"]["reason"])
    (reason,) = reasons_at_bsc
    assert "It rests while packets gather" in reason


async def test_a_daemon_does_nothing_for_the_dashboard_unless_it_is_asked():
    counter = SimpleNamespace(slots_done=3, on_decided=None)
    appointments = Appointments(counter)

    def ask(slot, look, wait_ms=10_000):
        request = SlotRequest(slot=slot, wait_ms=wait_ms)
        return asyncio.create_task(appointments.keep(request, look))

    def slot():
        return counter.slots_done

    kept, broken, dropped = ask(5, slot), ask(5, lambda: 1 / 0), ask(9, slot)
    assert await ask(2, slot) == (3, False, True)
    assert await ask(4, slot, wait_ms=1) == (3, False, False)
    for counter.slots_done in (4, 5, 6):
        counter.on_decided()  # A look that fails must not raise here, in the daemon's own loop.
    assert await kept == (5, True, False)
    with pytest.raises(ZeroDivisionError):
        await broken
    dropped.cancel()
    await asyncio.wait([dropped])
    assert counter.on_decided is None
