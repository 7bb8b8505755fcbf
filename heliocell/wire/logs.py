"""Logging for daemons."""

import logging
import sys
import time
from collections import Counter

log = logging.getLogger("heliocell")

_REPEAT_AFTER_S = 10.0


def log_as(label: str) -> None:
    """Send this process's log to standard error, under the daemon's name."""
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(
        logging.Formatter(
            "%(asctime)s %(levelname)s %(daemon)s: %(message)s",
            "%H:%M:%S",
            defaults={"daemon": label},
        )
    )
    logging.basicConfig(level=logging.ERROR, handlers=[handler], force=True)
    log.setLevel(logging.INFO)


class Faults:
    """Counts things that went wrong and stopped nothing, and logs each kind at a limited rate."""

    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()
        self._logged_at: dict[str, float] = {}

    def note(self, kind: str, detail: object) -> None:
        self.counts[kind] += 1
        now = time.monotonic()
        if kind not in self._logged_at or now - self._logged_at[kind] > _REPEAT_AFTER_S:
            self._logged_at[kind] = now
            log.warning("%s: %.300s (%d so far)", kind, detail, self.counts[kind])
