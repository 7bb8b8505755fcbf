import errno
import shutil
import signal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from heliocell import InputError, Simulation, load_scenario, simulate
from heliocell.control.station.checkpoint import Checkpoint, UnusableCheckpoint, read_checkpoint
from tests.support.faults import REAL_TIME
from tests.support.paths import DATA
from tests.support.processes import heliocell, heliocell_json, wait_for

FORMAT_1 = DATA / "recording-1"
SAVED = (FORMAT_1 / "checkpoints/bs0.paper.npz").read_bytes()


@pytest.mark.parametrize("policy", ["paper", "cell"])
def test_format_1_checkpoints_open_whole(policy):
    keys = {"control.policy": policy, "checkpoint.start_folder": str(FORMAT_1)}
    agent = Simulation(load_scenario("two-stations", keys)).agent
    saved = read_checkpoint(FORMAT_1 / f"checkpoints/bs1.{policy}.npz").tables
    assert saved.keys() == agent.state_of(1).keys() and saved["potential"].any()
    assert all((agent.state_of(1)[name] == table).all() for name, table in saved.items())


@pytest.mark.parametrize("policy", ["paper", "cell"])
@pytest.mark.slow
def test_daemons_and_simulate_exchange_tables(tmp_path, policy):
    arguments = [
        "two-stations",
        "--policy",
        policy,
        "--slots",
        200,
        "--set",
        "station.bs1.battery=700",
    ]
    first = heliocell_json("simulate", *arguments, "--out", tmp_path / "first")
    arguments += ["--start-from", tmp_path / "first"]
    ran = heliocell_json("run", *arguments, "--out", tmp_path / "ran")
    simulated = heliocell_json("simulate", *arguments, "--out", tmp_path / "simulated")
    assert ran["digest"] == simulated["digest"] != first["digest"]
    one, other = (
        read_checkpoint(tmp_path / f"{run}/checkpoints/bs0.{policy}.npz")
        for run in ("ran", "simulated")
    )
    np.testing.assert_allclose(one.tables["potential"], other.tables["potential"], atol=1e-9)


def test_tables_that_do_not_fit_are_refused_and_left_alone():
    with pytest.raises(InputError, match=r"start_folder: .*traffic\.buffer"):
        simulate(
            "two-stations",
            overrides={"checkpoint.start_folder": str(FORMAT_1), "traffic.buffer": 9},
        )
    assert "no such file" in heliocell("simulate", "--start-from", FORMAT_1.parent, status=2).stderr


@given(st.integers(0, len(SAVED)), st.binary(max_size=3), st.booleans())
def test_damage_is_noticed_or_harmless(tmp_path, at, noise, cut):
    (tmp_path / "x.npz").write_bytes(
        SAVED[:at] + noise + (b"" if cut else SAVED[at + len(noise) :])
    )
    try:
        tables = read_checkpoint(tmp_path / "x.npz").tables
    except UnusableCheckpoint:
        return
    whole = read_checkpoint(FORMAT_1 / "checkpoints/bs0.paper.npz").tables
    assert all((whole[name] == table).all() for name, table in tables.items())


def test_a_failed_save_leaves_the_old_file(tmp_path, monkeypatch):
    Checkpoint("bs0", "paper", [], {"t": np.ones(3)}).save(tmp_path)

    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    with pytest.raises(OSError, match="paper's state holds NaN"):
        Checkpoint("bs0", "paper", [], {"t": np.full(3, np.nan)}).save(tmp_path)
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(OSError, match="No space"):
        Checkpoint("bs0", "paper", [], {"t": np.zeros(3)}).save(tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["bs0.paper.npz"]
    assert read_checkpoint(tmp_path / "bs0.paper.npz").tables["t"].all()


@pytest.mark.slow
def test_bad_checkpoints_are_set_aside_and_a_full_disk_stops_nothing(lab, tmp_path):
    (folder := tmp_path / "tables").mkdir()
    (folder / "bs0.paper.npz").write_bytes(SAVED[:999])
    (folder / "bs0.paper.npz.rejected-1").write_bytes(b"older")
    (folder / "bs1.paper.npz").write_bytes(SAVED)
    keys = REAL_TIME | {"checkpoint.folder": str(folder), "checkpoint.interval_s": 0.1}
    bench = lab("two-stations", keys).start_all(but=["emulator"])
    bench["agent bs0"].wait_for_log("it is damaged")
    bench["agent bs1"].wait_for_log("it is of station 'bs0'")
    (folder / "bs1.paper.npz").symlink_to("/dev/full")
    bench.start("emulator")
    bench["agent bs1"].wait_for_log("No space left on device")
    slot = bench.status_of("agent bs1")["slot"]
    wait_for(lambda: bench.status_of("agent bs1")["slot"] > slot + 10, "more slots")
    wait_for((folder / "bs0.paper.npz").exists)
    assert (folder / "bs0.paper.npz.rejected-1").read_bytes() == b"older"
    assert (folder / "bs0.paper.npz.rejected-2").read_bytes() == SAVED[:999]
    assert (folder / "bs1.paper.npz.rejected-1").read_bytes() == SAVED


@pytest.mark.slow
def test_a_virtual_battery_lives_in_the_checkpoint(lab, tmp_path):
    shutil.copy(FORMAT_1 / "checkpoints/bs0.paper.npz", tmp_path)
    shutil.copy(FORMAT_1.parent / "ledger-1/bs0.ledger.npz", tmp_path)
    keys = {
        "station.bs0.telemetry": {"profile": "tasmota", "device": "pv"},
        "checkpoint.folder": str(tmp_path),
    }
    bench = lab("two-stations", keys | {"run.slots": 20}).start_all()
    bench.result()
    bench["agent bs0"].signal(signal.SIGTERM)
    assert bench["agent bs0"].wait() == 0
    assert "bs0.ledger.npz" in bench["agent bs0"].log
    assert read_checkpoint(tmp_path / "bs0.ledger.npz").tables["ledger"].tolist() == [2, 0.25]
    assert read_checkpoint(tmp_path / "bs0.paper.npz").tables["updates"] == 59 + 19
