"""Keeps a finished run's last slot, which must outlast its daemons."""

import time
from collections.abc import Awaitable, Callable
from contextlib import suppress

from heliocell.support.errors import RunError
from testbed.live.client import Keyed

_STAY_MS = 6000
_TAKING_S = 8.0  # The emulator does not stay much longer.
_OPEN_PAGE_S = 3.0  # A page that is open asks more often than this.
_GONE = "The daemons stopped before this station's last slot was read."


class Ending:
    def __init__(self) -> None:
        self.screen: Keyed | None = None  # as `/api/slot` gives it, with no user picked
        self.selected: dict[str, Keyed] = {}  # by user
        self._page_asked_at = 0.0
        self._is_handed_over = False

    @property
    def stay_ms(self) -> int:
        """How long the emulator is to stay, should the run end. A page may yet want the end."""
        is_page_open = time.monotonic() - self._page_asked_at < _OPEN_PAGE_S
        is_done = self.screen and (self._is_handed_over or not is_page_open)
        return 0 if is_done else _STAY_MS

    def note_page(self) -> None:
        self._page_asked_at = time.monotonic()

    async def take(self, users: list[str], screen_of: Callable[[str], Awaitable[Keyed]]) -> None:
        screen, give_up_at = await screen_of(""), time.monotonic() + _TAKING_S
        with suppress(RunError):
            for user in users:
                if time.monotonic() < give_up_at:
                    self.selected[user] = (await screen_of(user))["selected"]
        self.screen = screen

    def hand_over(self) -> Keyed:
        if self.screen is None:
            raise RunError("The run has not finished.")
        self._is_handed_over = True
        return self.screen | {"selected_by_user": self.selected}

    def screen_for(self, user: str) -> Keyed:
        assert self.screen is not None
        if user and user not in self.selected:
            raise RunError(_GONE)
        return self.screen | {"selected": self.selected.get(user)}
