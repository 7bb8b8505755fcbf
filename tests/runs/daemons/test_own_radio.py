"""A lab's own radio in place of the emulator: today's example, and the first release's."""

import re
import signal
import subprocess
import sys

import pytest

from tests.support.paths import DATA, EXAMPLES
from tests.support.processes import Background

# radio.proto and the example radio, as they were in commit 1df1ed7.
FIRST_RELEASE = DATA / "radio-1"
KEYS = {"control.policy": "maxweight", "control.tradeoff": 0.1}


def started(lab, loop):
    bench = lab(EXAMPLES / "sdr.toml", KEYS | {"control.loop": loop}).start_all(but=["emulator"])
    for label in ("bsc", "cm cm0"):
        bench[label].wait_for_log("listening")
    return bench


def radio_on(bench, script, slots):
    command = [sys.executable, script, bench.scenario.deployment.radio, slots]
    return Background(command, bench.folder / "radio")


@pytest.mark.slow
def test_the_example_radio_follows_orders_once_an_agent_is_suspended(lab):
    bench = started(lab, "station")
    with radio_on(bench, EXAMPLES / "own_radio.py", 200) as radio:
        bench["bsc"].wait_for_log("joined run")
        bench["agent bs0"].signal(signal.SIGSTOP)
        assert radio.wait() == 0, radio.log
    delivered, _, on_order = map(int, re.findall(r"\d+", radio.output))
    assert delivered > 60 and on_order >= 25


@pytest.mark.parametrize("loop", ["cluster", "station"])
@pytest.mark.slow
def test_a_radio_built_on_the_first_radio_proto_still_works(lab, tmp_path, loop):
    """Its messages are compiled anew, under another name, so it knows no later field."""
    for proto in (FIRST_RELEASE / "heliocell/v1").iterdir():
        (tmp_path / proto.name).write_text(proto.read_text().replace("heliocell/v1/", ""))
    protoc = [sys.executable, "-m", "grpc_tools.protoc", "-I.", "--python_out=."]
    subprocess.run([*protoc, "radio.proto", "changes.proto"], cwd=tmp_path, check=True)
    source = (FIRST_RELEASE / "own_radio.py.txt").read_text().replace("heliocell.wire.v1.", "")
    (script := tmp_path / "old_radio.py").write_text(source)

    bench = started(lab, loop)
    with radio_on(bench, script, 200) as radio:
        assert radio.wait() == 0, radio.log
    assert int(radio.output.split()[1]) > 100
    assert "joined run" in bench["bsc"].log
    assert "bad_radio_message" not in bench.status_of("agent bs0")["faults"]
