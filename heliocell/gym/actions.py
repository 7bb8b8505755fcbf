"""The environment's kinds of action, and what each tells the stations."""

import reprlib
from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from heliocell.emulation.given_pattern import GivenPattern
from heliocell.emulation.given_sleep import GivenSleep
from heliocell.model.commands import AWAKE
from heliocell.model.network import Network
from heliocell.support.arrays import Bools
from heliocell.support.errors import InputError

_SEND = 1  # Below it is idling, and above it each depth of sleep.


class Actions(ABC):
    space: spaces.Space[Any]
    given: GivenPattern
    _wanted: str

    def take(self, action: object) -> None:
        """Write it into `given`. Raises `InputError` for an action outside the space."""
        try:
            values = np.asarray(action)
        except ValueError:  # Its rows are of unequal lengths.
            raise self._error(action) from None
        if values.shape != self.space.shape or not self._allows(values):
            raise self._error(action)
        self._give(values)

    @abstractmethod
    def _allows(self, values: NDArray[Any]) -> bool: ...

    @abstractmethod
    def _give(self, values: NDArray[Any]) -> None: ...

    def _error(self, action: object) -> InputError:
        shown = action.tolist() if isinstance(action, np.ndarray) else action
        return InputError(f"The action {reprlib.repr(shown)} cannot be used. Give {self._wanted}.")


class OnOffActions(Actions):
    """A flag for each station."""

    def __init__(self, stations: int) -> None:
        self.space, self.given = spaces.MultiBinary(stations), GivenPattern(stations)
        self._wanted = f"a 0 or a 1 for each of the {stations} stations"

    def _allows(self, values: NDArray[Any]) -> bool:
        return _are_whole_up_to(values, 1)

    def _give(self, values: NDArray[Any]) -> None:
        self.given.on[:] = values


class ListedActions(Actions):
    """A place in `control.patterns`."""

    def __init__(self, patterns: Bools) -> None:
        self.space, self.given = spaces.Discrete(len(patterns)), GivenPattern(patterns.shape[1])
        self._wanted = f"a place in control.patterns: an integer from 0 to {len(patterns) - 1}"
        self._patterns = patterns

    def _allows(self, values: NDArray[Any]) -> bool:
        return values.dtype.kind in "iu" and 0 <= int(values) < len(self._patterns)

    def _give(self, values: NDArray[Any]) -> None:
        self.given.on[:] = self._patterns[int(values)]


class SleepActions(Actions):
    """For each station: 0 to idle or wake, 1 to send, and 1 + d to sleep at depth d."""

    given: GivenSleep

    def __init__(self, network: Network) -> None:
        self._most = _SEND + np.array([each.deepest for each in network.power_states])
        self.space, self.given = spaces.MultiDiscrete(self._most + 1), GivenSleep(len(self._most))
        most = reprlib.repr(self._most.tolist())
        self._wanted = f"an integer for each of the {len(self._most)} stations, from 0 up to {most}"

    def _allows(self, values: NDArray[Any]) -> bool:
        return _are_whole_up_to(values, self._most)

    def _give(self, values: NDArray[Any]) -> None:
        choices = values.astype(np.int64)
        self.given.sends[:] = choices == _SEND
        self.given.depth[:] = np.maximum(choices - _SEND, AWAKE)


def actions_of(kind: str, network: Network) -> Actions:
    if kind == "sleep":
        return SleepActions(network)
    listed = network.allowed_patterns
    return OnOffActions(network.station_count) if listed is None else ListedActions(listed)


def _are_whole_up_to(values: NDArray[Any], most: NDArray[Any] | int) -> bool:
    if values.dtype.kind not in "biuf":
        return False
    return bool(((values >= 0) & (values <= most) & (values == np.floor(values))).all())
