from dataclasses import dataclass
from statistics import median


@dataclass(frozen=True)
class Row:
    measure: str
    value: float
    unit: str = ""
    at_most: float | None = None
    at_least: float | None = None
    floor: float | None = None
    give_or_take: float | None = None  # half of a 95% interval
    spread: tuple[float, float] | None = None  # the least and the most of several runs

    @classmethod
    def of_runs(cls, measure, values, unit="", at_most=None):
        """Their median, and their range."""
        return cls(measure, median(values), unit, at_most, spread=(min(values), max(values)))

    @property
    def met(self):
        """None without a target, or if the interval has the target in it."""
        if self.at_most is not None:
            if abs(self.value - self.at_most) < (self.give_or_take or 0):
                return None
            return bool(self.value <= self.at_most)
        return None if self.at_least is None else bool(self.value >= self.at_least)

    def cells(self):
        def amount(value):
            return f"{value:,.0f} {self.unit}" if abs(value) >= 1000 else f"{value:.3g} {self.unit}"

        floor = (
            "" if self.floor is None else f"{amount(self.floor)} ({self.value / self.floor:.2f}x)"
        )
        bounds = (("<=", self.at_most), (">=", self.at_least))
        target = "".join(f"{sign} {amount(bound)}" for sign, bound in bounds if bound is not None)
        return [
            self.measure,
            amount(self.value)
            + ("" if self.give_or_take is None else f" ± {self.give_or_take:.2g}")
            + (" ({:.3g} to {:.3g})".format(*self.spread) if self.spread else ""),
            floor,
            target,
            {True: "met", False: "MISSED"}.get(self.met, "too close to tell" if target else ""),
        ]
