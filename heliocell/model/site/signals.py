"""The signals by which phones find a cell: when a station must be awake, and what it then draws."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

from heliocell.scenario.schema import Scenario

_STAGGER_MS = 5
# NR's resource blocks at 15 kHz, by bandwidth in MHz (3GPP TS 38.104, table 5.3.2-1).
_NR_BLOCKS = {5: 25, 10: 52, 15: 79, 20: 106, 25: 133, 30: 160, 40: 216, 50: 270}
_NR_BLOCKS_PER_MHZ = 5.2
_SSB_SYMBOLS, _SSB_BLOCKS = 4 / 14, 20
_SIB1_BLOCKS, _SIB1_PERIOD_MS = 48, 160
# Of the step from micro sleep to full load. TR 38.864 has 55 units, 110 to receive, and 280.
_LISTENING_SHARE = (110 - 55) / (280 - 55)
# Metered on an srsENB with no traffic: 37% of its symbols were on, and it drew 48.8 W of 140.
_LTE_SYMBOLS, _LTE_BAND = 0.37, 0.186


class Draw(NamedTuple):
    """A station's watts when idle, when sending, and on top of that at full load."""

    idle_w: float
    active_w: float
    load_w: float


class SignalSlot(NamedTuple):
    w: float  # The station draws at least this.
    air_share: float  # of the slot and the band, for the interference


@dataclass(frozen=True, eq=False)
class Signals:
    """One station's timetable. `slots` covers whole periods, and begins in slot `offset`."""

    slots: tuple[SignalSlot | None, ...] = (None,)
    period: int = 1
    offset: int = 0

    def __bool__(self) -> bool:
        return self.slots[0] is not None  # A period begins with its signals, if it has any.

    def at(self, slot: int) -> SignalSlot | None:
        return self.slots[(slot - self.offset) % len(self.slots)]

    def slots_until(self, slot: int) -> float:
        """Until the next signal. It is 0 in a slot that has one."""
        return self._waits[(slot - self.offset) % len(self.slots)]

    def with_more(self, watts: float) -> "Signals":
        slots = tuple(each and each._replace(w=each.w + watts) for each in self.slots)
        return replace(self, slots=slots)

    @cached_property
    def air_shares(self) -> list[float]:
        """From slot 0 of a run, until they repeat."""
        return [each.air_share if each else 0.0 for each in map(self.at, range(len(self.slots)))]

    @cached_property
    def every_period(self) -> tuple[SignalSlot | None, ...]:
        """By phase, without what comes only in some periods. The last period has none of that."""
        return self.slots[-self.period :]

    @cached_property
    def _waits(self) -> list[float]:
        waits, wait = [], 0 if self else math.inf
        for signal in reversed(self.slots):
            waits.append(wait := 0 if signal else wait + 1)
        return waits[::-1]


NO_SIGNALS = Signals()


def signals_of(scenario: Scenario, station: int, draw: Draw, least_period_ms: float = 0) -> Signals:
    """`least_period_ms` lengthens the period, where the standard allows that."""
    radio, settings = scenario.radio, scenario.radio.signals
    if settings is None:
        return NO_SIGNALS
    if settings.preset == "lte":
        return Signals((_sent(draw, _LTE_SYMBOLS, _LTE_BAND),))
    period_ms = max(settings.usual_period_ms, least_period_ms)
    period = max(int(period_ms / radio.slot_ms + 1e-9), 1)
    if settings.w:
        own = [SignalSlot(w, _share_of_full_load(draw, w)) for w in settings.w]
        slots = (*own, *[None] * (period - len(own)))
    else:
        slots = _nr_slots(draw, radio.bandwidth_mhz, period_ms, period)
    offset_ms = _STAGGER_MS * station if radio.signal_offsets == "staggered" else 0
    return Signals(slots, period, round(offset_ms / radio.slot_ms))


def _share_of_full_load(draw: Draw, watts: float) -> float:
    step_w = max(draw.active_w + draw.load_w - draw.idle_w, 1e-9)
    return min(max((watts - draw.idle_w) / step_w, 0), 1)


def _sent(draw: Draw, symbols: float, band: float) -> SignalSlot:
    """It sends in this share of the symbols, on this share of the band, and idles in the rest."""
    sending_w = draw.active_w + draw.load_w * min(band, 1)
    return SignalSlot(draw.idle_w + symbols * (sending_w - draw.idle_w), symbols * min(band, 1))


@lru_cache(maxsize=16)
def _nr_slots(
    draw: Draw, bandwidth_mhz: float, period_ms: float, period: int
) -> tuple[SignalSlot | None, ...]:
    """A millisecond each of the SSB, of listening for random access, and now and then of SIB1."""
    blocks = _NR_BLOCKS.get(round(bandwidth_mhz), _NR_BLOCKS_PER_MHZ * bandwidth_mhz)
    listening_w = draw.idle_w + _LISTENING_SHARE * (draw.active_w + draw.load_w - draw.idle_w)
    usual = [_sent(draw, _SSB_SYMBOLS, _SSB_BLOCKS / blocks), SignalSlot(listening_w, 0.0)]
    with_sib1 = [*usual, _sent(draw, 1, _SIB1_BLOCKS / blocks)]
    periods = [with_sib1, *[usual] * (round(_SIB1_PERIOD_MS / period_ms) - 1)]
    slot_ms = period_ms / period
    return tuple(
        _mean_over(signals, phase * slot_ms, slot_ms, draw.idle_w)
        for signals in periods
        for phase in range(period)
    )


def _mean_over(
    by_ms: list[SignalSlot], start_ms: float, slot_ms: float, idle_w: float
) -> SignalSlot | None:
    """Over one slot, which is idle where it holds no signal."""
    if start_ms >= len(by_ms) - 1e-9:
        return None
    watts, air_share = idle_w, 0.0
    for ms, signal in enumerate(by_ms):
        share = max(min(ms + 1, start_ms + slot_ms) - max(ms, start_ms), 0) / slot_ms
        watts += share * (signal.w - idle_w)
        air_share += share * signal.air_share
    return SignalSlot(watts, air_share)
