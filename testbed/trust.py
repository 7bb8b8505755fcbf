"""Says what a scenario's file is about to do beyond simulating, and asks first at a terminal."""

import hashlib
import logging
import os
import sys
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

from heliocell.scenario.loading import is_built_in
from heliocell.scenario.risks import Risk, risks_of
from heliocell.scenario.schema import Scenario
from heliocell.support.errors import InputError

log = logging.getLogger("heliocell.trust")
log.setLevel(logging.INFO)


class TrustCheck:
    def __init__(self, trust: bool | None, starts_daemons: bool = False) -> None:
        """`trust` is True for --trust, False for --no-trust, and otherwise None."""
        self._trust, self._starts_daemons = trust, starts_daemons
        self._checked: set[Risk] = set()

    def check(self, scenario: Scenario, typed_keys: Collection[str] = ()) -> None:
        """Raises `InputError` if it may not go on. The `typed_keys` are the user's own wish."""
        if is_built_in(scenario.source):
            return
        file = Path(scenario.source).absolute()
        risks = [
            risk
            for risk in risks_of(scenario, file.parent)
            if (self._starts_daemons or not risk.needs_daemons)
            and risk not in self._checked
            and not any(risk.key == key or risk.key.startswith(f"{key}.") for key in typed_keys)
        ]
        self._checked.update(risks)
        if risks and self._trust is False:
            actions = " and ".join(f"{risk.action} ({risk.key})" for risk in risks)
            refusal = "--no-trust, or HELIOCELL_TRUST=no, refuses that."
            raise InputError(_printable(f"{scenario.source}: would {actions}. {refusal}"))
        for risk in risks:
            log.info("%s", _printable(f"{scenario.source} will {risk.action} ({risk.key})."))
        approvals = [_approval(file, risk) for risk in risks]
        if self._trust is None and _can_ask() and not all(map(os.path.exists, approvals)):
            _ask(scenario.source, approvals)


def _ask(source: str, approvals: list[Path]) -> None:
    print("Do you trust this file? A yes is remembered. [y/N] ", end="", file=sys.stderr)
    sys.stderr.flush()
    if sys.stdin.readline().strip().casefold() not in ("y", "yes"):
        raise InputError(_printable(f"{source}: is not trusted, so nothing was done."))
    with suppress(OSError):  # It will then ask again.
        for approval in approvals:
            approval.parent.mkdir(parents=True, exist_ok=True)
            approval.touch()


def _approval(file: Path, risk: Risk) -> Path:
    """An empty file, which exists once the user has allowed this scenario to do this."""
    home = os.environ.get("XDG_STATE_HOME") or Path("~/.local/state").expanduser()
    name = hashlib.sha256(os.fsencode(f"{file.resolve()}\n{risk.action}")).hexdigest()
    return Path(home, "heliocell", "trusted", name)


def _can_ask() -> bool:
    """A shell's background job cannot: reading its terminal would suspend it."""
    with suppress(OSError):
        return os.isatty(2) and os.tcgetpgrp(0) == os.getpgrp()
    return False


def _printable(text: str) -> str:
    """A path must not be able to rewrite the line that warns of it."""
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)
