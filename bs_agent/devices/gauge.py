"""Checks a reported state of charge against what is physically possible.

A reading may differ from the last by 10 points, plus what a current of 1C could do in between.
After a larger jump, or word that there is no value, the charge is unknown until a reading has stood
for 1.5 periods, and at least 2 s. A relay stays as it is meanwhile.

A frozen reading is counted down at 1.2 × `draw_w`, less the harvest. The count starts anew once the
sensor shows that it works: by four values that are 2 points apart, or by falling three times in
step with the draw. A harvest that stays within 0.3% for 30 minutes may be frozen too. It then
counts as 0, here and in the ledger of a site with a relay.
"""

import numpy as np

from bs_agent.devices.judging import Reading

# A step of more than this, plus what a 1C current can do between two readings, is a jump.
_JUMP_PERCENT = 10.0
_FASTEST_PERCENT_PER_S = 100 / 3600
# A doubtful reading is confirmed once it has stood for this many periods, and seconds.
_CONFIRM_PERIODS, _CONFIRM_S = 1.5, 2.0
# A reading is alive once it has taken this many values this far apart.
_LIVE_VALUES, _APART_PERCENT = 4, 2.0
# It is alive too once it has fallen by this many steps in a row, each after some energy was drawn.
_LIVE_FALLS, _STEP_PERCENT, _DRAWN_PER_STEP_PERCENT = 3, 0.9, 0.3
_NEVER_READ = -1.0


class Gauge:
    """Rides out a glitch on the last good reading, and counts a frozen reading down.

    The anchor is where the reading stood when it last proved to be alive. Whatever has been drawn
    since, and has not shown as a fall from there, is taken off it.
    """

    def __init__(self) -> None:
        self.books = np.array([_NEVER_READ, 0.0])  # The anchor, and the percent drawn since.
        self.believed: float | None = None  # the last reading that was not in doubt
        self.doubt: str | None = None  # why the newest reading is not believed
        self._doubted_since: float | None = None
        self._life = _SignsOfLife()

    @property
    def anchor_percent(self) -> float:
        return float(self.books[0])

    @property
    def drawn_percent(self) -> float:
        return float(self.books[1])

    @property
    def has_ever_read(self) -> bool:
        return self.anchor_percent != _NEVER_READ

    @property
    def unshown_percent(self) -> float:
        """What has been drawn without the reading showing it."""
        shown = max(self.anchor_percent - (self.believed or 0), 0)
        return max(self.drawn_percent - shown, 0)

    @property
    def percent(self) -> float | None:
        """The charge that can be relied on."""
        return None if self.believed is None else self.believed - self.unshown_percent

    def draw(self, percent: float) -> None:
        self.books[1] += percent

    def forgive(self, percent: float) -> None:
        self.books[1] -= percent

    def grant(self, percent: float) -> None:
        """Take the battery to hold this much, counting from the present reading."""
        if self.believed is not None:
            self.books[:] = self.believed, self.believed - percent

    def update(self, reading: Reading, now: float) -> None:
        self.doubt = self._doubt(reading)
        if self.doubt and self.believed is not None:
            if self._doubted_since is None:
                self._doubted_since = now
            if now - self._doubted_since < max(_CONFIRM_S, _CONFIRM_PERIODS * reading.period_s):
                return
        self.believed, self._doubted_since = reading.value, None
        if reading.value is not None:
            self.doubt = None
            self._look_for_life(reading.value)

    def _doubt(self, reading: Reading) -> str | None:
        if reading.value is None:
            return reading.detail
        possible = _JUMP_PERCENT + _FASTEST_PERCENT_PER_S * reading.period_s
        if self.believed is not None and abs(reading.value - self.believed) > possible:
            return f"it jumped from {self.believed:g}% to {reading.value:g}%"
        return None

    def _look_for_life(self, value: float) -> None:
        # 0 is what many bridges send for "no data", so it proves nothing.
        is_alive = value > 0 and self._life.is_proved_by(
            value, self.anchor_percent, self.drawn_percent
        )
        if is_alive or not self.has_ever_read:
            self.books[:], self._life = (value, 0.0), _SignsOfLife()


class _SignsOfLife:
    """What a reading has done since its anchor, that a frozen one would not.

    A frozen one may still wobble, sag under load and glitch.
    """

    def __init__(self) -> None:
        self._values: list[float] = []
        self._falls = 0
        self._last, self._drawn_at_last = 0.0, 0.0

    def is_proved_by(self, value: float, anchor: float, drawn: float) -> bool:
        if all(abs(value - each) >= _APART_PERCENT for each in (anchor, *self._values)):
            self._values.append(value)
        if abs(value - self._last) >= _STEP_PERCENT:
            follows_draw = drawn - self._drawn_at_last >= _DRAWN_PER_STEP_PERCENT
            self._falls = self._falls + 1 if value < self._last and follows_draw else 0
            self._last, self._drawn_at_last = value, drawn
        return 1 + len(self._values) >= _LIVE_VALUES or self._falls >= _LIVE_FALLS
