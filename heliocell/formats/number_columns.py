"""Reads a column of numbers, with either decimal mark, thousands separators and units.

A cell such as 1,234 cannot be read alone. So each cell's form is noted first, and the whole column
then shows what its marks mean.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from contextlib import suppress
from itertools import count
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from heliocell.formats.lookalikes import Lookalikes, group_lookalikes
from heliocell.formats.numbers import MISSING
from heliocell.support.arrays import Bools, Floats

_MONEY = "$€£¥₹₦¢"
_SIGN = "[-+\N{MINUS SIGN}]"
_START = rf"\s*(?P<number>(?P<sign>{_SIGN})?(?:(?P<money>[{_MONEY}]) ?(?(sign)|{_SIGN}?))?"
_UNIT = rf"\s*(?P<unit>[A-Za-zö%°{_MONEY}].*?)?\s*"
_PLAIN = re.compile(
    rf"{_START}(?=[.,]?[0-9])(?P<whole>[0-9]*)(?:(?P<mark>[.,])(?P<decimals>[0-9]*))?"
    rf"(?P<power>[eE][-+]?[0-9]+)?){_UNIT}"
)
_GROUPED = re.compile(
    rf"{_START}[0-9]{{1,3}}(?P<group>[.,\s'’])[0-9]{{3}}(?:(?P=group)[0-9]{{3}})*"
    rf"(?:(?!(?P=group))(?P<mark>[.,])[0-9]*)?){_UNIT}"
)
OTHER_MARK = {".": ",", ",": "."}


class CellForm(NamedTuple):
    is_bad: bool = False
    unit: str = ""  # as in "207 W"
    mark: str = ""  # the decimal mark that it shows the column to have
    open_mark: str = ""  # its mark, if that could as well group thousands


class NumberCells(NamedTuple):
    values: Floats  # with an open mark taken for a decimal one. NaN where there is no reading.
    codes: NDArray[np.int32]
    forms: list[CellForm]  # by code

    def only(self, rows: Bools) -> Self:
        return self._replace(values=self.values[rows], codes=self.codes[rows])

    def where(self, **form: object) -> Bools:
        """Which cells have these fields in their form."""
        fits = [form.items() <= each._asdict().items() for each in self.forms]
        return np.array(fits, np.bool_)[self.codes]

    def units(self) -> dict[str, Bools]:
        """Which cells name each unit."""
        names = dict.fromkeys(form.unit for form in self._counts() if form.unit)
        return {name: self.where(unit=name) for name in names}

    def decimal_mark(self) -> str | None:
        """By the cells that show it."""
        votes: Counter[str] = Counter()
        for form, cells in self._counts().items():
            votes[form.mark] += cells
        del votes[""]
        return votes.most_common(1)[0][0] if votes else None

    def read_with(self, decimal_mark: str) -> Floats:
        is_thousands = self.where(open_mark=OTHER_MARK[decimal_mark])
        if not is_thousands.any():
            return self.values
        return np.where(is_thousands, np.round(1000 * self.values), self.values)

    def _counts(self) -> dict[CellForm, int]:
        counts = np.bincount(self.codes, minlength=len(self.forms)).tolist()
        return {form: cells for form, cells in zip(self.forms, counts, strict=True) if cells}


def is_number(cell: str) -> bool:
    return bool(_PLAIN.fullmatch(cell) or _GROUPED.fullmatch(cell))


def is_currency(unit: str) -> bool:
    return bool(re.fullmatch(rf"[{_MONEY.replace('¢', '')}]|(?![KM]WH)[A-Z]{{3}}|kr\.?|zł", unit))


class NumberReader:
    def __init__(self, points_are_decimal: bool) -> None:
        self._points_are_decimal = points_are_decimal
        self._forms: dict[CellForm, int] = defaultdict(count().__next__)
        self._values: list[Floats] = []
        self._codes: list[NDArray[np.int32]] = []

    def add(self, cells: Sequence[str]) -> None:
        codes = np.zeros(len(cells), np.int32)
        values = _as_python_writes(cells) if self._points_are_decimal else None
        if values is None:
            values = np.full(len(cells), np.nan)
            for group in group_lookalikes(cells):
                values[group.rows], codes[group.rows] = self._read(group)
        else:
            codes[:] = self._forms[CellForm()]
            codes[values != np.rint(values)] = self._forms[CellForm(mark=".")]
        self._values.append(values)
        self._codes.append(codes)

    def finish(self) -> NumberCells:
        values, codes = np.concatenate(self._values), np.concatenate(self._codes)
        self._values, self._codes = [], []
        return NumberCells(values, codes, list(self._forms))

    def _read(self, group: Lookalikes) -> tuple[Floats | float, NDArray[np.int32] | int]:
        if group.example.strip().casefold() in MISSING:
            return np.nan, self._forms[CellForm()]
        parts = _PLAIN.fullmatch(group.example) or _GROUPED.fullmatch(group.example)
        if parts is None:
            return np.nan, self._forms[CellForm(is_bad=True)]
        found = parts.groupdict("")
        separator = found.get("group", "")
        values = group.decimals(parts.span("number"), without=f"{separator} {_MONEY}")
        unit, mark = found["money"] + found["unit"], found["mark"] or OTHER_MARK.get(separator, "")
        codes = np.full(len(values), self._forms[CellForm(unit=unit, mark=mark)], np.int32)
        if not (separator or found["power"]) and len(found["whole"]) <= len(found["decimals"]) == 3:
            codes[np.abs(values) >= 1] = self._forms[CellForm(unit=unit, open_mark=mark)]
        codes[~np.isfinite(values)] = self._forms[CellForm(is_bad=True)]
        return values, codes


def _as_python_writes(cells: Sequence[str]) -> Floats | None:
    """The quick way, for a chunk in which every cell is a bare number."""
    with suppress(ValueError):
        values = np.fromiter(map(float, cells), np.float64, len(cells))
        if np.isfinite(values).all() and "_" not in "".join(cells):  # Python reads 1_0 as 10.
            return values
    return None
