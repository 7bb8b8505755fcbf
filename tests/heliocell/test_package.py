import json
import os
import subprocess
import sys

import pytest

from heliocell import simulate
from tests.support.paths import ROOT
from tests.support.processes import need


@pytest.mark.slow
@pytest.mark.parametrize("source", ["wheel", "git URL"])
def test_an_install_runs_the_village_and_writes_its_files_from_any_folder(source, tmp_path):
    if source == "wheel":
        build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
        subprocess.run(build, cwd=ROOT, check=True)
        package = next(tmp_path.glob("*.whl"))
    else:
        need((ROOT / ".git").exists(), "a git clone")
        package = f"git+{ROOT.as_uri()}"
    site, elsewhere = tmp_path / "site", tmp_path / "elsewhere"
    offline = ["--no-index", "--no-deps", "--no-build-isolation"]
    install = [sys.executable, "-m", "pip", "install", "-q", *offline, "--target", site, package]
    subprocess.run(install, check=True)
    elsewhere.mkdir()

    def output_of(*command):
        env = os.environ | {"PYTHONPATH": str(site)}
        return subprocess.check_output(command, cwd=elsewhere, env=env, text=True)

    assert str(site) in output_of(sys.executable, "-c", "import bsc; print(bsc)")
    ran = json.loads(output_of(site / "bin/heliocell", "run", "village", "--slots=50", "--json"))
    assert ran["digest"] == simulate("village", slots=50).digest
    output_of(site / "bin/heliocell", "new", "mine.toml")
    output_of(site / "bin/heliocell", "examples")
    for name in ("mine.toml", "examples/patient.py", "examples/proto/heliocell/v1/radio.proto"):
        assert (elsewhere / name).stat().st_size


@pytest.mark.parametrize(
    ("module", "heavy"),
    [("testbed.cli.app", "numpy pydantic grpc"), ("bs_agent.daemon", "numba scipy pandas rich")],
)
def test_heavy_imports_stay_out(module, heavy):
    code = f"import sys, {module}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not set(heavy.split()) & set(loaded)


def test_a_second_run_loads_its_kernels_without_the_compiler():
    code = "import sys, heliocell; heliocell.simulate(policy='cell', slots=9); print(*sys.modules)"
    for _ in range(2):
        loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "numba" in loaded and "numba.np.linalg" not in loaded
