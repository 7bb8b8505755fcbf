"""The install that a host gets if it runs only agents."""

import json
import os
import shutil
import stat
import subprocess
import sys
from contextlib import ExitStack
from importlib.metadata import packages_distributions

import grimp
import pytest

from testbed.deploy.locks import lock_name, locked_packages
from tests.support.deployments import CORE_AND_AGENTS, LoopbackLab, deploy, site_with_a_real_battery
from tests.support.devices import TasmotaRelay, Victron
from tests.support.paths import DATA, EXAMPLES
from tests.support.processes import heliocell_json, wait_for

OURS = {"heliocell", "bs_agent", "cluster_manager", "bsc", "emulator", "testbed"}
# An agent never calls the methods that make the BSC's and the CM's parts, which import these.
OTHER_TIERS = {
    "heliocell.control.network.chooser",
    "heliocell.control.network.tolls",
    "heliocell.control.cluster.scheduler",
}


def installs(folder):
    manifests = (folder / "out").glob("hosts/*/host.json")
    return {path.parent.name: json.loads(path.read_text())["install"] for path in manifests}


def not_locked(modules, install):
    owners = packages_distributions()
    outside = modules - sys.stdlib_module_names - OURS
    return {lock_name(owners[name][0]) for name in outside} - locked_packages(install)


def test_the_light_lock_has_all_that_an_agent_imports_even_inside_a_function():
    graph = grimp.build_graph(
        "heliocell", "bs_agent", "testbed", include_external_packages=True, cache_dir=None
    )
    for module in OTHER_TIERS:
        for importer in graph.find_modules_that_directly_import(module):
            if importer.startswith("heliocell.control.policies."):
                graph.remove_import(importer=importer, imported=module)
    starts = ["bs_agent.daemon", *graph.find_children("testbed.deploy.on_host")]
    imported = {name.partition(".")[0] for s in starts for name in graph.find_upstream_modules(s)}
    assert "aiomqtt" in imported and not not_locked(imported, "light")


def test_the_full_lock_has_all_that_is_imported_but_the_extras():
    graph = grimp.build_graph(*OURS, include_external_packages=True, cache_dir=None)
    imported = {name.partition(".")[0] for name in graph.modules}
    assert not_locked(imported, "full") == {"distributed", "gymnasium", "pytest"}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("addition", "install", "remark"),
    [
        ("def rarely():\n    import rich.table, csv", "light", ""),
        ("def rarely():\n    from scipy import stats", "full", "needs scipy, which the light"),
        ("from heliocell import simulate", "full", "needs numba, which the light"),
        ("def rarely():\n    import torch.nn", "light", "needs torch, which no host is given"),
    ],
)
def test_deploy_says_what_a_users_policy_needs(tmp_path, addition, install, remark):
    (tmp_path / "own.py").write_text(f"{(EXAMPLES / 'patient.py').read_text()}\n{addition}\n")
    said = deploy(tmp_path, CORE_AND_AGENTS, {"control.policy": f"{tmp_path}/own.py:Patient"})
    assert installs(tmp_path) == {"core": "full", "edge": install}
    assert remark in said and ("The policy" in said) == bool(remark)
    lock = (tmp_path / "out/hosts/edge/software/requirements.lock").read_text()
    assert ("scipy==" in lock) == (install == "full")


@pytest.mark.slow
def test_a_host_may_ask_for_the_full_install(tmp_path):
    hosts = CORE_AND_AGENTS | {"edge": {"stations": ["bs0"], "full_install": True}}
    deploy(tmp_path, hosts | {"far": {"stations": ["bs1"]}}, {})
    assert installs(tmp_path) == {"core": "full", "edge": "full", "far": "light"}


@pytest.mark.slow
@pytest.mark.timeout(900)
def test_agents_run_from_a_real_light_install_of_under_200_mb(tmp_path, mosquitto):
    """pip fetches the packages, as it does for a user."""
    prefix, policy = tmp_path / "opt", shutil.copy(EXAMPLES / "patient.py", tmp_path)
    light = [prefix / "bin/heliocell"]
    with LoopbackLab(tmp_path / "units", {"control.policy": f"{policy}:Patient"}) as lab:
        where = {"HELIOCELL_PREFIX": str(prefix), "HELIOCELL_PYTHON": sys.executable}
        script = lab.out / "hosts/edge/install-software.sh"
        subprocess.run([script, "--timeout=30"], env=os.environ | where, umask=0o077, check=True)
        assert all(path.stat().st_mode & stat.S_IROTH for path in prefix.rglob("*"))

        lab.start(light)
        wait_for(lambda: lab.statuses()["bs0"]["station"]["active_slots"], "a transmission")
        subprocess.run(lab.command(*light, "status"), check=True)
        for command in ("simulate", "run"):
            other = subprocess.run([*light, command], capture_output=True, text=True)
            assert other.returncode == 2 and "light install runs only agents" in other.stderr
        preflight = [prefix / "bin/python", "-I", "-m", "testbed.deploy.on_host.preflight"]
        subprocess.run([*preflight, lab.out / "hosts/edge"], check=True)
        core = subprocess.run([*preflight, lab.out / "hosts/core"], capture_output=True, text=True)
        assert core.returncode == 1 and "needs the full install" in core.stderr

    keys = site_with_a_real_battery(tmp_path / "sites", mosquitto) | {"control.loop": "station"}
    with ExitStack() as held:
        held.enter_context(Victron(mosquitto.port, soc=100, watts=120))
        relay = held.enter_context(TasmotaRelay(mosquitto.port))
        lab = held.enter_context(LoopbackLab(tmp_path / "sites", keys)).start(light)
        wait_for(lambda: relay.state == "ON", "the relay to go to the battery")

        def plan():
            return heliocell_json(*lab.command("inspect", "--station", "bs1"))["plan"] or {}

        wait_for(lambda: plan().get("forecast") == "Open-Meteo", "a plan from the forecast")
        subprocess.run(lab.command(*light, "inspect", "--station", "bs0"), check=True)
        doctor = [*light, "doctor", lab.out / "hosts/edge/scenario.toml", "--seconds=0.2"]
        for sun, words in (("greensboro", b"needs pvlib"), (DATA / "sun/ref.csv", b"read as a")):
            found = subprocess.run([*doctor, f"--set=energy.sun={sun}"], capture_output=True)
            assert words in found.stdout
            assert b"ca.pem is valid" in found.stdout and b" bs0\n" in found.stdout
        for name in ("agent-bs0", "agent-bs1"):
            assert lab.daemons[name].is_running and "Traceback" not in lab.daemons[name].log

    on_disk_mb = sum(512 * path.lstat().st_blocks for path in prefix.rglob("*")) / 1e6
    print(f"The light install takes {on_disk_mb:.0f} MB.")
    assert on_disk_mb < 200
