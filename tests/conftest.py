import json
import os
from contextlib import ExitStack

import pytest
from hypothesis import HealthCheck, settings

from tests.support.awake import cores_kept_awake
from tests.support.own_network import is_in_own_network, run_in_own_network
from tests.support.paths import DATA, ROOT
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
    is_outermost = not (hasattr(config, "workerinput") or is_in_own_network())
    if os.environ.get("CI") and is_outermost:
        stack = ExitStack()
        stack.enter_context(cores_kept_awake())
        config.add_cleanup(stack.close)


def pytest_pyfunc_call(pyfuncitem):
    """A test that is marked `own_network` is run by a second pytest, which is in one."""
    if is_in_own_network() or not pyfuncitem.get_closest_marker("own_network"):
        return None
    folder = pyfuncitem.funcargs["tmp_path"] / "inside"
    arguments = ["-m", "pytest", "-q", "-p", "no:cacheprovider", f"--basetemp={folder}"]
    done = run_in_own_network(*arguments, pyfuncitem.nodeid, cwd=ROOT, capture_output=True)
    if done.returncode:
        pytest.fail((done.stdout + done.stderr).decode(), pytrace=False)
    if b"1 passed" not in done.stdout:
        pytest.skip(done.stdout.decode())
    return True


@pytest.fixture(scope="session")
def reference():
    """Exact values from an independent implementation."""
    return json.loads((DATA / "values.json").read_text())


@pytest.fixture(autouse=True)
def own_list_of_local_runs(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_RUNTIME_DIR", str(tmp_path))


@pytest.fixture(autouse=True)
def no_word_of_other_tests_compiling(monkeypatch):
    monkeypatch.setattr("testbed.compile_watch.being_compiled", list)


@pytest.fixture(scope="module")
def browser():
    from tests.support.browser import chromium

    with chromium() as opened:
        yield opened


@pytest.fixture
def mosquitto(tmp_path):
    with Mosquitto(tmp_path) as broker:
        yield broker


@pytest.fixture
def lab(tmp_path):
    """Daemons that a test starts and stops one by one. For a whole run, use `heliocell_lab`."""
    labs = []

    def make(scenario="lab4", overrides=None):
        labs.append(Lab(tmp_path / f"lab{len(labs)}", scenario, overrides or {}))
        return labs[-1]

    yield make
    for each in labs:
        each.close()
