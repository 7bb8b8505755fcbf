"""One change to a run: an entry of `run.changes`, or one that is made live."""

from typing import Annotated

from pydantic import Field

from heliocell.scenario.settings.base import Section

PRICE_KEYS = ("grid_price", "drop_price", "tradeoff")


class TimedChange(Section):
    """It holds from `slot`. scenario/changes.py checks the rest, for files and live ones alike."""

    slot: Annotated[int, Field(ge=0, lt=2**63)]
    policy: str | None = None
    grid_price: float | None = None
    drop_price: float | None = None
    tradeoff: float | None = None
    station: str | None = None
    user: str | None = None
    addresses: list[str] | None = None
    fail: str | None = None
    restore: str | None = None
    record_q: str | None = None
    every_slots: Annotated[int, Field(ge=1, lt=2**32)] | None = None

    @property
    def prices(self) -> dict[str, float]:
        return {key: price for key in PRICE_KEYS if (price := getattr(self, key)) is not None}
