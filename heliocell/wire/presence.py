"""Whether a peer is there, and saying so when it is not."""

import logging
import math
import random
import time
from collections.abc import Iterator

# An idle link carries a heartbeat this often.
HEARTBEAT_S = 0.2
# A peer this quiet counts as lost, and fallbacks begin.
SILENCE_S = 0.6
# A connection this quiet is taken to be half-open, and is made anew.
HALF_OPEN_S = 3.0

_WARN_AFTER_S = 2.0
_WARN_EVERY_S = 60.0

log = logging.getLogger("heliocell")


class Presence:
    def __init__(self, label: str, address: str, silence_s: float = SILENCE_S) -> None:
        self.label = label
        self.address = address
        self.reason = ""
        self.silence_s = silence_s
        self.heard_at = -math.inf
        self._seen_at = time.monotonic()
        self._warned: tuple[float, str] | None = None

    def __str__(self) -> str:
        return f"{self.label} at {self.address}" + (f" ({self.reason})" if self.reason else "")

    @property
    def alive(self) -> bool:
        return time.monotonic() - self.heard_at < self.silence_s

    def heard(self) -> None:
        self.heard_at = time.monotonic()
        self.reason = ""

    def lost(self, reason: str = "") -> None:
        self.heard_at = -math.inf
        self.reason = reason

    def tick(self, now: float) -> None:
        """Called with each heartbeat. Logs a peer that stays away, and its return."""
        if self.alive:
            self._seen_at = now
            if self._warned:
                log.info("%s is here", self)
            self._warned = None
        elif now - self._seen_at > _WARN_AFTER_S:
            when, reason = self._warned or (-math.inf, "")
            if now - when > _WARN_EVERY_S or self.reason not in (reason, ""):
                log.warning("waiting for %s", self)
                self._warned = now, self.reason


def backoff() -> Iterator[float]:
    """Seconds to wait between attempts. The cap keeps the return to normal control quick."""
    delay = 0.05
    while True:
        yield delay * random.uniform(0.8, 1.0)
        delay = min(2 * delay, 0.8)
