"""Turns the OFDM symbols that real cells send into watts, by their power models."""

import numpy as np

from heliocell.model.radio.subframes import Subframe
from heliocell.model.site.power_states import PowerStates
from heliocell.support.arrays import Floats, Samples

# Without data this symbol has only the cell's reference signals, on every sixth subcarrier.
_REFERENCE_SYMBOL, _REFERENCE_SHARE = 11, 1 / 6
# One subcarrier of LTE's widest band is well above this share of full power.
_SILENCE = 1e-5


class SymbolMeter:
    """A symbol draws `active_w`, and `load_w` by its share of full power. An empty one idles.

    Samples have no unit, so it learns each cell's full power from its reference signals.
    """

    def __init__(self, subframe: Subframe, power_states: list[PowerStates]) -> None:
        self._subframe = subframe
        self._idle_w, self._active_w, self._load_w = np.array(
            [[[each.idle_w], [each.active_w], [each.load_w]] for each in power_states]
        ).transpose(1, 0, 2)
        self.full_power = np.full(len(power_states), np.inf)  # [B], of a sample
        self._symbols = self._symbols_on = 0

    @property
    def share_on(self) -> float:
        """Of all the symbols so far."""
        return self._symbols_on / max(self._symbols, 1)

    def forget(self, station: int) -> None:
        """Its cell has started anew, perhaps with another gain."""
        self.full_power[station] = np.inf

    def watts(self, sent: Samples) -> Floats:
        """[B] the mean over one subframe, from its samples [B, n]."""
        powers = self._subframe.symbol_powers(sent)
        reference = powers[:, _REFERENCE_SYMBOL] / _REFERENCE_SHARE
        np.minimum(self.full_power, reference, out=self.full_power, where=reference > 0)
        load = powers / self.full_power[:, None]
        is_on = load > _SILENCE
        self._symbols += is_on.size
        self._symbols_on += int(is_on.sum())
        sending_w = self._active_w + self._load_w * np.minimum(load, 1)
        mean_w: Floats = np.where(is_on, sending_w, self._idle_w).mean(axis=1)
        return mean_w
