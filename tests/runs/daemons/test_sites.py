import json
import urllib.request

import numpy as np
import pytest
from paho.mqtt import publish

from heliocell import Simulation, simulate
from tests.support.paths import DATA
from tests.support.processes import heliocell, heliocell_json, wait_for
from tests.support.sites import LAB_IN_WATTS, TARIFF, open_meteo

QUARTER_HOURS = {"energy.seconds_per_slot": 900, "run.timeout_s": 100}


def plan_of(bench):
    return bench.ask(lambda client: client.of("agent", "Plan", "bs0").get())


def step(bench, slots):
    bench.ask(lambda client: client.clock("Step", slots))


@pytest.mark.slow
@pytest.mark.parametrize("loop", ["cluster", "station"])
def test_the_plan_can_be_inspected_and_the_run_ends_as_simulate_does(lab, loop):
    keys = LAB_IN_WATTS | QUARTER_HOURS | {"control.loop": loop, "run.slots": 200}
    bench = lab("lab4", keys | {"run.pause_at": 150}).start_all()
    bench.wait_for_state("emulator", "paused")
    plan = heliocell_json("inspect", "--station", "bs0")["plan"]
    assert (plan["local_time"], plan["forecast"]) == ("12-07 13:15", "history")
    assert len(plan["steps"]) == 96 and plan["steps"][0]["stored_wh"] == plan["stored_wh"]
    assert sum(not each["has_grid"] for each in plan["steps"]) == 16
    assert "!!!!!!!!" in heliocell("inspect", "--station", "bs0").stdout
    station = bench.status_of("agent bs0")["station"]
    assert station["soc_percent"] == pytest.approx(plan["stored_wh"] / 6)
    assert station["load_w"] >= 78 and station["harvest_w"] > 0
    bench.ask(lambda client: client.clock("Resume"))
    ran, simulated = bench.result(), simulate("lab4", overrides=keys)
    assert (ran["digest"], ran["site"]) == (simulated.digest, simulated.site)


@pytest.mark.slow
def test_a_forecast_comes_over_mosquitto_and_outlives_a_broken_one(lab):
    keys = QUARTER_HOURS | {"site.forecast": "sun/forecast", "run.pause_at": 2}
    bench = lab(TARIFF, keys).with_mosquitto().start_all()
    bench["agent bs0"].wait_for_log("sun/forecast has not come")
    bench.wait_for_state("emulator", "paused")

    def plans_from(basis, payload):
        port = bench.scenario.mqtt.port
        publish.single("sun/forecast", payload, qos=1, retain=True, hostname="127.0.0.1", port=port)
        wait_for(lambda: step(bench, 1) or plan_of(bench)["forecast"] == basis, basis)

    plans_from("Open-Meteo", open_meteo(hours=240))
    plans_from("Open-Meteo", b"<html>")
    kept = "keeps the forecast before, because the forecast sun/forecast is not valid JSON"
    wait_for(lambda: step(bench, 1) or kept in bench["agent bs0"].log, "the warning")
    assert (plan_of(bench)["forecast"], plan_of(bench)["why_history"]) == ("Open-Meteo", None)


@pytest.mark.slow
def test_a_forecast_file_is_read_again_when_it_changes(lab, tmp_path):
    file = tmp_path / "sun.json"
    keys = QUARTER_HOURS | {"site.forecast": str(file), "run.pause_at": 2}
    bench = lab(TARIFF, keys).start_all()
    bench["agent bs0"].wait_for_log("cannot be read")
    bench.wait_for_state("emulator", "paused")
    file.write_bytes(open_meteo(hours=24 * 110))
    wait_for(lambda: step(bench, 1) or plan_of(bench)["forecast"] == "Open-Meteo", "the forecast")


@pytest.mark.slow
def test_an_agent_plans_from_the_history_in_a_stored_checkpoint(lab, tmp_path):
    stored = (DATA / "site-history-1/bs0.history.npz").read_bytes()
    (tmp_path / "bs0.history.npz").write_bytes(stored)
    keys = QUARTER_HOURS | {"checkpoint.folder": str(tmp_path), "run.pause_at": 2}
    bench = lab(TARIFF, keys).start_all()
    bench.wait_for_state("emulator", "paused")
    assert max(each["harvest_w"] for each in plan_of(bench)["steps"]) > 100


@pytest.mark.slow
@pytest.mark.parametrize("loop", ["cluster", "station"])
def test_run_village_decides_as_simulate_does(loop):
    arguments = ["village", "--slots", 1200, "--set", f"control.loop={loop}"]
    ran, simulated = heliocell_json("run", *arguments), heliocell_json("simulate", *arguments)
    assert (ran["digest"], ran["site"]) == (simulated["digest"], simulated["site"])


def assert_tables_are_as_simulated(shown, simulation):
    while simulation.world.slot < shown["slot"]:
        queues = simulation.world.queues.copy()
        simulation.step()
    tables, by_phase = simulation.tables(shown["user"]), shown["by_phase"]
    assert (shown["rows"], shown["q_factor"]) == ("phase", tables.q_factor.tolist())
    assert shown["potential"] == tables.potential.tolist()
    assert shown["potential"] == np.min([a["q_factor"] for a in shown["actions"]], axis=0).tolist()
    assert shown["actions"] + by_phase["sleeping_actions"] == [
        each._asdict() | {"q_factor": each.q_factor.tolist(), "is_allowed": list(each.is_allowed)}
        for each in tables.by_phase.actions
    ]
    assert (shown["row"], shown["queue"]) == (tables.by_phase.phase, tables.by_phase.column)
    assert (by_phase["backlog"], by_phase["signal_phases"][:2]) == (queues[:3].sum(), [0, 1])
    assert by_phase["planned_delay_ms"] == tables.by_phase.delay_slots
    json.dumps(shown, allow_nan=False)


def conserving_metric(bench):
    address = bench.status_of("agent bs0")["metrics_address"]
    with urllib.request.urlopen(f"http://{address}/metrics") as response:
        lines = response.read().decode().splitlines()
    (line,) = (each for each in lines if each.startswith("heliocell_conserving{"))
    return float(line.split()[-1])


@pytest.mark.slow
def test_on_village_grpc_has_the_tables_that_simulate_has_and_says_why_it_conserves(lab):
    keys = {"grid.outages": ["12-07 00:15-01:00"], "site.battery_wh": 80, "run.timeout_s": 100}
    bench = lab("village", keys | {"run.pause_at": 50}).start_all()
    bench.wait_for_state("emulator", "paused")
    simulation = Simulation(bench.scenario)
    assert_tables_are_as_simulated(heliocell_json("inspect", "--user", "ue1"), simulation)
    assert conserving_metric(bench) == 0 and plan_of(bench)["conserving"] is None

    step(bench, 50)
    shown = heliocell_json("inspect", "--user", "ue1")
    assert_tables_are_as_simulated(shown, simulation)
    assert shown["by_phase"]["conserves"] and len(shown["q_factor"]) == 160
    assert "Asleep at depth 2" in heliocell("inspect", "--user", "ue1").stdout
    station = bench.status_of("agent bs0")["station"]
    why = station["conserving"]
    assert station["conserves"] and conserving_metric(bench) == 1
    assert (why["delay_limit_ms"], why["period_ms"]) == (300, 160)
    assert "12-07 00:15" <= why["dark_at"] < "12-07 01:00" and why["dark_at"] in why["reason"]
    for command in (["status"], ["inspect", "--station", "bs0"]):
        assert f"is conserving. {why['reason']}" in " ".join(heliocell(*command).stdout.split())

    step(bench, 300)
    assert conserving_metric(bench) == 0 and "conserving" not in heliocell("status").stdout
    started, stopped = (each for each in bench["agent bs0"].log.splitlines() if "conserv" in each)
    assert "conserving from slot 60. At its usual" in started and "stopped conserving" in stopped
