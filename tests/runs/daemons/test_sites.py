import pytest
from paho.mqtt import publish

from heliocell import simulate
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
def test_a_forecast_comes_over_mosquitto_and_a_broken_one_gives_way(lab):
    keys = QUARTER_HOURS | {"site.forecast": "sun/forecast", "run.pause_at": 2}
    bench = lab(TARIFF, keys).with_mosquitto().start_all()
    bench["agent bs0"].wait_for_log("sun/forecast has not come")
    bench.wait_for_state("emulator", "paused")

    def plans_from(basis, payload):
        port = bench.scenario.mqtt.port
        publish.single("sun/forecast", payload, qos=1, retain=True, hostname="127.0.0.1", port=port)
        wait_for(lambda: step(bench, 1) or plan_of(bench)["forecast"] == basis, basis)

    plans_from("Open-Meteo", open_meteo(hours=240))
    plans_from("history", b"<html>")
    assert plan_of(bench)["why_history"].endswith("is not valid JSON")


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
