"""The `heliocell_lab` fixture. pytest loads this in every session, so it imports little."""

import shutil
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from testbed.lab.launching import LaunchedLab

_LABS = pytest.StashKey[list["LaunchedLab"]]()
_HAS_FAILED = pytest.StashKey[bool]()


@pytest.fixture
def heliocell_lab(
    request: pytest.FixtureRequest, tmp_path_factory: pytest.TempPathFactory
) -> Iterator[Callable[..., "LaunchedLab"]]:
    """Call it as you would `heliocell.launch`. Its labs end with the test.

    If the test fails, the report has the daemons' logs, and each lab's recording is kept.
    """
    from testbed.lab.launching import launch

    labs = request.node.stash[_LABS] = []
    folders: list[Path] = []

    def start(*arguments: Any, **options: Any) -> "LaunchedLab":
        if not options.get("out"):
            folders.append(tmp_path_factory.mktemp("heliocell-lab"))
            options["out"] = folders[-1]
        labs.append(lab := held.enter_context(launch(*arguments, **options)))
        return lab

    with ExitStack() as held:
        yield start
    if not request.node.stash.get(_HAS_FAILED, False):
        for folder in folders:
            shutil.rmtree(folder, ignore_errors=True)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(
    item: pytest.Item,
) -> Generator[None, pytest.TestReport, pytest.TestReport]:
    report = yield
    if report.failed and (labs := item.stash.get(_LABS, [])):
        item.stash[_HAS_FAILED] = True
        for number, lab in enumerate(labs, 1):
            title = f"heliocell lab {number}" if len(labs) > 1 else "heliocell"
            report.sections += [(f"{title}: {label}", log) for label, log in lab.logs().items()]
            kept = f"The slots that were run are kept in {lab.recording}"
            report.sections.append((f"{title}: recording", kept))
    return report
