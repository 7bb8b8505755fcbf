import asyncio

import pytest

from heliocell import RunError, load_scenario
from testbed.doctor import slot_trial
from testbed.doctor.finding import Finding
from testbed.doctor.slot_trial import SlotTrial, for_trial
from tests.support.paths import ROOT
from tests.support.processes import heliocell_json

EXAMPLES = ROOT / "docs/examples"


def on_a_host_that_needs(needed_ms, first_ms, monkeypatch, median_ms=0.1):
    async def run(scenario):
        slot_ms = scenario.radio.slot_ms
        return SlotTrial(slot_ms, 0.01 if slot_ms >= needed_ms else 0.2, median_ms)

    monkeypatch.setattr(slot_trial, "_run", run)
    scenario, finding = load_scenario("lab4", {"radio.slot_ms": first_ms}), Finding("timing")
    asyncio.run(slot_trial.check_slot(scenario, print, finding))
    assert not finding.fixes
    tried = [each["slot_ms"] for each in finding.figures["trials"]]
    return tried, finding.figures["shortest_slot_ms"]


@pytest.mark.parametrize(
    ("needed_ms", "first_ms", "tried", "shortest_ms"),
    [
        (1.5, 10, [10, 5, 2, 1], 2),
        (15, 3, [3, 5, 10, 20], 20),
        (3, 3, [3, 2], 3),
        (500, 100, [100, 200], None),
    ],
)
def test_it_names_only_a_slot_that_was_kept(monkeypatch, needed_ms, first_ms, tried, shortest_ms):
    assert on_a_host_that_needs(needed_ms, first_ms, monkeypatch) == (tried, shortest_ms)


def test_it_tries_no_slot_that_is_shorter_than_the_usual_command(monkeypatch):
    assert on_a_host_that_needs(5, 10, monkeypatch, median_ms=3) == ([10, 5], 5)


def test_a_failed_trial_is_told_and_is_no_fault_of_the_scenario(monkeypatch):
    async def run(scenario):
        raise RunError("bsc ended")

    monkeypatch.setattr(slot_trial, "_run", run)
    asyncio.run(slot_trial.check_slot(load_scenario("lab4"), print, finding := Finding("timing")))
    assert finding.heard == ["the trials stopped: bsc ended"] and not finding.fixes


@pytest.mark.parametrize("name", ["sdr", "tun", "srsran"])
def test_a_trial_has_no_real_part(name):
    real = load_scenario(EXAMPLES / f"{name}.toml")
    emulated = for_trial(real, 5)
    assert real.hardware and not emulated.hardware and not emulated.radio.has_real_stack
    assert [each.name for each in emulated.users] == [each.name for each in real.users]


def test_a_trial_reaches_no_relay_no_broker_and_no_checkpoint(tmp_path):
    keys = {
        "mqtt.port": 1999,
        "checkpoint.folder": str(tmp_path),
        "station.bs0.telemetry": {"profile": "victron", "draw_w": 40, "capacity_wh": 100},
        "station.bs0.relay": {"profile": "shelly", "device": "plug"},
    }
    emulated = for_trial(load_scenario("lab4", keys), 5)
    assert not any(station.relay or station.telemetry for station in emulated.stations)
    assert not (emulated.mqtt.is_named or emulated.checkpoint.folder)


@pytest.mark.slow
def test_doctor_runs_the_daemons_and_names_a_slot():
    keys = "--set=control.loop=station", "--set=radio.slot_ms=2", "--seconds=0.1"
    timing = heliocell_json("doctor", "two-stations", *keys)["links"]["timing"]
    assert timing["trials"][0]["slot_ms"] == 2 and timing["trials"][0]["median_ms"] > 0
    kept = [each["slot_ms"] for each in timing["trials"] if each["late_share"] <= 0.05]
    assert timing["shortest_slot_ms"] == min(kept, default=None)
