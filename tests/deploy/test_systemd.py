"""A host's own scripts, run as its administrator would run them, under real systemd."""

import io
import json
import subprocess
import sys
import tarfile

import pytest

from tests.support.booted_host import booted_host
from tests.support.deployments import CORE_AND_AGENTS, ONE_HOST, deploy, write_inventory
from tests.support.paths import ROOT
from tests.support.processes import heliocell, need, program, wait_for

pytestmark = [pytest.mark.slow, pytest.mark.timeout(900)]

EARLIER_RELEASE = "1df1ed7"
DAEMONS = ["bsc", "broker", "emulator", "cm-cm0", "cm-cm1", "agent-bs0", "agent-bs1"]
CLIENT = "--at 127.0.0.1:17100 --keys out/observer/keys"
OFTEN_SAVED = {"checkpoint.interval_s": 0.5}
PATIENTLY = "--wait 300"


@pytest.fixture
def host(tmp_path):
    with booted_host(tmp_path) as booted:
        yield booted


def install_software(host, name):
    host.run(f"umask 027 && out/hosts/{name}/install-software.sh --no-index")


def do_without_compiling(host):
    """It saves half a minute. The test of a new host does compile."""
    host.run("mkdir /etc/heliocell && echo NUMBA_DISABLE_JIT=1 > /etc/heliocell/environment")


def statuses(host):
    """Empty while the BSC does not answer."""
    said = host.run(f"heliocell status --json {CLIENT} 2>/dev/null", status=None)
    return {each["name"]: each for each in json.loads(said or "{}").get("daemons", [])}


def wait_for_checkpoints(host):
    pattern = "/var/lib/heliocell/bs?.paper.npz"
    wait_for(lambda: host.run(f"ls {pattern} 2>/dev/null | wc -l") == "2\n", "the checkpoints")


def hashes(host, *folders):
    return host.run(f"find {' '.join(folders)} -type f | sort | xargs sha256sum")


def test_a_new_host_comes_up_under_strict_umasks_and_stays_up(host, tmp_path):
    deploy(tmp_path, ONE_HOST, OFTEN_SAVED, umask=0o077)
    refusal = host.run("out/hosts/only/install.sh", status=1)
    assert "/opt/heliocell has no heliocell. Run ./install-software.sh" in refusal
    host.run("test ! -e /etc/heliocell")

    host.lend_packages()
    install_software(host, "only")
    said = host.run(f"umask 027 && out/hosts/only/install.sh {PATIENTLY}")
    assert "its slots advance" in said and "was not installed from this folder" not in said
    assert host.run("systemctl is-enabled heliocell.target") == "enabled\n"
    assert host.run("find /etc/heliocell -perm /o=rwx; find /etc/heliocell/keys -perm /g=rwx") == ""

    wait_for_checkpoints(host)
    killed = host.main_pid("agent-bs0")
    host.run(f"kill -KILL {killed}")

    def is_back():
        agent = statuses(host).get("bs0", {})
        return agent.get("state") == "running" and agent["pid"] != killed

    wait_for(is_back, "systemd to bring the agent back")
    assert "resumed from /var/lib/heliocell/bs0.paper.npz" in host.journal("agent-bs0")

    before = hashes(host, "/etc/heliocell"), [host.main_pid(each) for each in DAEMONS]
    for damage, cause in [
        ("rm keys/agent-bs1.curve", "This folder has no keys/agent-bs1.curve"),
        ("echo > keys/bsc.key", "the keys of bsc are damaged"),
        ("echo [ >> scenario.toml", "is not valid TOML"),
    ]:
        copy = "rm -rf /tmp/copy && cp -R out/hosts/only /tmp/copy && cd /tmp/copy"
        refusal = host.run(f"{copy} && {damage} && ./install.sh --restart", status=1)
        assert cause in refusal and "are as they were" in refusal
    assert "keep their settings" in host.run(f"out/hosts/only/install.sh --whole-lab {PATIENTLY}")
    assert (hashes(host, "/etc/heliocell"), [host.main_pid(each) for each in DAEMONS]) == before

    host.run("systemctl stop heliocell.target heliocell-broker")
    journal = host.journal()
    assert "Traceback" not in journal and "never retrieved" not in journal
    # An agent needs the broker as it stops, to send its relay to the grid.
    assert journal.rindex("Stopped heliocell-agent") < journal.index("Stopping heliocell-broker")


def test_install_fails_with_the_cause_unless_only_other_hosts_are_missing(host, tmp_path):
    def install(name, options, status):
        return host.run(f"out/hosts/{name}/install.sh {options}", status)

    do_without_compiling(host)
    host.lend_packages()
    no_channels = {"channel.address": "127.0.0.1:5555", "run.clock": "lockstep"}
    deploy(tmp_path, ONE_HOST, no_channels | {"run.timeout_s": 1000})
    install_software(host, "only")
    said = install("only", "--wait 0", status=1)
    assert "emulator runs no slots" in said and "The journal of heliocell-emulator" in said

    deploy(tmp_path, CORE_AND_AGENTS, {})
    said = install("edge", f"--restart {PATIENTLY}", status=0)
    assert "Up on this host: agent-bs0, agent-bs1." in said
    assert "Not heard yet:" in said and "  bsc at 127.0.0.1:17100" in said
    assert "bsc" not in host.run("ls /etc/systemd/system /etc/heliocell/keys")
    said = install("edge", "--whole-lab --wait 0", status=1)
    assert "bsc at 127.0.0.1:17100 does not answer" in said

    deploy(tmp_path, CORE_AND_AGENTS, {"deployment.agent.bs1": "127.0.0.1:19200"})
    said = install("edge", f"--restart {PATIENTLY}", status=1)
    assert "keeps crashing" in said and "Cannot listen on 127.0.0.2:19200" in said

    login = {"username": "me", "password_env": "UNSET"}
    telemetry = {"station.bs0.telemetry": {"profile": "victron", "mqtt": login}}
    deploy(tmp_path, CORE_AND_AGENTS, telemetry)
    said = install("edge", f"--restart {PATIENTLY}", status=1)
    assert "heliocell-agent-bs0.service has stopped" in said
    assert "password_env names a variable that is not set" in said


def unpack_earlier_release(folder):
    archive = subprocess.run(
        [program("git"), "archive", EARLIER_RELEASE], cwd=ROOT, capture_output=True
    )
    need(archive.returncode == 0, f"a clone that has commit {EARLIER_RELEASE}")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel"], cwd=folder, check=True
    )


def test_an_upgrade_keeps_the_earlier_releases_keys_and_checkpoints(host, tmp_path):
    unpack_earlier_release(tmp_path / "earlier")
    write_inventory(tmp_path, ONE_HOST, OFTEN_SAVED)
    do_without_compiling(host)
    host.lend_packages()
    host.run("chmod -R go+rX /opt/heliocell")
    host.run("python -m pip install --no-deps --no-index --force-reinstall earlier/dist/*.whl")
    host.run("heliocell deploy inventory.toml --out out && out/hosts/only/install.sh")
    host.run("cp -R out/observer/keys earlier-keys")
    wait_for_checkpoints(host)
    earlier_run = wait_for(lambda: statuses(host).get("emulator", {}).get("run"), "the old run")
    secrets = "out/authority", "/etc/heliocell/keys/*.key", "/etc/heliocell/environment"
    before = hashes(host, *secrets)

    heliocell("deploy", tmp_path / "inventory.toml", "--out", tmp_path / "out")
    assert "of an earlier release" in host.run("out/hosts/only/install.sh", status=1)
    install_software(host, "only")
    assert "its slots advance" in host.run(f"out/hosts/only/install.sh --restart {PATIENTLY}")

    assert hashes(host, *secrets) == before
    assert wait_for(lambda: statuses(host).get("emulator", {}).get("run")) != earlier_run
    check = "heliocell status --check --at 127.0.0.1:17100 --keys earlier-keys"
    wait_for(lambda: host.run(f"{check} >/dev/null 2>&1; echo $?") == "0\n", "a whole lab")
    for station in ("bs0", "bs1"):
        journal = host.journal(f"agent-{station}")
        assert f"resumed from /var/lib/heliocell/{station}.paper.npz" in journal
        assert "checkpoint_set_aside" not in journal


def test_the_gates_unit_has_the_rights_that_it_needs_and_no_other_has_any(tmp_path):
    keys = {"radio.stack": "gate", "radio.antennas": 1}
    for n in (0, 1):
        keys[f"station.bs{n}.users.ue{n}.gate"] = {"address": f"10.45.0.{n + 2}", "device": "sgi"}
    assert "not under Compose" in deploy(tmp_path, ONE_HOST, keys)
    with booted_host(tmp_path) as host:
        # The host's own node, with the mode that udev would give it.
        host.run("rm /dev/net/tun && mknod -m 666 /dev/net/tun c 10 200")
        host.run("ip link add sgi type veth peer name far && ip netns add phone")
        host.run("ip addr add 10.45.0.1/24 dev sgi && ip link set sgi up")
        host.run("ip link set far netns phone up && ip -n phone addr add 10.45.0.2/24 dev far")
        host.lend_packages()
        install_software(host, "only")
        do_without_compiling(host)
        host.run(f"out/hosts/only/install.sh {PATIENTLY}")
        wait_for(lambda: "heliocell0" in host.run("ip route get 10.45.0.2"), "the gate's route")
        host.run("ping -c 1 -W 100 10.45.0.2")
        rights = "systemctl show --value -p AmbientCapabilities heliocell-"
        assert host.run(f"{rights}emulator; {rights}bsc").split() == [
            "cap_net_admin",
            "cap_net_raw",
        ]
        host.run("systemctl stop heliocell-emulator")
        assert "heliocell" not in host.run("ip link")
