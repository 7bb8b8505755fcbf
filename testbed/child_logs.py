"""What the processes of a local run have lately logged, and what that says of a failure."""

from collections import defaultdict, deque
from collections.abc import Callable

from heliocell.support.errors import InputError, RunError

BAD_INPUT = 2  # as an exit status

_KEPT_LINES, _QUOTED_LINES = 1000, 20


class ChildLogs:
    def __init__(self, say: Callable[[str], None]) -> None:
        """It passes warnings on to `say`, and while `relays_all` every line that is not INFO."""
        self.lines: dict[str, deque[str]] = defaultdict(lambda: deque(maxlen=_KEPT_LINES))
        self.relays_all = False
        self._say = say

    def add(self, label: str, line: str) -> None:
        self.lines[label].append(line)
        # Several daemons may give the same error as they end. `failure` reports it once.
        if " INFO " in line[:20] or line.startswith("error: "):
            return
        if self.relays_all or (" waiting for " not in line and " WARNING " in line[:20]):
            self._say(line)

    def latest(self, label: str) -> list[str]:
        return list(self.lines[label])[-_QUOTED_LINES:]

    def failure(self, label: str, status: int) -> Exception:
        lines = self.latest(label)
        errors = [line.removeprefix("error: ") for line in lines if line.startswith("error: ")]
        if status == BAD_INPUT and lines:
            return InputError((errors or lines)[-1])
        return RunError("\n".join([f"{label} ended with status {status}.", *lines]))
