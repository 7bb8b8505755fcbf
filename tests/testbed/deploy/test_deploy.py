import re
import shutil
import stat
import subprocess
from pathlib import Path

import pytest
import yaml

from heliocell import InputError, load_scenario
from heliocell.scenario.sections import BUILT_IN_FOLDER
from heliocell.wire.keys import Identity, Keys
from testbed.deploy.cautions import cautions
from testbed.deploy.inventory import read_plan
from testbed.deploy.rehearsal import make_agent_parts, rehearse
from tests.support.deployments import CORE_AND_AGENTS, ONE_HOST, deploy, write_inventory
from tests.support.paths import DATA, ROOT
from tests.support.processes import heliocell, program

EXAMPLE = ROOT / "deploy/three-hosts.toml"
ODD = 'a %i $HOME "b" ../ü'


def contents(folder, pattern):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob(pattern)}


@pytest.fixture(params=["the example", "odd names and devices"])
def out(request, tmp_path):
    inventory = EXAMPLE
    if request.param != "the example":
        device = (
            f"'{ODD}'\ntelemetry = {{ profile = 'victron' }}\nrelay = {{ topic = 'cmnd/a/POWER' }}"
        )
        scenario = (BUILT_IN_FOLDER / "lab4.toml").read_text().replace('"bs0"', device)
        (tmp_path / "trace.csv").write_text("1\n0")
        (tmp_path / "s.toml").write_text(scenario + '[traffic]\ntrace = "trace.csv"', "utf-8")
        inventory = tmp_path / "inventory.toml"
        inventory.write_text(
            EXAMPLE.read_text().replace('"lab4"', '"s.toml"').replace('"bs0"', f"'{ODD}'"), "utf-16"
        )
    heliocell("deploy", inventory, "--out", tmp_path / "out")
    return tmp_path / "out"


def test_each_host_gets_working_settings_and_only_its_own_keys(out):
    keys = {path.parts[-3]: set() for path in out.glob("hosts/*/keys/ca.pem")}
    for path in out.glob("hosts/*/keys/*"):
        assert stat.S_IMODE(path.stat().st_mode) == 0o600
        if path.suffix in (".key", ".curve", ".password"):
            keys[path.parts[-3]].add(path.stem)
    assert keys["core"] == {"bsc", "broker", "emulator", "host-core"}
    assert keys["west"] == {"cm-cm1", "agent-bs2", "agent-bs3", "host-west"}
    core = load_scenario(out / "hosts/core/scenario.toml")
    assert core.deployment.agent["bs3"].startswith("192.0.2.12:") and core.run.clock == "realtime"
    assert core.traffic.trace is None or Path(core.traffic.trace).is_relative_to(out)
    assert heliocell("simulate", out / "hosts/core/scenario.toml", "--slots", 5)


def test_systemd_accepts_the_units(out):
    units = sorted(out.glob("hosts/*/systemd/*"))
    assert len(units) == 12
    for host in out.glob("hosts/*"):
        command = [
            program("systemd-analyze"),
            "verify",
            "--recursive-errors=no",
            *host.glob("systemd/*"),
        ]
        done = subprocess.run(command, capture_output=True, text=True)
        assert (done.returncode, done.stderr) == (0, "")
        for script in ("install.sh", "install-software.sh"):
            subprocess.run(["sh", "-n", host / script], check=True)


def test_compose_accepts_the_file(out):
    done = subprocess.run(
        [program("docker-compose"), "config"], cwd=out / "compose", capture_output=True, text=True
    )
    assert (done.returncode, done.stderr) == (0, "")
    services = yaml.safe_load(done.stdout)["services"]
    assert {"broker", "prometheus", "grafana", "bsc", "emulator", "cm-cm0", "agent-bs3"} <= set(
        services
    )
    for service in services.values():
        assert all(Path(volume.split(":")[0]).is_dir() for volume in service["volumes"])
    scraped = yaml.safe_load((out / "compose/prometheus/prometheus.yml").read_text())
    targets = scraped["scrape_configs"][0]["static_configs"][0]["targets"]
    assert len(targets) == 8 and all(target.split(":")[0] in services for target in targets)
    for folder in ("compose/prometheus", "observer"):
        command = [program("promtool"), "check", "config", out / folder / "prometheus.yml"]
        assert "1 rule files found" in subprocess.check_output(command, text=True)


def test_running_again_keeps_keys_and_a_moved_daemon_takes_its_own_along(tmp_path):
    out, inventory = tmp_path / "out", tmp_path / "inventory.toml"
    heliocell("deploy", EXAMPLE, "--out", out)
    secrets, certificates = (
        contents(out / "authority", "*.[kc][eu]*"),
        contents(out / "authority", "*.pem"),
    )
    inventory.write_text(
        EXAMPLE.read_text().replace(', "bs1"]', "]").replace('"bs2"', '"bs1", "bs2"')
    )
    heliocell("deploy", inventory, "--out", out)
    changed = [
        str(name)
        for name, data in contents(out / "authority", "*.pem").items()
        if certificates[name] != data
    ]
    assert changed == ["agent-bs1.pem"]
    assert (
        not contents(out / "hosts/east", "*bs1*")
        and len(contents(out / "hosts/west", "*bs1*")) == 4
    )
    heliocell("deploy", inventory, "--out", out, "--renew")
    assert contents(out / "authority", "*.[kc][eu]*") == secrets and len(secrets) > 15
    renewed = contents(out / "authority", "*.pem")
    assert [str(name) for name in renewed if renewed[name] == certificates[name]] == ["ca.pem"]


def test_a_format_1_deployment_opens_and_keeps_its_keys(tmp_path):
    """Its keys were made for this test, and guard nothing."""
    shutil.unpack_archive(DATA / "deployment-1.tar.gz", tmp_path, filter="data")
    out = tmp_path / "deployment"
    stored = load_scenario(out / "hosts/only/scenario.toml")
    assert Keys(Path(stored.deployment.keys), Identity("agent", "bs0")).certificate
    secrets = contents(out / "authority", "*.[kc][eu]*") | contents(out / "authority", "*.password")
    heliocell("deploy", tmp_path / "inventory.toml", "--out", out)
    assert len(secrets) > 8 and secrets.items() <= contents(out / "authority", "*").items()
    assert load_scenario(out / "hosts/only/scenario.toml").deployment == stored.deployment


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"bs1"', '"bs11"', r"host\[1\].stations: the scenario has no 'bs11'. Did you mean 'bs1'"),
        ('"bs1"', '"bs2"', "host: agent 'bs1' is on 0 hosts"),
        ('"broker", ', "", 'host: none runs "broker"'),
        ("192.0.2.11", "east:22", r"host\[1\].address: 'east:22' is not a host name"),
        ("clusters", "cluster", r"host\[1\].cluster: unknown key. Did you mean 'clusters'"),
    ],
)
def test_a_bad_inventory_is_refused_before_anything_is_written(tmp_path, old, new, message):
    (tmp_path / "i.toml").write_text(EXAMPLE.read_text().replace(old, new, 1))
    done = heliocell("deploy", tmp_path / "i.toml", "--out", tmp_path / "out", status=2)
    assert re.search(f"i.toml: {message}", done.stderr) and not (tmp_path / "out").exists()


def test_an_unknown_policy_is_refused_before_anything_is_written(tmp_path):
    inventory = write_inventory(tmp_path, ONE_HOST, {"control.policy": "cel"})
    done = heliocell("deploy", inventory, "--out", tmp_path / "out", status=2)
    assert "'cel' is unknown. Did you mean 'cell'?" in done.stderr
    assert not (tmp_path / "out").exists()


SHARED_BATTERY = {"profile": "victron", "share": 0.8}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"control.policy": "optimal"}, "runs in one process only"),
        ({"control.policy": "cycel"}, "Did you mean 'cycle'"),
        ({"control.policy": "no_such_module:Mine"}, "cannot import 'no_such_module'"),
        ({"control.policy": "tests.support.policies:OwnBsc", "control.loop": "station"}, "BSC"),
        ({"run.pause_at": 5}, "run.pause_at"),
        ({"run.clock": "lockstep", "faults.loss": 0.1}, "cannot happen in lockstep"),
        ({"channel.address": "sdr.invalid:5555"}, "the link is not protected"),
        ({"channel.record_file": "channels.npy"}, "can write only in /var/lib/heliocell"),
        ({"checkpoint.start_folder": "no-such-run"}, "there is no such file"),
        ({f"station.bs{n}.telemetry": SHARED_BATTERY for n in (0, 1)}, "telemetry.share"),
    ],
)
def test_so_are_other_settings_that_would_stop_a_daemon(tmp_path, keys, message):
    with pytest.raises(InputError, match=message):
        rehearse(read_plan(write_inventory(tmp_path, ONE_HOST, keys)).scenario)


@pytest.mark.slow
def test_a_policy_and_the_files_that_it_names_travel_to_each_host(tmp_path):
    inventory = write_inventory(tmp_path / "lab", ONE_HOST, {})
    shutil.copy(EXAMPLE.parents[1] / "docs/examples/learned.py", tmp_path / "lab")
    (tmp_path / "lab/learned.txt").write_text("1\n0\n0\n0\n0\n")
    with (tmp_path / "lab/scenario.toml").open("a") as scenario:
        scenario.write('[control]\npolicy = "learned.py:Learned"\n')
    heliocell("deploy", inventory, "--out", tmp_path / "out")
    host = (tmp_path / "out/hosts/only").rename(tmp_path / "moved")
    assert str(tmp_path) not in (host / "scenario.toml").read_text()
    carried = load_scenario(host / "scenario.toml").policy_file
    assert carried == host / "files/learned.py"
    assert {each.name for each in carried.parent.iterdir()} == {"learned.py", "learned.txt"}


@pytest.mark.slow
def test_starting_tables_travel_to_the_hosts_of_agents(tmp_path):
    heliocell("simulate", "two-stations", "--slots", 200, "--out", tmp_path / "trained")
    deploy(tmp_path, CORE_AND_AGENTS, {"checkpoint.start_folder": str(tmp_path / "trained")})
    shutil.rmtree(tmp_path / "trained")
    edge = (tmp_path / "out/hosts/edge").rename(tmp_path / "moved")
    make_agent_parts(load_scenario(edge / "scenario.toml"))
    assert contents(edge, "*.npz") and not contents(tmp_path / "out/hosts/core", "*.npz")


def test_an_operator_hears_of_files_that_are_not_copied_and_of_those_that_systemd_hides(tmp_path):
    login = {"host": "127.0.0.1", "username": "u", "password_file": "/home/me/word"}
    keys = {
        "mqtt": login | {"password_file": "/home/me/unused"},
        "station.bs0.telemetry": {"profile": "victron", "mqtt": login},
        "station.bs0.telemetry.mqtt.ca_file": "/etc/ssl/roof.pem",
        "deployment.metrics_offset": 0,
    }
    kept, hidden, metrics = sorted(cautions(read_plan(write_inventory(tmp_path, ONE_HOST, keys))))
    assert kept.startswith("/etc/ssl/roof.pem (station.bs0.telemetry.mqtt.ca_file) is not copied")
    assert "is /home/me/word, which systemd hides" in hidden and "/etc/heliocell/word" in hidden
    assert "Prometheus cannot find" in metrics
    assert not list(cautions(read_plan(EXAMPLE)))
    (tmp_path / "mixed.toml").write_text(EXAMPLE.read_text().replace("192.0.2.11", "localhost"))
    (mixed,) = cautions(read_plan(tmp_path / "mixed.toml"))
    assert "east has a loopback address" in mixed


def test_under_a_strict_umask_grafana_can_read_its_files_and_nobody_else_the_keys(tmp_path):
    deploy(tmp_path, ONE_HOST, {}, umask=0o077)
    out = tmp_path / "out"
    grafana = {out / "compose/grafana", *out.glob("compose/grafana/**/*")}
    assert {path for path in out.rglob("*") if path.stat().st_mode & stat.S_IROTH} == grafana | set(
        out.glob("hosts/*/*.sh")
    )
