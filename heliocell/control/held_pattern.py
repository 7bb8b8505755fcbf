"""A pattern that stays the same for `control.dtx_period` slots."""

from heliocell.control.interfaces import Pattern, PatternChooser, Report


class HeldPattern:
    """Asks a chooser once in each `control.dtx_period`, and holds its answer in between."""

    def __init__(self, chooser: PatternChooser, period: int) -> None:
        self.inner = chooser
        self._period = period
        self._held: tuple[int, Pattern] | None = None

    def choose(self, slot: int, report: Report) -> Pattern:
        if self._held is None or self._held[0] != slot // self._period:
            self._held = slot // self._period, self.inner.choose(slot, report)
        return self._held[1]

    def release(self) -> None:
        self._held = None
