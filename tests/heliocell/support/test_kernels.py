"""A kernel is compiled again after a change to anything that it uses, and not otherwise."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from heliocell.support import kernel_cache
from testbed import compile_watch
from tests.support.processes import wait_for

SETTINGS = """
from enum import IntEnum
from typing import NamedTuple

import numpy as np

TIE = 1
LIMIT = 2
TABLE = np.full(5000, 3)
Level = IntEnum("Level", {"HIGH": 4})
Pair = NamedTuple("Pair", [("first", int), ("second", int)])
"""
INNER = """
from heliocell.support.kernels import kernel
from settings import TIE

@kernel
def inner():
    return TIE, 5
"""
OUTER = """
import settings
from heliocell.support.kernels import kernel
from inner import inner
from settings import TABLE, Level, Pair

@kernel
def outer(pair):
    return inner(), settings.LIMIT, TABLE[2500], Level.HIGH.value, pair.first

print(outer(Pair(first=6, second=7)), "cached" if outer.stats.cache_hits else "compiled")
"""
EDITS = [
    ("settings.py", "TIE = 1", "TIE = 10", "((10, 5), 2, 3, 4, 6)"),
    ("settings.py", "LIMIT = 2", "LIMIT = 20", "((10, 5), 20, 3, 4, 6)"),
    ("settings.py", "5000, 3)", "5000, 3); TABLE[2500] = 30", "((10, 5), 20, 30, 4, 6)"),
    ("settings.py", '"HIGH": 4', '"HIGH": 40', "((10, 5), 20, 30, 40, 6)"),
    ("inner.py", "TIE, 5", "TIE, 50", "((10, 50), 20, 30, 40, 6)"),
    (
        "settings.py",
        '("first", int), ("second", int)',
        '("second", int), ("first", int)',
        "((10, 50), 20, 30, 40, 6)",
    ),
]


@pytest.fixture
def run(tmp_path):
    for name, text in {"settings.py": SETTINGS, "inner.py": INNER, "outer.py": OUTER}.items():
        (tmp_path / name).write_text(text)
    environment = os.environ | {"XDG_CACHE_HOME": str(tmp_path), "PYTHONDONTWRITEBYTECODE": "1"}
    command = [sys.executable, tmp_path / "outer.py"]
    return lambda: subprocess.check_output(command, env=environment, text=True).strip()


@pytest.mark.slow
def test_an_edit_in_another_file_is_noticed(tmp_path, run):
    assert run() == "((1, 5), 2, 3, 4, 6) compiled"
    for name, old, new, expected in EDITS:
        (tmp_path / name).write_text((tmp_path / name).read_text().replace(old, new))
        assert run() == f"{expected} compiled"
    (tmp_path / "settings.py").write_text((tmp_path / "settings.py").read_text() + "UNUSED = 1")
    assert run() == f"{expected} cached"


@pytest.mark.slow
@pytest.mark.parametrize("gone", ["Cache._index_key", "Cache._load_overload"])
def test_without_numba_s_private_methods_there_is_no_cache(tmp_path, run, gone):
    (tmp_path / "outer.py").write_text(f"from numba.core import caching\ndel caching.{gone}{OUTER}")
    assert run() == run() == "((1, 5), 2, 3, 4, 6) compiled"


@pytest.mark.slow
def test_processes_that_start_together_compile_a_kernel_once(run):
    with ThreadPoolExecutor(2) as pool:
        said = sorted(each.split()[-1] for each in pool.map(lambda _: run(), range(2)))
    assert said == ["cached", "compiled"]


def test_a_first_run_says_what_it_is_compiling(tmp_path, monkeypatch):
    monkeypatch.setattr(kernel_cache, "cache_folder", lambda: tmp_path)
    monkeypatch.setattr(compile_watch, "being_compiled", kernel_cache.being_compiled)
    lines = []
    with compile_watch.telling_of_compiling(lines.append):
        with kernel_cache.compiling("heliocell.control.cluster.search.pick"):
            wait_for(lambda: len(lines) >= 2, "a word of it")
        assert kernel_cache.being_compiled() == []
    assert lines[1] == "Compiling cluster.search (0 loops done)"
