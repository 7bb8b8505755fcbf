"""The settings of `radio.signals`: what a cell must send or hear, whatever its traffic."""

import math
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from heliocell.scenario.settings.base import KeyProblem, Section
from heliocell.scenario.settings.power import Watts

SIGNAL_PRESETS = ("nr", "lte")
# The periods that NR allows its synchronisation block. A phone that searches assumes the third.
NR_PERIODS_MS = (5, 10, 20, 40, 80, 160)
_USUAL_PERIOD_MS = {"nr": 20, "lte": 1}
# `cell` has a row of Q-factors for each slot of a period.
_MOST_PERIOD_SLOTS = 2_000

PeriodMs = Annotated[float, Field(gt=0, le=1e9)]


class SignalSettings(Section):
    """A `preset`, or the least watts `w` in the first slots of each period."""

    preset: Literal["nr", "lte"] | None = None
    period_ms: PeriodMs | None = None
    w: Annotated[list[Watts], Field(min_length=1, max_length=_MOST_PERIOD_SLOTS)] | None = None

    @property
    def usual_period_ms(self) -> float:
        return self.period_ms or _USUAL_PERIOD_MS[str(self.preset)]

    @model_validator(mode="after")
    def _is_one_kind(self) -> Self:
        if self.preset and self.w:
            raise KeyProblem("w", "conflicts with the preset, which has its own. Remove one")
        if not (self.preset or self.w):
            raise KeyProblem("preset", 'is missing. Use "nr" or "lte", or list your own watts as w')
        if self.w and not self.period_ms:
            raise KeyProblem("period_ms", "is missing. Give one, such as 20")
        if self.preset == "lte" and self.usual_period_ms != 1:
            raise KeyProblem("period_ms", "is fixed, as LTE has signals in every subframe. Use 1")
        return self

    def check_period(self, period_ms: float, slot_ms: float, key: str) -> None:
        """Refuse a period that these signals cannot have: their own, or a longer one."""
        if self.preset == "lte":
            return
        if self.preset == "nr" and period_ms not in NR_PERIODS_MS:
            nearest = min(NR_PERIODS_MS, key=lambda each: abs(each - period_ms))
            known = ", ".join(map(str, NR_PERIODS_MS))
            raise KeyProblem(key, f"is {period_ms:g}, and NR has only {known}. Use {nearest}")
        if period_ms > (longest_ms := _MOST_PERIOD_SLOTS * slot_ms):
            shorter = f"Use at most {longest_ms:g}, or a longer radio.slot_ms"
            raise KeyProblem(key, f"is over {_MOST_PERIOD_SLOTS:,} slots. {shorter}")
        if self.w and period_ms < (least_ms := len(self.w) * slot_ms) * (1 - 1e-9):
            raise KeyProblem(key, f"is shorter than the slots in w. Use at least {least_ms:g}")
        usual_ms = self.usual_period_ms
        if period_ms > usual_ms and not _is_whole(period_ms / usual_ms):
            multiple_ms = usual_ms * math.ceil(period_ms / usual_ms)
            raise KeyProblem(key, f"is no multiple of the usual period. Use {multiple_ms:g}")
        if usual_ms > slot_ms and not _is_whole(slots := usual_ms / slot_ms):
            remedy = f"Set radio.slot_ms to {usual_ms / _divisor_near(usual_ms, slots):g}"
            remedy += f", or use {slot_ms * math.ceil(slots):g}" if self.w else ""
            raise KeyProblem(key, f"is no whole number of slots of {slot_ms:g} ms. {remedy}")


def _is_whole(number: float) -> bool:
    return math.isclose(number, round(number), rel_tol=1e-9)


def _divisor_near(period_ms: float, slots: float) -> int:
    """A number of slots, at least so many, whose length can be written exactly."""
    counts = range(math.ceil(slots), _MOST_PERIOD_SLOTS + 1)
    return next((n for n in counts if _is_whole(100 * period_ms / n)), 1)


def _from_name(value: object) -> object:
    if not isinstance(value, str):
        return value
    if value not in (*SIGNAL_PRESETS, "none"):
        raise ValueError(f'{value!r} is unknown. Use "nr", "lte", "none", or a table of your own')
    return None if value == "none" else {"preset": value}


OptionalSignals = Annotated[SignalSettings | None, BeforeValidator(_from_name)]
