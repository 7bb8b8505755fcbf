"""The environment's actions, and the patterns that they stand for."""

import reprlib
from typing import Any

import numpy as np
from gymnasium import spaces

from heliocell.model.network import Network
from heliocell.support.arrays import Bools
from heliocell.support.errors import InputError


class Actions:
    """An action is a flag for each station, or under `control.patterns` a place in that list."""

    def __init__(self, network: Network) -> None:
        self._station_count, self._listed = network.station_count, network.allowed_patterns
        self.space: spaces.Space[Any] = (
            spaces.MultiBinary(self._station_count)
            if self._listed is None
            else spaces.Discrete(len(self._listed))
        )

    def pattern(self, action: object) -> Bools:
        """Raises `InputError` for an action outside the space."""
        try:
            values = np.asarray(action)
        except ValueError:  # Its rows are of unequal lengths.
            raise self._error(action) from None
        if values.shape != self.space.shape:
            raise self._error(action)
        if self._listed is None:
            if values.dtype.kind not in "biuf" or ((values != 0) & (values != 1)).any():
                raise self._error(action)
            return values.astype(np.bool_)
        if values.dtype.kind not in "iu" or not 0 <= int(values) < len(self._listed):
            raise self._error(action)
        on: Bools = self._listed[int(values)]
        return on

    def _error(self, action: object) -> InputError:
        if self._listed is None:
            wanted = f"a 0 or a 1 for each of the {self._station_count} stations"
        else:
            wanted = f"a place in control.patterns: an integer from 0 to {len(self._listed) - 1}"
        shown = action.tolist() if isinstance(action, np.ndarray) else action
        return InputError(f"The action {reprlib.repr(shown)} cannot be used. Give {wanted}.")
