"""Tells a request to stop from a request to stop at once."""

import time
from collections.abc import Callable

# `timeout` signals a command and then its whole process group, so one request can come twice.
_SAME_REQUEST_S = 1.0


class Interruption:
    """The first signal asks a run to end with its figures. A later one does not wait for them."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._first_at = 0.0
        self.signal: int | None = None
        self.is_urgent = False

    def note(self, signal: int) -> None:
        if self.signal is None:
            self.signal, self._first_at = signal, self._clock()
        elif self._clock() - self._first_at > _SAME_REQUEST_S:
            self.is_urgent = True
