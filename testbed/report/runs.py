"""Opens a recorded run, whether it finished or was killed."""

import json
import re
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from heliocell.control.q_history import QHistory
from heliocell.results.parts import CHANGES, Q_FACTORS, SCENARIO, SITE_TRACE, TRACE, read_facts
from heliocell.results.trace import TOTALS
from heliocell.scenario.loading import read_toml
from heliocell.support.errors import InputError
from testbed.change_list import changes_of_settings
from testbed.report.site_figures import figures_so_far

_POINTS = 120
_SWITCH = re.compile(r"policy ([^,]+)")


@dataclass(frozen=True)
class RecordedRun:
    folder: Path
    facts: dict[str, Any]
    keys: dict[str, Any]
    changes: list[dict[str, Any]]
    trace: pd.DataFrame  # the whole network's columns
    site_trace: pd.DataFrame | None
    q_histories: dict[str, QHistory]  # by user

    @property
    def is_in_watts(self) -> bool:
        return self.site_trace is not None and len(self.site_trace) > 0

    def figures(self, totals: pd.DataFrame, slots: "pd.Series[int]") -> pd.DataFrame:
        stations = len(self.keys["station"])
        users = sum(len(station["users"]) for station in self.keys["station"])
        return pd.DataFrame(
            {
                "slot": totals["slot"] / slots,
                "mean_delay_slots": totals["delay_slots"] / totals["delivered"],
                "mean_queue": totals["queued"] / slots / users,
                "loss_rate": totals["dropped"] / totals["arrived"].clip(lower=1),
                "grid_share": totals["grid"] / slots / stations,
                "active_share": totals["active"] / slots / stations,
                "harvest_rate": totals["harvested"] / slots / stations,
            }
        )

    def course(self) -> pd.DataFrame:
        """Means over equal stretches of the run."""
        stretches = self.trace.groupby(
            np.arange(len(self.trace)) // max(len(self.trace) // _POINTS, 20)
        )
        return self.figures(stretches.sum(), stretches.size())

    def changes_made(self) -> list[dict[str, Any]]:
        """Those that came into force before the run ended, and decide something, in their order."""
        slots = self.facts["result"]["slots"] if self.facts["result"] else len(self.trace)
        return [change for change in changes_of_settings(self.changes) if change["slot"] < slots]

    def policies(self) -> str:
        """Every policy that it ran under, as in "paper, then cell from slot 101"."""
        present = self.keys["control"]["policy"]
        parts = [present]
        for change in self.changes_made():
            if (switch := _SWITCH.match(change["what"])) and switch[1] != present:
                present = switch[1]
                parts.append(f"{present} from slot {change['slot']:,}")
        return ", then ".join(parts)

    @cached_property
    def summary(self) -> dict[str, Any]:
        """The run's own result, or for one that was cut off the figures of its whole trace."""
        if not (result := self.facts["result"]):
            return self._figures_so_far()
        return dict(result) | (result.get("site") or {})

    def _figures_so_far(self) -> dict[str, Any]:
        whole = self.figures(self.trace.sum().to_frame().T, pd.Series([max(len(self.trace), 1)]))
        known = {str(key): value for key, value in whole.iloc[0].dropna().items()}
        if "mean_delay_slots" in known:
            known["mean_delay_ms"] = known["mean_delay_slots"] * self.keys["radio"]["slot_ms"]
        if self.site_trace is not None and self.is_in_watts:
            known |= figures_so_far(self.site_trace) | {"dispatch": self.keys["site"]["dispatch"]}
        return known | {"slots": len(self.trace), "policy": self.keys["control"]["policy"]}


def open_run(folder: Path) -> RecordedRun:
    facts, keys, changes = read_facts(folder), read_toml(folder / SCENARIO), []
    if not {"station", "control"} <= keys.keys() or not {"result", "versions"} <= facts.keys():
        raise InputError(f"{folder}: its {SCENARIO} or its facts are not those that were recorded.")
    trace = _read_table(folder / TRACE, usecols=["slot", *TOTALS], dtype=float)
    site_trace = _read_table(folder / SITE_TRACE) if "site" in keys else None
    with suppress(OSError, ValueError):
        for line in (folder / CHANGES).read_text().splitlines():
            changes.append(json.loads(line))
    histories = map(QHistory.read, sorted((folder / Q_FACTORS).glob("*.npz")))
    by_user = {history.user: history for history in histories}
    return RecordedRun(folder, facts, keys, changes, trace, site_trace, by_user)


def _read_table(path: Path, **options: Any) -> pd.DataFrame:
    try:
        table: pd.DataFrame = pd.read_csv(path, **options)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read ({error}).") from None
    return table.dropna(subset=[each for each in table if each in ("slot", "hours", *TOTALS)])
