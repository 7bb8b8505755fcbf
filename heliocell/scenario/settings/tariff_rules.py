"""A tariff as rules by month, day of the week and time of day. The first that fits counts."""

import re
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from heliocell.scenario.settings.base import KeyProblem, Section
from heliocell.scenario.settings.spans import DailySpan, parse_span
from heliocell.support.arrays import Bools, Floats

MINUTES_A_DAY = 1440
DAY_NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_MONTH_NAMES = (
    "january", "february", "march", "april", "may", "june",
    "july", "august", "september", "october", "november", "december",
)  # fmt: skip

SignedPrice = Annotated[float, Field(ge=-1e9, le=1e9)]


class TariffRule(Section):
    price: SignedPrice
    months: str | None = None
    days: str | None = None
    hours: str | None = None

    @model_validator(mode="after")
    def _can_be_read(self) -> Self:
        self.fits()
        return self

    def fits(self) -> Bools:
        """[months, days of the week, minutes of the day]"""
        months = _named("months", self.months, _MONTH_NAMES, '"jun-sep" or "jan,jul"')
        days = _named("days", self.days, DAY_NAMES, '"mon-fri" or "sat,sun"')
        return months[:, None, None] & days[:, None] & _minutes(self.hours)


def prices_by_rules(rules: list[TariffRule]) -> Floats:
    """As `fits`. Raises `ValueError` if some time has no price, or some rule never counts."""
    prices = np.full((len(_MONTH_NAMES), len(DAY_NAMES), MINUTES_A_DAY), np.nan)
    for number, rule in enumerate(rules, 1):
        if not (counts := rule.fits() & np.isnan(prices)).any():
            raise ValueError(f"rule {number} never counts, as those before it fit. Move it up")
        prices[counts] = rule.price
    for month, day, minute in np.argwhere(np.isnan(prices))[:1]:
        raise ValueError(
            f"has no price for {minute // 60:02}:{minute % 60:02} on a {DAY_NAMES[day].title()} in "
            f"{_MONTH_NAMES[month].title()}. End it with a rule such as {{ price = 0.12 }}"
        )
    return prices


def _named(key: str, text: str | None, names: tuple[str, ...], examples: str) -> Bools:
    """A range may run round the end, as "nov-mar" does."""
    is_named = np.full(len(names), text is None)
    for part in [] if text is None else text.split(","):
        words = re.split(r"\s*[-–]\s*", part.strip().casefold())
        ends = [
            n
            for word in words
            for n, name in enumerate(names)
            if word[2:] and name.startswith(word)
        ]
        if not len(ends) == len(words) <= 2:
            raise KeyProblem(key, f"is {text!r}. Write one such as {examples}")
        is_named |= (np.arange(len(names)) - ends[0]) % len(names) <= (ends[-1] - ends[0]) % len(
            names
        )
    return is_named


def _minutes(text: str | None) -> Bools:
    is_within = np.full(MINUTES_A_DAY, text is None)
    for part in [] if text is None else text.split(","):
        try:
            span = parse_span(part)
        except ValueError:
            span = None
        if not isinstance(span, DailySpan):
            examples = '"17:00-22:00" or "07:00-10:00,17:00-22:00"'
            raise KeyProblem("hours", f"is {text!r}. Write one such as {examples}")
        is_within |= (np.arange(MINUTES_A_DAY) - span.start_s / 60) % MINUTES_A_DAY < (
            span.length_s / 60
        )
    return is_within
