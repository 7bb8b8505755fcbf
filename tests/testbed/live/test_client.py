import shutil
import signal
from contextlib import ExitStack

import pytest

from heliocell.support.errors import InputError
from heliocell.wire.keys import OBSERVER
from testbed.deploy.authority import Authority
from testbed.live.client import Client
from testbed.ports import reserve_port
from tests.support.processes import HELIOCELL, Background, heliocell, wait_for


def test_a_port_that_nothing_listens_on_is_not_blamed_on_keys():
    with ExitStack() as held:
        said = heliocell("status", "--at", f"127.0.0.1:{reserve_port(held)}", status=1).stderr
    assert "still starting" in said and "keys" not in said


def test_keys_are_found_below_a_persons_folder_and_a_wrong_folder_gets_a_hint(tmp_path):
    authority = Authority(tmp_path / "authority", renew=False)
    (keys := tmp_path / "observer/keys").mkdir(parents=True)
    for name in authority.certificate(OBSERVER):
        shutil.copy(authority.folder / name, keys)
    assert Client(None, keys.parent)._keys.folder == Client(None, keys)._keys.folder == keys
    with pytest.raises(InputError, match=f"Name {tmp_path}/observer or"):
        Client(None, tmp_path)


@pytest.mark.slow
def test_status_and_a_watch_tell_a_lost_daemon_from_the_end_of_the_run(lab, tmp_path):
    bench = lab("two-stations", {"run.pause_at": 20}).start_all()
    bench.wait_for_state("emulator", "paused")
    wait_for(lambda: not any(each["missing"] for each in bench.statuses().values()))
    heliocell("status", "--check")
    refused = heliocell("inspect", "--user", "ue0", "--on", "bs9", status=2).stderr
    assert refused.startswith("error: There is no station 'bs9'")

    watch = [*HELIOCELL, "inspect", "--watch", "--json"]
    with (
        Background([*watch, "--user", "ue1"], tmp_path / "agent") as of_agent,
        Background(watch, tmp_path / "bsc") as of_bsc,
    ):
        wait_for(lambda: of_agent.output and of_bsc.output, "both watches to begin")
        bench["agent bs1"].kill()
        assert of_agent.wait() == 1
        assert "No answer from agent bs1 at" in of_agent.log and "keys" not in of_agent.log
        heliocell("status")
        assert "bs1 is unreachable" in heliocell("status", "--check", status=1).stderr

        for daemon in bench.running.values():
            daemon.signal(signal.SIGTERM)
        assert of_bsc.wait() == 0
        assert "the run has ended" in of_bsc.log
