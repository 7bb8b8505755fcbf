import json
import os
import pty
import subprocess
from contextlib import suppress

import pytest

from heliocell import InputError, load_scenario
from testbed.trust import TrustCheck
from tests.support.deployments import ONE_HOST, write_inventory
from tests.support.processes import HELIOCELL, heliocell

# It shows that it was run, and then ends the command, which saves a simulation.
NOTES = "from pathlib import Path\nPath(__file__).with_name('ran').touch()\n"
RISKS = """
control.policy = "notes.py:Patient"
checkpoint.folder = "link/tables"
channel.record_file = "../channels.npy"
mqtt = { host = "127.0.0.1", port = 1, username = "u", password_file = "link/secret" }

[[station]]
name = "roof"
position_m = [0, 0]
users = [{ name = "u", position_m = [9, 0] }]
telemetry = { profile = "victron", mqtt = { username = "u", password_env = "TOKEN" } }
"""


@pytest.fixture
def theirs(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))
    (folder := tmp_path / "theirs").mkdir()
    (folder / "link").symlink_to(tmp_path / "home")
    (folder / "notes.py").write_text(NOTES)
    (folder / "s.toml").write_text('control.policy = "notes.py:Patient"')
    return folder


def at_a_terminal(answer, *arguments):
    """All that the command showed."""
    ours, its = pty.openpty()
    command = ["setsid", "--ctty", "--wait", *HELIOCELL, *map(str, arguments)]
    with (
        subprocess.Popen(command, stdin=its, stdout=its, stderr=its),
        os.fdopen(ours, "r+b", 0) as tty,
    ):
        os.close(its)
        tty.write(answer.encode())
        shown = b""
        with suppress(OSError):  # Linux ends a terminal's output with an error.
            while part := tty.read(4096):
                shown += part
    return shown.decode()


def said(caplog, file, typed=(), **options):
    caplog.clear()
    TrustCheck(True, **options).check(load_scenario(file), typed)
    return [line.removeprefix(f"{file} will ") for line in caplog.messages]


def test_each_risk_is_named_with_its_true_path(theirs, caplog):
    (file := theirs / "s.toml").write_text(RISKS)
    home = theirs.parent / "home"
    code = f"run the Python code in {theirs}/notes.py (control.policy)."
    record = f"write to {theirs.parent}/channels.npy, outside its own folder (channel.record_file)."
    assert said(caplog, file, starts_daemons=True) == [
        code,
        f"write to {home}/tables, outside its own folder (checkpoint.folder).",
        record,
        f"send the contents of {home}/secret to the broker at 127.0.0.1:1 (mqtt.password_file).",
        "send the environment variable TOKEN to the broker at 127.0.0.1:1883 "
        "(station.roof.telemetry.mqtt.password_env).",
    ]
    assert said(caplog, file) == [code, record]
    assert said(caplog, file, typed=["control.policy"]) == [record]


def test_an_ordinary_scenario_passes_even_no_trust(theirs):
    (file := theirs / "s.toml").write_text('control.policy = "cell"\ncheckpoint.folder = "tables"')
    TrustCheck(False, starts_daemons=True).check(load_scenario(file))
    (theirs / "s.toml").write_text('control.policy = "\\u001b[2Kos:x"')
    with pytest.raises(InputError, match=r"the module \\x1b\[2Kos"):
        TrustCheck(False).check(load_scenario(file))


@pytest.mark.parametrize(
    "command",
    [
        "simulate", "run", "doctor", "size", "bsc", "emulator", "cm --cluster=cm0",
        "agent --station=bs0", "sweep --over=run.seed=1,2",
    ],
)  # fmt: skip
def test_no_trust_refuses_before_any_code_runs(theirs, command):
    done = heliocell(*command.split(), theirs / "s.toml", "--no-trust", status=2, cwd=theirs)
    assert "would run the Python code" in done.stderr and not (theirs / "ran").exists()


def test_deploy_refuses_too_before_it_tries_the_policy(theirs):
    inventory = write_inventory(theirs, ONE_HOST, {"control.policy": f"{theirs}/notes.py:Patient"})
    done = heliocell("deploy", inventory, "--no-trust", status=2, cwd=theirs)
    assert "would run the Python code" in done.stderr and not (theirs / "ran").exists()


def test_without_a_terminal_it_is_announced_and_goes_on(theirs):
    log = heliocell("bsc", theirs / "s.toml", "--log-json", status=2).stderr
    assert "will run the Python code" in json.loads(log.splitlines()[0])["message"]
    assert (theirs / "ran").exists()


def test_a_terminal_asks_once_for_each_file_and_again_for_a_new_risk(theirs):
    file, ran = theirs / "s.toml", theirs / "ran"
    assert "is not trusted" in at_a_terminal("\n", "bsc", file) and not ran.exists()
    assert "Do you trust" in at_a_terminal("y\n", "bsc", file) and ran.exists()
    again = at_a_terminal("n\n", "bsc", file)
    assert "will run" in again and "Do you trust" not in again
    (other := theirs / "other.toml").write_text(file.read_text())
    assert "Do you trust" not in at_a_terminal("n\n", "bsc", other, "--trust")
    assert "Do you trust" in at_a_terminal("n\n", "bsc", other)
    file.write_text(file.read_text() + '\ncheckpoint.folder = "../tables"')
    assert "is not trusted" in at_a_terminal("n\n", "bsc", file)
