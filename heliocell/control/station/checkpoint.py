"""What one station has learned, as a file: NumPy's .npz, with the facts in a JSON entry.

A checkpoint is `STATION.POLICY.npz`. Its `facts` have `format` (1) and, where known, the `prices`
at which it was learned. Both loops use the same ones. Usage and the slow prices are not saved, as
they are back within a few rounds. In place of POLICY, `ledger` is a virtual battery's charge, and
`gauge` the check on a real one. Under [site] there are also `history`, `outages`, a meter's
`books`, and `grid`, which says that a sensor has once shown the grid.
"""

import errno
import json
import os
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from heliocell.control.interfaces import Agent
from heliocell.scenario.paths import checkpoint_folder
from heliocell.scenario.schema import Scenario
from heliocell.support.arrays import Floats
from heliocell.support.names import slug
from heliocell.support.writing import draft_of

CHECKPOINT_FORMAT = 1

_FACTS, _TABLE = "facts", "table."
_DAMAGE = (
    ValueError,
    LookupError,
    TypeError,
    EOFError,
    RuntimeError,
    zipfile.BadZipFile,
    zlib.error,
)


class UnusableCheckpoint(Exception):
    pass


@dataclass(frozen=True)
class Checkpoint:
    """One station's tables for one policy, with the facts that say whose they are."""

    station: str
    policy: str
    users: list[str]
    tables: Mapping[str, Floats]
    prices: list[float] | None = None  # at which the tables were learned, where that is known

    @classmethod
    def of(cls, agent: Agent, station: int, policy: str) -> "Checkpoint":
        """A checkpoint over an agent's live tables. `station` is counted within its cells."""
        network, b = agent.cells.network, agent.cells.stations.start + station
        users = network.user_names[network.users_of(b)]
        prices = agent.cells.prices_of(station)
        return cls(network.station_names[b], policy, users, agent.state_of(station), prices)

    def copy(self) -> "Checkpoint":
        return replace(self, tables={name: table.copy() for name, table in self.tables.items()})

    @property
    def is_finite(self) -> bool:
        return all(np.isfinite(table).all() for table in self.tables.values())

    def path(self, folder: Path) -> Path:
        policy = self.policy.rpartition(":")[2]
        return folder / f"{slug(self.station)}.{slug(policy)}.npz"

    def save(self, folder: Path) -> None:
        """Write the file. The old one stands until the new one is whole. Raises `OSError`."""
        if not self.is_finite:  # It could not be loaded, so it must not replace one that can.
            raise OSError(errno.EINVAL, f"{self.policy}'s state holds NaN or infinity")
        facts = {key: getattr(self, key) for key in ("station", "policy", "users", "prices")}
        entries = {_TABLE + name: table for name, table in self.tables.items()}
        entries[_FACTS] = np.array(json.dumps({"format": CHECKPOINT_FORMAT, **facts}))
        with draft_of(self.path(folder)) as draft, draft.open("wb") as file:
            np.savez(file, allow_pickle=False, **entries)


def read_checkpoint(path: Path) -> Checkpoint:
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as saved:
            facts = json.loads(str(saved[_FACTS]))
            if facts["format"] != CHECKPOINT_FORMAT:
                raise UnusableCheckpoint(f"it has format {facts['format']}, from a newer heliocell")
            names = [name for name in saved.files if name != _FACTS]
            tables = {name.removeprefix(_TABLE): saved[name].astype(np.float64) for name in names}
        checkpoint = Checkpoint(
            facts["station"], facts["policy"], facts["users"], tables, facts.get("prices")
        )
        if not checkpoint.is_finite:
            raise ValueError("a table holds NaN")
        return checkpoint
    except (OSError, *_DAMAGE) as error:
        raise UnusableCheckpoint(f"it is damaged or unreadable ({error})") from None


def restore(own: Checkpoint, path: Path) -> Checkpoint:
    """Load a file into live tables, and return it. If it does not fit, nothing is changed."""
    saved, tables = read_checkpoint(path), own.tables
    if (saved.station, saved.users) != (own.station, own.users):
        raise UnusableCheckpoint(f"it is of station {saved.station!r}, with users {saved.users}")
    for name, table in tables.items():
        if name not in saved.tables or saved.tables[name].shape != table.shape:
            raise UnusableCheckpoint(
                f"it has no table {name!r} of shape {table.shape}; "
                "the policy, traffic.buffer, the battery, the sleeps or the period has changed"
            )
    for name, table in tables.items():
        table[...] = saved.tables[name]
    return saved


def follow_prices(agent: Agent, station: int, saved: Checkpoint) -> None:
    """Restart a station's step if the tables that it has loaded were learned at other prices."""
    if saved.prices not in (None, agent.cells.prices_of(station)):
        agent.restart_step(station)


def start_from_earlier_run(agent: Agent, scenario: Scenario) -> None:
    """Load `checkpoint.start_folder`, which is only ever read, into all of the agent's stations."""
    if scenario.checkpoint.start_folder is None:
        return
    folder = checkpoint_folder(Path(scenario.checkpoint.start_folder))
    remedy = "Name the --out folder of a run with the same stations, policy and settings."
    if not os.path.isdir(folder):  # noqa: PTH112 (Path.is_dir raises for an overlong name)
        raise scenario.error(
            "checkpoint.start_folder", f"{folder}: there is no such file or folder. {remedy}"
        )
    policy = scenario.control.policy
    for station in range(agent.cells.station_count) if agent.state() else ():
        own = Checkpoint.of(agent, station, policy)
        path = own.path(folder)
        try:
            if not path.exists():
                raise UnusableCheckpoint("there is no such file")
            follow_prices(agent, station, restore(own, path))
        except UnusableCheckpoint as error:
            raise scenario.error("checkpoint.start_folder", f"{path}: {error}. {remedy}") from None
