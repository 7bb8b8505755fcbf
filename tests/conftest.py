import json
import os
from contextlib import ExitStack

import pytest
from hypothesis import HealthCheck, settings

from tests.support.awake import cores_kept_awake
from tests.support.paths import DATA
from tests.support.processes import Lab, Mosquitto

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("seeded")


def pytest_configure(config):
    """On a busy CI host, waking a core takes longer than the daemons' own work."""
    if os.environ.get("CI") and not hasattr(config, "workerinput"):
        stack = ExitStack()
        stack.enter_context(cores_kept_awake())
        config.add_cleanup(stack.close)


@pytest.fixture(scope="session")
def reference():
    """Exact values from an independent implementation."""
    return json.loads((DATA / "values.json").read_text())


@pytest.fixture(autouse=True)
def own_list_of_local_runs(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_RUNTIME_DIR", str(tmp_path))


@pytest.fixture
def mosquitto(tmp_path):
    with Mosquitto(tmp_path) as broker:
        yield broker


@pytest.fixture
def lab(tmp_path):
    """Call it with a scenario to get daemons that a test starts and stops one by one."""
    labs = []

    def make(scenario="lab4", overrides=None):
        labs.append(Lab(tmp_path / f"lab{len(labs)}", scenario, overrides or {}))
        return labs[-1]

    yield make
    for each in labs:
        each.close()
