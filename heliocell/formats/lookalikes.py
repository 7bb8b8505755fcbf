"""Groups cells that differ only in their digits.

A column of a million numbers or times has a handful of such groups. So a regular expression need
only read one cell of each, and array arithmetic does the rest.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from heliocell.support.arrays import Floats, Ints

_LONGEST_CELL = 64  # No number or time is longer, so what is cut off here would be refused anyway.


class Lookalikes(NamedTuple):
    example: str
    rows: Ints
    characters: NDArray[np.uint32]  # [rows, width], as code points

    def integers(self, span: tuple[int, int]) -> Ints:
        """What the digits in this span of each cell say. 0 for an empty span."""
        start, stop = span
        digits = self.characters[:, start:stop].astype(np.int64) - ord("0")
        values: Ints = digits @ 10 ** np.arange(stop - start - 1, -1, -1)
        return values

    def decimals(self, span: tuple[int, int], without: str = "") -> Floats:
        """The same for a decimal number, less the characters `without`. A comma is a point."""
        kept = [place for place in range(*span) if self.example[place] not in without]
        characters = self.characters[:, kept]
        characters[characters == ord(",")] = ord(".")
        characters[characters == ord("\N{MINUS SIGN}")] = ord("-")
        text = np.ascontiguousarray(characters, np.uint8).view(f"S{len(kept)}")[:, 0]
        with np.errstate(over="ignore"):
            return text.astype(np.float64)


def group_lookalikes(cells: Sequence[str]) -> Iterator[Lookalikes]:
    if not cells:
        return
    width = min(max(map(len, cells)), _LONGEST_CELL) or 1
    text = np.array(cells, f"U{width}")
    characters = text.view(np.uint32).reshape(-1, width)
    is_digit = (characters >= ord("0")) & (characters <= ord("9"))
    shapes = np.where(is_digit, np.uint32(ord("0")), characters).view(f"U{width}")[:, 0]
    order = np.argsort(shapes, kind="stable")
    ordered = shapes[order]
    for rows in np.split(order, np.flatnonzero(ordered[1:] != ordered[:-1]) + 1):
        yield Lookalikes(str(text[rows[0]]), rows, characters[rows])
