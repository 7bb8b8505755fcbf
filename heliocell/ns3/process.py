"""The running C++ program: a question in, and one line of JSON out. main.cc has the protocol."""

import json
import os
import select
import signal
import subprocess
import tempfile
from collections.abc import Iterable
from contextlib import ExitStack, suppress
from typing import Any

from heliocell.ns3.build import built_program
from heliocell.support.errors import RunError


class Ns3Process:
    def __init__(self, timeout_s: float, cleanup: ExitStack) -> None:
        """It ends when `cleanup` closes, or when this process does, however that happens."""
        self._timeout_s = timeout_s
        self._errors = cleanup.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        self._process = subprocess.Popen(
            [built_program()],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._errors,
            bufsize=0,
            start_new_session=True,  # Ctrl-C is for the run, which then ends it.
        )
        cleanup.enter_context(self._process)
        cleanup.callback(self._process.kill)
        assert self._process.stdin and self._process.stdout
        self._input, self._output = self._process.stdin.fileno(), self._process.stdout.fileno()
        os.set_blocking(self._input, False)

    def ask(self, numbers: Iterable[object]) -> Any:
        """Raises `RunError` if the program has crashed or hangs."""
        question, answer = (" ".join(map(str, numbers)) + "\n").encode(), b""
        with suppress(BrokenPipeError):  # Reading will then show how it ended.
            while question:
                self._wait_for(self._input, select.POLLOUT)
                question = question[os.write(self._input, question) :]
        while not answer.endswith(b"\n"):
            self._wait_for(self._output, select.POLLIN)
            if not (part := os.read(self._output, 1 << 16)):
                raise self._crash()
            answer += part
        return json.loads(answer)

    def _wait_for(self, descriptor: int, event: int) -> None:
        poll = select.poll()
        poll.register(descriptor, event)
        if not poll.poll(min(1000 * self._timeout_s, 2**30)):
            self._process.kill()
            raise RunError(f"ns-3 did not answer in {self._timeout_s:g} s, so it was ended")

    def _crash(self) -> RunError:
        status = self._process.wait()
        how = f"by {signal.Signals(-status).name}" if status < 0 else f"with status {status}"
        self._errors.seek(0)
        said = self._errors.read(500).decode(errors="replace").strip().partition("\n")[0]
        return RunError(f"ns-3 ended {how}" + (f": {said}" if said else ""))
