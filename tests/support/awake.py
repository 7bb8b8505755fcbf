"""Keeps the cores from sleeping as the kernel's idle=poll would.

A virtual core that sleeps must wait for its host to run it again, which can take milliseconds.
"""

import os
import subprocess
import sys
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from testbed.lifeline import end_with_parent


@contextmanager
def cores_kept_awake():
    with ExitStack() as stack:
        for core in os.sched_getaffinity(0):
            command = [sys.executable, "-P", __file__, str(core)]
            spinner = stack.enter_context(subprocess.Popen(command, start_new_session=True))
            stack.callback(spinner.kill)
        yield


if __name__ == "__main__":
    end_with_parent()
    os.sched_setaffinity(0, {int(sys.argv[1])})
    os.sched_setscheduler(0, os.SCHED_IDLE, os.sched_param(0))
    with suppress(OSError):  # Sessions share a core equally, whatever their processes' priority.
        Path("/proc/self/autogroup").write_text("19")
    while True:
        os.sched_yield()
