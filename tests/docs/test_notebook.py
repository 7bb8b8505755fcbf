import json
import subprocess
import sys

import pytest

from tests.support.paths import EXAMPLES


@pytest.mark.slow
def test_the_example_notebook_runs_in_a_real_kernel(tmp_path):
    (notebook := tmp_path / "lab.ipynb").write_text((EXAMPLES / "lab.ipynb").read_text())
    execute = "from nbclient.cli import main; main()"
    subprocess.run([sys.executable, "-c", execute, "--inplace", notebook], check=True)
    outputs = [
        each
        for cell in json.loads(notebook.read_text())["cells"]
        for each in cell.get("outputs", [])
    ]
    assert "fallback" in str(outputs) and "The repeat has the same digest: True" in str(outputs)
    assert any("image/png" in each.get("data", {}) for each in outputs)
