"""Logging for daemons."""

import json
import logging
import re
import sys
import time
from collections import Counter
from datetime import UTC, datetime

from heliocell.runtime.systemd import logs_to_journal

log = logging.getLogger("heliocell")

_REPEAT_AFTER_S = 10.0
_PRIORITIES = {logging.INFO: 6, logging.WARNING: 4}
_CONTROL = re.compile(r"[\x00-\x1f\x7f]")


class _Format(logging.Formatter):
    def __init__(self, label: str, as_json: bool) -> None:
        super().__init__()
        self._label, self._as_json, self._to_journal = label, as_json, logs_to_journal()

    def format(self, record: logging.LogRecord) -> str:
        # Messages quote peers and payloads, which must not be able to forge a line.
        line = _CONTROL.sub(lambda found: ascii(found[0])[1:-1], record.getMessage())
        if record.exc_info:
            line += "\n" + self.formatException(record.exc_info)
        if self._as_json:
            stamp = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
            level = record.levelname.lower()
            line = json.dumps(
                {"time": stamp, "level": level, "daemon": self._label, "message": line}
            )
        elif not self._to_journal:  # The journal adds the time and the unit itself.
            line = f"{self.formatTime(record, '%H:%M:%S')} {record.levelname} {self._label}: {line}"
        return f"<{_PRIORITIES.get(record.levelno, 3)}>{line}" if self._to_journal else line


def log_as(label: str, as_json: bool) -> None:
    """Send this process's log to standard error, under the daemon's name."""
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(_Format(label, as_json))
    logging.basicConfig(level=logging.ERROR, handlers=[handler], force=True)
    log.setLevel(logging.INFO)


class FaultCounter:
    """Counts things that went wrong and stopped nothing, and logs each kind at a limited rate."""

    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()
        self._logged_at: dict[str, float] = {}

    def note(self, kind: str, detail: object) -> None:
        self.counts[kind] += 1
        now = time.monotonic()
        if kind not in self._logged_at or now - self._logged_at[kind] > _REPEAT_AFTER_S:
            self._logged_at[kind] = now
            log.warning("%s: %.300s (warning %d of this kind)", kind, detail, self.counts[kind])
