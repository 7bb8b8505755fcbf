"""`launch` and `connect`, on real daemons."""

import asyncio
import os
import signal
import subprocess
import sys

import numpy as np
import psutil
import pytest

import heliocell
from heliocell import Agent, InputError, Parameter, Policy, QHistory, Report, RunError, Simulation
from tests.support.paths import EXAMPLES
from tests.support.processes import Background, heliocell_json, is_gone, wait_for
from tests.support.processes import heliocell as command

PATIENT = {"run.timeout_s": 120}


def pid_of(lab, name):
    return next(each["pid"] for each in lab.status()["daemons"] if each["name"] == name)


async def test_a_lab_works_inside_a_running_loop_and_names_what_exists(tmp_path):
    assert asyncio.get_running_loop()
    with heliocell.launch("two-stations", slots=60, overrides=PATIENT) as lab:
        assert set(lab.states().values()) == {"paused"} and lab.slot == 0
        lab.run_to(np.int64(40))
        assert {each["slot"] for each in lab.status()["daemons"]} == {40}
        for call, words in [
            (lambda: lab.q_factors("nobody"), "Choose from: ue0, ue1"),
            (lambda: lab.q_factors("ue0", on="bs7"), "no station 'bs7'"),
            (lambda: lab.fail("emulator"), "Choose from: bsc, cm cm0"),
            (lambda: lab.fail("bsc", slot=39), "earliest is now 40"),
            (lambda: lab.set(grid_price="dear"), "'dear'. Use a number"),
            (lambda: lab.restore("cm0"), "cm cm0 has not been made to fail"),
            (lambda: lab.q_factors(0), "no user 0"),
            (lambda: lab.run_to(39), "cannot go back"),
            (lambda: lab.run_to(61), "ends at 60"),
            (lambda: lab.q_history("ue0"), "not recorded"),
        ]:
            with pytest.raises(InputError, match=words):
                call()
        lab.run_to(60)
        simulation = Simulation(heliocell.load_scenario("two-stations", {"run.slots": 60}))
        expected = simulation.run()
        assert np.array_equal(lab.q_factors("ue1"), simulation.tables("ue1").q_factor)
        assert set(lab.states().values()) == {"finished"}
        processes = [psutil.Process(each["pid"]) for each in lab.status()["daemons"]]
        result = lab.stop()
    assert (result.digest, result.cost, result.scenario) == (
        expected.digest,
        expected.cost,
        "two-stations",
    )
    assert all(map(is_gone, processes)) and lab.result() == result
    with pytest.raises(RunError, match="closed"):
        lab.status()


@pytest.mark.slow
def test_the_example_is_short_and_repeats_exactly():
    script = EXAMPLES / "bsc_outage.py"
    first, second = (subprocess.check_output([sys.executable, script], text=True) for _ in range(2))
    assert first == second and "cm0 is in fallback" in first
    assert first.split()[-1] != heliocell.simulate(slots=400).digest
    assert len(script.read_text().splitlines()) < 15


@pytest.mark.slow
@pytest.mark.parametrize(
    ("scenario", "keys"),
    [
        ("lab4", {}),
        ("lab4", {"control.loop": "station", "control.policy": "cell"}),
        ("lab4", {"control.patterns": [["bs0", "bs3"], ["bs1"], ["bs2"]]}),
        ("village", {"site.start_percent": 21}),
        ("village", {"control.loop": "cluster"}),
    ],
)
def test_a_run_with_live_faults_repeats_from_its_recording(heliocell_lab, scenario, keys):
    lab = heliocell_lab(scenario, overrides=PATIENT | keys)
    lab.record_q_factors("ue0", every_slots=30)
    names = ["bsc", "cm0", "bs1", "link bs2-cm1", "grid bs3", "link cm1-bsc"]
    for n, name in enumerate(names):
        lab.run_to(37 * n)
        assert lab.fail(name) == 37 * n and lab.restore(name, slot=37 * n + 60) == 37 * n + 60
    lab.set(grid_price=3, station="bs0")
    lab.resume()
    command("control", "fail", "bs0", "--at", lab.address)  # It lands on whichever slot is next.
    lab.pause()
    back_at = lab.set(policy="maxweight") + 9
    lab.set(policy=lab.result().policy, slot=back_at)
    lab.run_to(max(back_at, 300) + 70)
    history, result = lab.q_history("ue0"), lab.stop()
    assert np.array_equal(lab.q_history("ue0").slots, history.slots)

    recorded = lab.recording / "scenario.toml"
    again = Simulation(heliocell.load_scenario(recorded))
    assert (again.run().digest, again.result().cost) == (result.digest, pytest.approx(result.cost))
    assert result.digest != heliocell.simulate(scenario, slots=result.slots, overrides=keys).digest
    for other in again.q_history("ue0"), QHistory.read(lab.recording / "q_factors/ue0.npz"):
        assert np.array_equal(other.q_factors, history.q_factors, equal_nan=True)
    assert len(history.slots) > 5
    if not keys:
        assert heliocell_json("run", recorded)["digest"] == result.digest


@pytest.mark.slow
def test_in_real_time_it_waits_to_begin_and_a_failed_cm_leaves_its_agent_alone(heliocell_lab):
    keys = {"radio.slot_ms": 40, "run.warmup": 0}
    lab = heliocell_lab("two-stations", clock="realtime", slots=10**6, overrides=keys)
    assert lab.slot == 0
    lab.run_to(10)
    lab.run_to(lab.fail("cm0") + 30)
    assert (lab.states()["cm0"], lab.states()["bs0"]) == ("failed", "fallback")
    lab.restore("cm0")
    wait_for(lambda: lab.states()["bs0"] == "running", "the CM's grants")
    lab.run_to(lab.fail("bs1") + 30)
    assert lab.stop().absent_station_slots >= 20


@pytest.mark.slow
def test_connect_leaves_the_lab_running_and_an_error_in_progress_pauses_it(heliocell_lab):
    def look_and_fail(slots_done):
        raise ValueError(f"my own error, with {lab.q_factors('ue0').shape}")

    lab = heliocell_lab("two-stations", slots=10**6, overrides=PATIENT, progress=look_and_fail)
    with heliocell.connect(lab.address) as other:
        other.run_to(30)
        assert np.array_equal(other.q_factors("ue0"), lab.q_factors("ue0"))
        assert other.status().keys() == heliocell_json("status").keys()
        assert other.stop().digest == heliocell.simulate("two-stations", slots=30).digest
    with pytest.raises(ValueError, match=r"my own error, with \(\d+, \d+\)"):
        lab.run_to(10**6)
    assert lab.states()["emulator"] == "paused"


class Thresholds(Agent):
    def __init__(self, cells, price):
        super().__init__(cells)
        self.price = price

    def report(self, battery, queues):
        return Report(np.full(len(battery), self.price), queues, queues)


class Unimportable(Policy):
    scale = Parameter(1.0)

    def __init__(self, price):
        self.price = price

    def agent(self, cells):
        return Thresholds(cells, self.scale * self.price)


@pytest.mark.slow
def test_it_takes_a_policy_object_as_simulate_does(heliocell_lab):
    given = {"policy": Unimportable(1.5), "slots": 80, "overrides": PATIENT | {"policy.scale": 2}}
    lab = heliocell_lab("two-stations", **given)
    lab.run_to(80)
    result, expected = lab.stop(), heliocell.simulate("two-stations", **given)
    assert (result.digest, result.policy) == (expected.digest, expected.policy)
    assert heliocell_json("simulate", lab.recording / "scenario.toml")["digest"] == result.digest


@pytest.mark.slow
@pytest.mark.parametrize(("name", "label"), [("bs1", "agent bs1"), ("emulator", "emulator")])
def test_a_daemon_that_dies_makes_run_to_raise_with_its_log(heliocell_lab, name, label):
    lab = heliocell_lab("two-stations", overrides=PATIENT)
    lab.run_to(5)
    os.kill(pid_of(lab, name), signal.SIGKILL)
    with pytest.raises(RunError, match=rf"(?s)^{label} ended with status -9.*listening on"):
        lab.run_to(500)
    if name != "emulator":
        assert lab.stop().failure == "agent bs1 ended with status -9"


@pytest.mark.slow
@pytest.mark.parametrize("name", ["cm1", "emulator"])
def test_a_frozen_daemon_makes_run_to_raise_and_is_ended_with_the_rest(name):
    with pytest.raises(RunError, match=name), heliocell.launch("two-stations") as lab:
        (frozen := psutil.Process(pid_of(lab, name))).suspend()
        lab.run_to(500)
    assert is_gone(frozen)


@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
@pytest.mark.parametrize("is_ready", [False, True])
def test_no_process_outlives_a_script_that_is_ended(tmp_path, monkeypatch, number, is_ready):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    script = """import heliocell, signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)
with heliocell.launch("two-stations", slots=10**9) as lab:
    print("ready", file=sys.stderr, flush=True)
    lab.run_to(10**9)"""
    with Background([sys.executable, "-c", script], tmp_path / "script") as run:
        parent = psutil.Process(run.process.pid)
        wait_for(lambda: len(parent.children()) == 7, "the daemons")
        if is_ready:
            run.wait_for_log("ready")
        children = parent.children()
        run.signal(number)
        assert run.wait() == -number
    wait_for(lambda: all(map(is_gone, children)), "the daemons to end")
    if number == signal.SIGINT:
        assert run.log.endswith("KeyboardInterrupt\n") and not list(tmp_path.glob("heliocell-*"))


def test_bad_input_is_refused_before_any_daemon_starts(tmp_path):
    with pytest.raises(InputError, match="Did you mean 'cell'"):
        heliocell.launch(policy="cel", out=tmp_path / "out")
    with pytest.raises(InputError, match="instance of your Policy"):
        heliocell.launch(policy=Unimportable)
    assert not (tmp_path / "out").exists()
