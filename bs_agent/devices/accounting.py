"""Turns a real device's readings into the units of energy that a policy works in."""

import math

import numpy as np

from heliocell.control.station.supply import Charge
from heliocell.model.commands import UNKNOWN
from heliocell.scenario.settings.hardware import Telemetry


class Account:
    """A unit is `draw_w` for one slot.

    In ledger mode, the harvest fills a virtual battery and confirmed transmissions drain it. In
    measured mode, the level is the real state of charge between the reserve's margin and full.
    """

    def __init__(self, settings: Telemetry, capacity: int, draw_w: float) -> None:
        self._settings = settings
        self._capacity = capacity
        self._draw_w = draw_w
        self.books = np.zeros(2)  # The virtual battery's whole units, and the fraction harvested.
        self._harvest = UNKNOWN

    @property
    def ledger(self) -> int:
        """Below 0 if a relay kept the site on the battery for longer than the harvest paid for."""
        return int(self.books[0])

    def close_slot(self, harvest_w: float | None, drew: bool) -> None:
        self._harvest = UNKNOWN
        if harvest_w is not None:
            self.books[1], whole = math.modf(self.books[1] + harvest_w / self._draw_w)
            self._harvest = min(int(whole), 10**9)
        if not self._settings.is_measured:
            self.books[0] = min(self.ledger - drew + max(self._harvest, 0), self._capacity)

    def at_reserve(self, soc_percent: float | None, harvest_w: float | None) -> bool:
        """Whether the real battery must be spared. What is not known counts as empty."""
        if self._settings.has_soc:
            return soc_percent is None or soc_percent <= self._settings.empty_percent
        return harvest_w is None

    def charge(self, soc_percent: float | None, harvest_w: float | None) -> Charge:
        settings = self._settings
        if self.at_reserve(soc_percent, harvest_w):
            return Charge(0, self._harvest)
        if soc_percent is None or not settings.is_measured:
            return Charge(0 if harvest_w is None else max(self.ledger, 0), self._harvest)
        share = (soc_percent - settings.empty_percent) / (
            settings.full_percent - settings.empty_percent
        )
        return Charge(min(math.ceil(share * self._capacity), self._capacity), self._harvest)
