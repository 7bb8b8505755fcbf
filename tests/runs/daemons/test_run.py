import json
import signal

import psutil
import pytest

from heliocell import simulate
from heliocell.scenario.sections import BUILT_IN_FOLDER
from tests.support.processes import (
    HELIOCELL,
    Background,
    assert_books_balance,
    heliocell,
    heliocell_json,
    is_gone,
    wait_for,
)

ENDLESS = ["run", "two-stations", "--slots", 10**8, "--warmup", 0, "--json"]


def children_once_running(run):
    run.wait_for_log(" slots")
    return psutil.Process(run.process.pid).children(recursive=True)


@pytest.mark.parametrize(
    ("scenario", "slots", "broker"),
    [
        ("lab4", 600, "amqtt"),
        pytest.param("lab4", 600, "mosquitto", marks=pytest.mark.slow),
        pytest.param("busy", 300, "amqtt", marks=pytest.mark.slow),
    ],
)
def test_run_decides_as_simulate_does(request, scenario, slots, broker):
    arguments = [scenario, "--slots", slots, "--seed", 7]
    outside = []
    if broker == "mosquitto":
        port = request.getfixturevalue("mosquitto").port
        outside = ["--set", "mqtt.host=127.0.0.1", "--set", f"mqtt.port={port}"]
    ran, simulated = (
        heliocell_json("run", *arguments, *outside),
        heliocell_json("simulate", *arguments),
    )
    for timed in (ran, simulated):
        assert timed.pop("slots_per_second") > 0 and timed.pop("wall_seconds") > 0
    for key in ("loop_latency_ms", "recent_loop_latency_ms"):
        assert ran.pop(key)["median"] > 0 and not simulated.pop(key)
    assert ran == simulated
    assert ran["packets"]["delivered"] > slots


@pytest.mark.slow
def test_real_sun_odd_names_and_uneven_cells_end_in_a_table(tmp_path):
    text = (BUILT_IN_FOLDER / "greensboro.toml").read_text().replace("06-21 00", "06-21 06")
    text = text.replace('"bs0"', '"-a/+/# [b]"\nbattery = 100').replace('"cm1"', '"--Zürich"')
    text = text.replace('  { name = "ue3", position_m = [1150, -330] },\n', "")
    (file := tmp_path / "[red].toml").write_text(text + "[control]\ndtx_period = 2", "utf-8")
    done = heliocell("run", file.name, "--slots", 300, cwd=tmp_path)
    assert "of 300 slots" in done.stderr
    for words in (
        "[red].toml",
        "Delay",
        "Loss",
        "Grid power",
        "% used",
        simulate(file, slots=300).digest,
    ):
        assert words in done.stdout


@pytest.mark.slow
def test_two_runs_share_a_host_and_a_broker(tmp_path, mosquitto):
    command = [*HELIOCELL, "run", "two-stations", "--slots", 600, "--json"]
    command += ["--set", f"mqtt.port={mosquitto.port}", "--seed"]
    with (
        Background([*command, 1], tmp_path / "1") as one,
        Background([*command, 2], tmp_path / "2") as two,
    ):
        children = children_once_running(one) + children_once_running(two)
        assert (one.wait(), two.wait()) == (0, 0)
    assert all(map(is_gone, children))
    for seed, run in ((1, one), (2, two)):
        expected = simulate("two-stations", slots=600, seed=seed)
        assert json.loads(run.output)["digest"] == expected.digest


@pytest.mark.slow
def test_ctrl_c_keeps_the_figures_and_leaves_no_child(tmp_path):
    with Background([*HELIOCELL, *ENDLESS], tmp_path / "run") as run:
        children = children_once_running(run)
        run.signal(signal.SIGINT)
        assert run.wait() == 130
    assert len(children) == 7 and all(map(is_gone, children))
    assert_books_balance(json.loads(run.output))
    assert "Traceback" not in run.log


@pytest.mark.slow
def test_a_killed_launcher_leaves_no_child(tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    with Background([*HELIOCELL, *ENDLESS], tmp_path / "run") as run:
        children = children_once_running(run)
        children[1].suspend()
    wait_for(lambda: all(map(is_gone, children)), "the children to end")


@pytest.mark.slow
def test_a_lost_daemon_ends_a_lockstep_run_by_name_with_its_figures(tmp_path):
    with Background([*HELIOCELL, *ENDLESS, "--set", "run.timeout_s=3"], tmp_path / "run") as run:
        children = children_once_running(run)
        next(child for child in children if "--cluster=cm1" in child.cmdline()).kill()
        assert run.wait() == 1
    result = json.loads(run.output)
    assert "cm cm1 at 127.0.0.1:" in result["failure"] and result["failure"] in run.log
    assert_books_balance(result)
    assert all(map(is_gone, children))


@pytest.mark.slow
def test_an_outside_broker_that_is_not_there_is_named(lab):
    port = lab().scenario.mqtt.port
    done = heliocell("run", "--set", f"mqtt.port={port}", status=1)
    assert f"broker at 127.0.0.1:{port}" in done.stderr
