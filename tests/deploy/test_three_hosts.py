"""The generated deployment, with each host in a network namespace that this test makes."""

import json
import os
import shlex
import shutil
import signal
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

from heliocell.scenario.sections import BUILT_IN_FOLDER
from tests.support.faults import is_normal
from tests.support.paths import ROOT
from tests.support.processes import Background, heliocell, need, program, wait_for

HOSTS = {"core": "192.0.2.10", "east": "192.0.2.11", "west": "192.0.2.12"}
BSC = "192.0.2.10:17100"
ENVIRONMENT = {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}:/usr/sbin"}


class Hosts:
    """Joined by a bridge in a fourth namespace, so no packet can leave them."""

    def __init__(self, out, held):
        self.out, self._held, self.daemons = out, held, {}
        for name in ("switch", *HOSTS):
            made = subprocess.run([program("ip"), "netns", "add", self._space(name)])
            need(made.returncode == 0, "the right to make network namespaces")
            held.callback(subprocess.run, [program("ip"), "netns", "delete", self._space(name)])
        self._ip("switch", "link add bridge0 up type bridge")
        for name, address in HOSTS.items():
            self._ip(
                "switch",
                f"link add {name} up master bridge0 type veth "
                f"peer name eth0 netns {self._space(name)}",
            )
            for step in (
                f"address add {address}/24 dev eth0",
                "link set eth0 up",
                "link set lo up",
            ):
                self._ip(name, step)

    def _space(self, name):
        return f"heliocell-{os.getpid()}-{name}"

    def _ip(self, name, words):
        subprocess.run([program("ip"), "-n", self._space(name), *words.split()], check=True)

    def _inside(self, host, command):
        return [program("ip"), "netns", "exec", self._space(host), *map(str, command)]

    def run(self, host, *command, **options):
        return subprocess.run(
            self._inside(host, command),
            capture_output=True,
            text=True,
            env=os.environ | ENVIRONMENT,
            timeout=100,
            **options,
        )

    def start(self, host, name, command):
        options = {"cwd": self.out / "hosts" / host, "env": os.environ | ENVIRONMENT}
        self.daemons[name] = self._held.enter_context(
            Background(self._inside(host, command), self.out / name, **options)
        )
        return self.daemons[name]

    def start_units(self):
        for unit in self.out.glob("hosts/*/systemd/*.service"):
            line = unit.read_text().partition("ExecStart=")[2].partition("\n")[0]
            self.start(
                unit.parts[-3],
                unit.stem,
                shlex.split(line.replace("/var/lib/heliocell", str(self.out / "state"))),
            )

    def statuses(self, host="core", at=BSC):
        done = self.run(
            host, "heliocell", "status", "--at", at, "--keys", self.out / "observer/keys", "--json"
        )
        return {each["name"]: each for each in json.loads(done.stdout or "{}").get("daemons", [])}

    def cut(self, host, match):
        chains = "".join(
            f"chain {hook} {{ type filter hook {hook} priority 0; {rule} drop; }}\n"
            for hook, rule in match.items()
        )
        self.run(
            host, program("nft"), "-f", "-", input=f"table inet cut {{\n{chains}}}\n", check=True
        )

    def heal(self, host):
        self.run(host, program("nft"), "delete", "table", "inet", "cut", check=True)


@pytest.fixture
def loop():
    return "cluster"


@pytest.fixture
def hosts(tmp_path, loop):
    need(os.geteuid() == 0 and program("mosquitto"), "root, for network namespaces")
    scenario = (BUILT_IN_FOLDER / "lab4.toml").read_text().replace("slot_ms = 10", "slot_ms = 50")
    (tmp_path / "s.toml").write_text(f'{scenario}\n[control]\nloop = "{loop}"\n')
    (tmp_path / "i.toml").write_text(
        (ROOT / "deploy/three-hosts.toml").read_text().replace('"lab4"', '"s.toml"')
    )
    for name in ("out", "foreign"):
        heliocell("deploy", tmp_path / "i.toml", "--out", tmp_path / name)
    with ExitStack() as held:
        hosts = Hosts(tmp_path / "out", held)
        hosts.start_units()
        wait_for(lambda: is_normal(hosts.statuses()), "normal control over TLS")
        yield hosts
        for name, daemon in hosts.daemons.items():
            assert "Traceback" not in daemon.log, f"{name}: {daemon.log}"


@pytest.mark.slow
@pytest.mark.parametrize("loop", ["cluster", "station"])
def test_the_deployment_runs_through_a_partition_and_its_healing(hosts):
    run = hosts.statuses()["emulator"]["run"]
    hosts.cut("east", {"input": "tcp sport 17100", "output": "tcp dport 17100"})
    wait_for(lambda: hosts.statuses()["cm0"]["state"] == "fallback", "cm0 to do without the BSC")
    hosts.heal("east")
    wait_for(lambda: is_normal(hosts.statuses()), "the BSC to take over again")

    hosts.cut("east", {"input": 'iifname "eth0"', "output": 'oifname "eth0"'})
    hosts.daemons["heliocell-emulator"].wait_for_log("waiting for agent bs0 at 192.0.2.11")
    hosts.daemons["heliocell-agent-bs0"].wait_for_log("waiting for broker at 192.0.2.10")
    during = hosts.statuses()
    assert during["bs0"]["state"] == "unreachable"
    wait_for(
        lambda: hosts.statuses()["bs2"]["slot"] > during["bs2"]["slot"] + 20, "the west to go on"
    )
    hosts.heal("east")
    wait_for(lambda: is_normal(hosts.statuses()), "normal control")

    after = hosts.statuses()["emulator"]
    totals = after["totals"]
    assert after["run"] == run and totals["delivered"] > 100
    assert totals["arrived"] == totals["delivered"] + totals["dropped"] + totals["queued"]
    for daemon in hosts.daemons.values():
        assert daemon.is_running
        daemon.signal(signal.SIGTERM)
    assert [daemon.wait() for daemon in hosts.daemons.values()] == [0] * 9


@pytest.mark.slow
def test_only_the_right_certificate_gets_in(hosts, tmp_path):
    def command(*words, keys=None):
        return hosts.run(
            "west", "heliocell", *words, "--at", BSC, *(["--keys", keys] if keys else [])
        )

    def fetch(*options):
        script = (
            "import ssl, sys, urllib.request as web;"
            "tls = ssl.create_default_context(cafile=sys.argv[1]);"
            "sys.argv[2:] and tls.load_cert_chain(*sys.argv[2:]);"
            "opener = web.build_opener(web.ProxyHandler({}), web.HTTPSHandler(context=tls));"
            "print(opener.open('https://192.0.2.10:18100').read())"
        )
        return hosts.run("west", sys.executable, "-c", script, observer / "ca.pem", *options).stdout

    observer, operator = (hosts.out / f"{role}/keys" for role in ("observer", "operator"))
    foreign = tmp_path / "foreign/operator/keys"
    shutil.copy(operator / "ca.pem", foreign)  # It trusts the servers; they must not trust it.
    assert command("status").returncode == command("status", keys=foreign).returncode == 1
    assert (
        "heliocell_slot" in fetch(observer / "observer.pem", observer / "observer.key")
        and not fetch()
    )
    change = ["control", "set", "--grid-price", 5]
    assert "may not control" in command(*change, keys=observer).stderr
    assert command(*change, keys=operator).returncode == 0

    west = hosts.out / "hosts/west/keys"
    for ending in ("pem", "key", "curve"):
        shutil.copy(west / f"agent-bs2.{ending}", west / f"agent-bs0.{ending}")
    words = [
        "heliocell",
        "agent",
        "scenario.toml",
        "--station=bs0",
        "--set=deployment.agent.bs0=192.0.2.12:19300",
    ]
    impostor = hosts.start("west", "impostor", words)
    impostor.wait_for_log("certificate is that of heliocell://agent/bs2")
    impostor.wait_for_log("its CURVE key is not that of agent bs0")
    wait_for(lambda: is_normal(hosts.statuses()), "the real agent to carry on")
