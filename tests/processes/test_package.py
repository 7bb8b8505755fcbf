import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from heliocell import simulate
from tests.support.processes import heliocell_json

ROOT = Path(__file__).parents[2]


@pytest.mark.slow
def test_the_wheel_runs_from_any_folder(tmp_path):
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path],
        cwd=ROOT,
        check=True,
    )
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
    (tmp_path / "elsewhere").mkdir()
    options = {
        "cwd": tmp_path / "elsewhere",
        "env": os.environ | {"PYTHONPATH": str(tmp_path / "site")},
    }
    where = subprocess.check_output([sys.executable, "-c", "import bsc; print(bsc)"], **options)
    assert str(tmp_path).encode() in where
    assert heliocell_json("run", "--slots", 50, **options)["digest"] == simulate(slots=50).digest


@pytest.mark.parametrize(
    ("module", "heavy"),
    [("testbed.cli", "numpy pydantic grpc"), ("bs_agent.daemon", "numba scipy pandas rich")],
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
