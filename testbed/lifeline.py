"""Ends a child process when its launcher is gone, however the launcher ended."""

import ctypes
import os
import signal
import sys
import threading

VARIABLE = "HELIOCELL_LIFELINE"

_PR_SET_PDEATHSIG = 1


def hold_lifeline() -> None:
    """The launcher keeps the child's standard input open, and never writes to it."""
    if os.environ.pop(VARIABLE, None):
        end_with_parent()
        threading.Thread(target=_exit_at_end_of_input, daemon=True).start()


def end_with_parent() -> None:
    """On Linux this reaches even a child that is suspended."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)


def _exit_at_end_of_input() -> None:
    while os.read(0, 1):
        pass
    os._exit(1)
