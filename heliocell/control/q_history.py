"""Keeps chosen users' Q-factors through a run, in a bounded space, and stores them."""

import os
import zipfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from heliocell.control.tables import UserTables
from heliocell.model.network import Network
from heliocell.support.arrays import Floats, Ints
from heliocell.support.errors import InputError, NotFound
from heliocell.support.names import slug
from heliocell.support.writing import draft_of

Q_HISTORY_FORMAT = 1
# For each user. When either is passed, every second table goes, and the interval doubles.
MOST_TABLES, MOST_BYTES = 1024, 16_000_000
# Tables that move by less than this share of their range are called nearly settled.
NEARLY_SETTLED = 0.01
# Through time, the first row's Q-factors up to this queue must also stay near their latest values.
SHORT_QUEUE = 8
_MOST_DRIFT = 0.1
_FEWEST_SETTLED = 3


class QHistory(NamedTuple):
    """One user's tables, each as `q_factors(user)` gave it after one of `slots`."""

    user: str
    slots: Ints  # [T]
    q_factors: Floats  # [T, rows, columns], with NaN where a table is smaller than the largest
    convergence: Floats  # [T] how much each was still moving, as a share of its range

    @property
    def settled_at(self) -> int | None:
        """The slot since which the table has been nearly settled, or None.

        A solver converges at once on whatever has been learned so far. So besides `convergence`,
        the Q-factors themselves must have kept their level, for the last third of the history.
        """
        if not len(self.slots):
            return None
        is_moving = (self.convergence >= NEARLY_SETTLED) | (self._drift() > _MOST_DRIFT)
        first = np.flatnonzero(is_moving).max(initial=-1) + 1
        is_long_enough = len(self.slots) - first >= max(len(self.slots) / 3, _FEWEST_SETTLED)
        return int(self.slots[first]) if is_long_enough else None

    def _drift(self) -> Floats:
        """How far each table's short queues are from their latest level, as a share of that."""
        values = np.nan_to_num(self.q_factors[:, 0, : SHORT_QUEUE + 1] - self.q_factors[:, 0, :1])
        # One table alone also shows its slot's pattern and other queues, so five go together.
        smooth = np.array(
            [np.median(values[max(n - 2, 0) : n + 3], axis=0) for n in range(len(values))]
        )
        shares: Floats = np.abs(smooth - smooth[-1]).max(axis=1) / max(np.ptp(smooth[-1]), 1e-12)
        return shares

    def save(self, folder: Path) -> None:
        """Raises `OSError`."""
        with draft_of(folder / f"{slug(self.user)}.npz") as draft, draft.open("wb") as file:
            np.savez(file, allow_pickle=False, format=Q_HISTORY_FORMAT, **self._asdict())

    @classmethod
    def read(cls, file: str | os.PathLike[str]) -> "QHistory":
        """From a recording's `q_factors` folder."""
        try:
            with Path(file).open("rb") as opened, np.load(opened, allow_pickle=False) as saved:
                if saved["format"] <= Q_HISTORY_FORMAT:
                    return cls(str(saved["user"]), *(saved[key] for key in cls._fields[1:]))
        except (OSError, ValueError, LookupError, EOFError, zipfile.BadZipFile) as error:
            raise InputError(f"{file}: is damaged or missing ({error}).") from None
        raise InputError(f"{file}: has a newer format. Upgrade heliocell to open it.")


class Sample(NamedTuple):
    slot: int
    q_factor: Floats
    convergence: float


def stacked(user: str, samples: Sequence[Sample]) -> QHistory:
    shape = np.max([(0, 0), *(each.q_factor.shape for each in samples)], axis=0)
    q_factors = np.full((len(samples), *shape), np.nan)
    for table, each in zip(q_factors, samples, strict=True):
        table[: each.q_factor.shape[0], : each.q_factor.shape[1]] = each.q_factor
    slots = np.array([each.slot for each in samples], np.int64)
    return QHistory(user, slots, q_factors, np.array([each.convergence for each in samples]))


class QRecorder:
    """For those of some users that `network.q_history_slots` names, which may change."""

    def __init__(self, network: Network, users: Sequence[str]) -> None:
        self._intervals, self._users = network.q_history_slots, set(users)
        self._samples: dict[str, list[Sample]] = {}
        self._thinnings: dict[str, int] = {}

    @property
    def users(self) -> list[str]:
        return [user for user in self._intervals if user in self._users]

    def every_slots(self, user: str) -> int:
        return self._intervals[user] << self._thinnings.get(user, 0)

    def add(self, slots_done: int, tables_of: Callable[[str], UserTables | None]) -> None:
        """Call it after each slot. A slot in which the policy has no table is left out."""
        for user in self.users if self._intervals else ():
            if slots_done % self.every_slots(user) == 0 and (tables := tables_of(user)):
                sample = Sample(slots_done, np.array(tables.q_factor), tables.convergence)
                self._samples.setdefault(user, []).append(sample)
                self._thin(user)

    def samples(self, user: str) -> list[Sample]:
        if user not in self.users:
            raise NotFound(
                f"The Q-factors of {user!r} are not recorded. Name that user in q_history.users, "
                "or begin now with `heliocell control record` or `lab.record_q_factors`."
            )
        return self._samples.get(user, []).copy()

    def _thin(self, user: str) -> None:
        samples = self._samples[user]
        largest = max(each.q_factor.nbytes for each in samples)
        while len(samples) > max(min(MOST_TABLES, MOST_BYTES // largest), 1):
            self._thinnings[user] = self._thinnings.get(user, 0) + 1
            is_first_kept = samples[0].slot % self.every_slots(user) == 0
            samples[:] = samples[0 if is_first_kept else 1 :: 2]
