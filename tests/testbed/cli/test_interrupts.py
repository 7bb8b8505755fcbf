"""Ctrl-C and failed starts."""

import json
import signal
import subprocess
import sys

import numpy as np
import pandas as pd
import psutil
import pytest

from heliocell import InputError, Simulation, load_scenario, simulate
from heliocell.formats.channels.recorder import ChannelRecorder
from heliocell.results.parts import read_facts
from heliocell.results.recording import recording
from testbed.interruption import Interruption
from tests.support.processes import (
    HELIOCELL,
    Background,
    assert_books_balance,
    child_of,
    heliocell,
    wait_for,
)

ENDLESS = ["two-stations", "--slots", 10**8, "--json", "--out"]


def test_ctrl_c_on_simulate_prints_and_records_the_figures_so_far(tmp_path):
    with Background([*HELIOCELL, "simulate", *ENDLESS, tmp_path / "out"], tmp_path / "s") as run:
        run.wait_for_log(" slots")
        run.signal(signal.SIGINT)
        assert run.wait() == 130
    result = json.loads(run.output)
    assert_books_balance(result)
    assert result["digest"] == simulate("two-stations", slots=result["slots"]).digest
    assert len(pd.read_csv(tmp_path / "out/trace.csv")) == result["slots"]
    assert read_facts(tmp_path / "out")["result"] == result


@pytest.mark.parametrize("command", ["simulate", pytest.param("run", marks=pytest.mark.slow)])
def test_two_signals_at_once_leave_the_figures(tmp_path, command):
    """As `timeout` sends them. These two differ, so that the kernel cannot merge them."""
    with Background([*HELIOCELL, command, *ENDLESS[:-1]], tmp_path / command) as run:
        run.wait_for_log(" slots")
        run.signal(signal.SIGINT)
        run.signal(signal.SIGTERM)
        assert run.wait() in (130, 143)
    assert_books_balance(json.loads(run.output))


def test_a_signal_is_urgent_only_if_it_comes_well_after_the_first():
    interruption = Interruption(clock=iter([10, 10.01, 12]).__next__)
    for is_urgent in (False, False, True):
        interruption.note(signal.SIGTERM)
        assert (interruption.signal, interruption.is_urgent) == (signal.SIGTERM, is_urgent)


@pytest.mark.parametrize(
    ("module", "raised"),
    [
        ("typer", "KeyboardInterrupt"),
        ("numpy", "KeyboardInterrupt"),
        ("pydantic", "TypeError('Error building a serializer: KeyboardInterrupt')"),
    ],
)
def test_ctrl_c_while_a_library_loads_is_quiet(module, raised):
    code = f"""
import sys
def interrupt(event, arguments):
    if event == "import" and arguments[0] == {module!r}:
        raise {raised}
sys.addaudithook(interrupt)
from testbed.cli import main
main()"""
    done = subprocess.run([sys.executable, "-c", code, "simulate"], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (130, "")


@pytest.mark.slow
def test_a_worker_that_is_still_loading_leaves_ctrl_c_to_its_command(tmp_path):
    command = [*HELIOCELL, "compare", "two-users", "--policy=cell", "--slots=50", "--no-tune"]
    with Background(command, tmp_path / "compare") as run:

        def worker():
            return child_of(run.process, lambda child: "--multiprocessing-fork" in child.cmdline())

        wait_for(worker, "a worker").send_signal(signal.SIGINT)
        assert run.wait() == 0, run.log


def test_a_recording_of_no_slot_is_removed_and_nothing_else_is(tmp_path):
    (tmp_path / "trace of mine.csv").write_text("1\n")
    scenario = load_scenario("two-stations", {"traffic.trace": tmp_path / "trace of mine.csv"})
    for folder in (tmp_path, tmp_path / "new/out"):
        with pytest.raises(KeyboardInterrupt), recording(folder, scenario):
            Simulation(scenario).record_trace(folder / "trace.csv")
            raise KeyboardInterrupt
        assert [path.name for path in tmp_path.iterdir()] == ["trace of mine.csv"]


@pytest.mark.parametrize("name", ["h.npy", "h.sigmf-meta"])
def test_a_channel_recording_with_no_frame_does_not_block_the_next(tmp_path, name):
    ChannelRecorder(tmp_path / name, (1, 1, 1), 1).close()
    recorder = ChannelRecorder(tmp_path / name, (1, 1, 1), 1)
    recorder.add(np.ones((1, 1, 1), np.complex64))
    recorder.close()
    with pytest.raises(InputError, match="File exists"):
        ChannelRecorder(tmp_path / name, (1, 1, 1), 1)


@pytest.mark.slow
def test_run_can_be_tried_again_after_a_failed_start_and_after_ctrl_c_in_one(tmp_path):
    out = tmp_path / "out"
    heliocell("run", *ENDLESS, out, "--set", "faults.loss=0.1", status=2)
    assert not out.exists()
    with Background([*HELIOCELL, "run", *ENDLESS, out], tmp_path / "run") as run:
        wait_for(psutil.Process(run.process.pid).children, "the first daemon")
        run.signal(signal.SIGINT)
        assert run.wait() == 130
    assert not out.exists() and "Traceback" not in run.log
