"""LTE's subframe as srsRAN samples it: where its 14 OFDM symbols lie."""

import numpy as np

from heliocell.scenario.settings.radio import LTE_RESOURCE_BLOCKS
from heliocell.support.arrays import Floats, Samples

# By bandwidth in MHz. From 5 MHz on, srsRAN's are smaller than the usual powers of two.
_FFT_SIZES = {1.4: 128, 3: 256, 5: 384, 10: 768, 15: 1024, 20: 1536}
# Each half of a subframe has these cyclic prefixes, in 2048ths of a symbol (TS 36.211, 6.12).
_PREFIXES = (160, 144, 144, 144, 144, 144, 144)


class Subframe:
    def __init__(self, bandwidth_mhz: float) -> None:
        self.blocks = LTE_RESOURCE_BLOCKS[bandwidth_mhz]
        self.fft_size = _FFT_SIZES[bandwidth_mhz]
        self.prefixes = [self.fft_size * each // 2048 for each in 2 * _PREFIXES]
        self._lengths = np.add(self.prefixes, self.fft_size)
        self._starts = self._lengths.cumsum() - self._lengths
        self.samples = int(self._lengths.sum())

    @property
    def rate_msps(self) -> float:
        return self.samples / 1000

    @property
    def band_share(self) -> float:
        """The part of the sampled band that its subcarriers fill."""
        return 12 * self.blocks / self.fft_size

    def symbol_powers(self, samples: Samples) -> Floats:
        """[B, 14] from a subframe of each cell [B, n]."""
        squares = np.square(samples.view(np.float32))  # Each sample is two of them.
        energy: Floats = np.add.reduceat(squares, 2 * self._starts, axis=1)
        return energy / self._lengths

    def begins(self, samples: Samples) -> bool:
        """Whether these begin with such a subframe's first symbol, whose prefix repeats its end."""
        prefix = samples[: self.prefixes[0]]
        end = samples[self.fft_size : self.fft_size + len(prefix)]
        is_whole = len(end) == self.prefixes[0] and bool(prefix.any())
        return is_whole and bool(np.abs(prefix - end).max() < 0.01 * np.abs(prefix).max())


def subframe_in(samples: Samples) -> Subframe | None:
    """The kind that begins where the silence ends, if it is one of LTE's."""
    heard = np.trim_zeros(samples, "f")
    return next((each for each in map(Subframe, _FFT_SIZES) if each.begins(heard)), None)
