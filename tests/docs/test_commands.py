"""The manual's commands, run as a reader would type them."""

import os
import re
import shutil
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

from testbed.ports import reserve_port
from tests.support.paths import ROOT
from tests.support.processes import Background, heliocell_json, need, wait_for

DOCS = ROOT / "docs"


def blocks_of(text):
    """Each fenced block's language and text, and the last file that the prose before it names."""
    named = None
    for prose, language, block in re.findall(r"(.*?)^```(\w+)\n(.*?)^```", text, re.S | re.M):
        named = [named, *re.findall(r"`(\w+\.(?:py|toml))`", prose)][-1]
        yield language, block, named


class Reader:
    """Types commands, makes edits, and checks what is shown."""

    def __init__(self, folder, stack):
        self._folder, self._stack = folder, stack
        path = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
        self._options = {"cwd": folder, "env": os.environ | {"PATH": path}}
        self.shown = ""
        self.other_terminal = None

    def follow(self, text):
        for language, block, file in blocks_of(text):
            if language == "sh":
                self._start(block) if "It stays running" in block else self._type(block)
            elif language == "text":
                self._expect(block)
            elif language == "diff":
                self._edit(self._folder / file, block)
            else:
                (self._folder / file).write_text(block)

    def _type(self, commands):
        shell = ["bash", "-euo", "pipefail", "-c", commands]
        done = subprocess.run(shell, capture_output=True, text=True, **self._options)
        assert done.returncode == 0, commands + done.stdout + done.stderr
        self.shown = done.stdout

    def _start(self, command):
        shell, stem = ["bash", "-c", f"exec {command}"], self._folder / "other-terminal"
        self.other_terminal = self._stack.enter_context(Background(shell, stem, **self._options))
        self.other_terminal.wait_for_log(" slots")

        def states():
            return {each["state"] for each in heliocell_json("status")["daemons"]}

        wait_for(lambda: states() == {"paused"}, "the run to pause")

    def _expect(self, lines):
        shown = iter(line.rstrip() for line in self.shown.splitlines())
        for line in lines.splitlines():
            assert line in shown, f"{line!r} is not where it should be in:\n{self.shown}"

    def _edit(self, file, diff):
        text = file.read_text()
        for old, new in re.findall(r"^-(.*\n)\+(.*\n)", diff, re.M):
            assert text.count(old) == 1
            text = text.replace(old, new)
        file.write_text(text)


@pytest.fixture
def reader(tmp_path):
    with ExitStack() as stack:
        yield Reader(tmp_path, stack)


@pytest.mark.slow
@pytest.mark.timeout(900)
def test_the_tutorial_runs_and_shows_what_it_says(reader, tmp_path):
    reader.follow((DOCS / "tutorial.md").read_text())
    assert reader.other_terminal.wait() == 0
    summary = " ".join(reader.other_terminal.output.split())
    assert "Changes grid_price 80 in slot 501 Digest" in summary  # No step or resume is listed.
    assert (tmp_path / "panels.html").exists()


@pytest.mark.slow
def test_the_grpcurl_lines_reach_a_run(reader):
    need(shutil.which("grpcurl"), "grpcurl")
    page = (DOCS / "how-to/q-factors.md").read_text()
    section = page.partition("## With any gRPC client")[2].partition("\n## ")[0]
    with ExitStack() as held:
        reader.follow(section.replace("17100", str(reserve_port(held))))
    assert '"daemons"' in reader.shown and '"q_factor"' in reader.shown
