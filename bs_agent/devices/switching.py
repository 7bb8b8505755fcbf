"""Decides whether a site's relay should be on the battery or on the grid.

docs/how-to/batteries.md has these rules as a table.
"""

import math
from collections import deque
from enum import Enum, auto
from typing import NamedTuple

from heliocell.support.units import DAY_S

_CONFIRM_S = 6.0
# The least wait after a start that failed, and the wait while the relay confirms nothing at all.
_RETRY_S, _BLIND_RETRY_S = 30.0, 600.0
_SHARE_OF_CAP_AT_ONCE = 0.2
_LONGEST_DWELL_IN_OUTAGE_S = 60.0


class Stage(Enum):
    GRID = auto()
    STARTING = auto()  # The relay was sent to the battery, and has yet to confirm it.
    BATTERY = auto()


class Condition(NamedTuple):
    """What the battery allows. A reason is None while it does not apply."""

    why_unsafe: str | None = None  # Leave the battery now.
    why_spent: str | None = None  # Leave it once the dwell time is over, and let it recharge.
    why_recharging: str | None = None  # It is below the resume level.
    is_empty: bool = False  # It has reached the stop level, so it must recharge.
    why_planned: str | None = None  # Leave it after the dwell time, if switchings can be spared.
    is_grid_down: bool = False  # To leave the battery is to go dark, so only danger is a reason.


class Switching:
    def __init__(self, min_dwell_s: float, max_per_day: int) -> None:
        self.stage = Stage.GRID
        self.why_on_grid: str | None = None  # None in the other stages
        self.has_failed_to_start = False
        self._min_dwell_s = min_dwell_s
        self._is_resting = False
        self._switched_at = -math.inf
        self._allowance = _Allowance(max_per_day)

    def step(self, now: float, battery: Condition, relay_is_on_battery: bool | None) -> None:
        """`relay_is_on_battery` is what the relay has confirmed, and None if nothing."""
        self._is_resting = battery.is_empty or (self._is_resting and bool(battery.why_recharging))
        if self.stage is Stage.GRID:
            self.why_on_grid = self._reason_to_stay(now, battery, relay_is_on_battery)
            if self.why_on_grid is None:
                self._switch(Stage.STARTING, now)
        elif reason := battery.why_unsafe or self._reason_to_leave(
            now, battery, relay_is_on_battery
        ):
            self.why_on_grid = reason
            is_unconfirmed = self.stage is Stage.STARTING and not relay_is_on_battery
            self.has_failed_to_start = is_unconfirmed and not battery.why_unsafe
            self._is_resting |= bool(battery.why_spent)
            self._switch(Stage.GRID, now)
        elif relay_is_on_battery:
            self.stage, self.has_failed_to_start = Stage.BATTERY, False

    def _reason_to_stay(self, now: float, battery: Condition, relay: bool | None) -> str | None:
        waited_s = now - self._switched_at
        if (
            reason := battery.why_unsafe
            or (self._is_resting and battery.why_recharging)
            or battery.why_spent
            or battery.why_planned
        ):
            return reason
        is_blind = relay is None and not battery.is_grid_down
        if self.has_failed_to_start and waited_s < (_BLIND_RETRY_S if is_blind else _RETRY_S):
            return "the relay did not confirm the battery"
        dwell_s, left = self._min_dwell_s, self._allowance.left_for_now(now)
        if battery.is_grid_down:
            dwell_s = min(dwell_s, _LONGEST_DWELL_IN_OUTAGE_S)
            left = self._allowance.left_for_the_day(now)
        if waited_s < dwell_s:
            return f"the relay must stay for {dwell_s:g} s after a switching"
        if left < 2:  # One is kept for the way back.
            return "the relay has switched as often as max_switchings_per_day allows"
        return None

    def _reason_to_leave(self, now: float, battery: Condition, relay: bool | None) -> str | None:
        waited_s = now - self._switched_at
        if relay:
            # An outage may call for the battery again, and that takes two more.
            why_planned = (
                battery.why_planned if self._allowance.left_for_the_day(now) >= 3 else None
            )
            return (battery.why_spent or why_planned) if waited_s >= self._min_dwell_s else None
        if battery.is_grid_down and (relay is None or self.stage is Stage.STARTING):
            return None
        if self.stage is Stage.STARTING:
            return "the relay did not confirm the battery" if waited_s >= _CONFIRM_S else None
        return "the relay has gone silent" if relay is None else "the relay switched by itself"

    def _switch(self, stage: Stage, now: float) -> None:
        self.stage, self._switched_at = stage, now
        self._allowance.spend(now)


class _Allowance:
    """No 24 hours see more than the cap.

    So that one bad hour cannot use up the whole day's, a token bucket holds a part of the cap, and
    earns the rest over a day.
    """

    def __init__(self, per_day: int) -> None:
        self._per_day, self._most = per_day, max(_SHARE_OF_CAP_AT_ONCE * per_day, 2.0)
        self._per_s = (per_day - self._most) / DAY_S
        self._tokens, self._tokens_at = self._most, -math.inf
        self._spent_at: deque[float] = deque()

    def left_for_the_day(self, now: float) -> int:
        while self._spent_at and self._spent_at[0] <= now - DAY_S:
            self._spent_at.popleft()
        return self._per_day - len(self._spent_at)

    def left_for_now(self, now: float) -> float:
        return min(self._in_bucket(now), self.left_for_the_day(now))

    def spend(self, now: float) -> None:
        self._tokens, self._tokens_at = max(self._in_bucket(now) - 1, 0), now
        self._spent_at.append(now)

    def _in_bucket(self, now: float) -> float:
        return min(self._tokens + (now - self._tokens_at) * self._per_s, self._most)
