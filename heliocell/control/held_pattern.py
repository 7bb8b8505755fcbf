"""A pattern that stays the same for `control.dtx_period` slots."""

from heliocell.control.interfaces import Pattern, PatternChooser, Report


class HeldPattern:
    """Asks a chooser once in each `control.dtx_period`, and holds its answer in between."""

    def __init__(self, chooser: PatternChooser, period: int) -> None:
        self.inner = chooser
        self._period = period
        self._held: Pattern | None = None
        self._held_for = 0  # the number of its period

    def choose(self, slot: int, report: Report) -> Pattern:
        period = slot // self._period
        if self._held is None or self._held_for != period:
            self._held, self._held_for = self.inner.choose(slot, report), period
        return self._held

    def release(self) -> None:
        """Choose anew in the next slot, whichever period that is in."""
        self._held = None
