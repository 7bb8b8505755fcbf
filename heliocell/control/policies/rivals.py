"""What networks do today. They get `cell`'s beams, rates and power levels."""

from heliocell.control.interfaces import Agent, Cells
from heliocell.control.offers import Offer, Situation
from heliocell.control.policies.cell import Cell
from heliocell.control.station.value.waiting import PacedAgent, Pacer
from heliocell.model.commands import AWAKE, STAY_ACTIVE
from heliocell.model.network import Network

# Against a packet's worth of 1 or more, so power is lowered only where that loses next to nothing.
_LOAD_PRICE = 0.1


class _AtOncePacer(Pacer):
    rest = AWAKE

    def offer(self, now: Situation) -> Offer:
        if now.sleep_depth != AWAKE:
            return self.holding(now, self.rest)
        worths = list(map(float, now.queues))
        return Offer(worths, [0.0] * len(worths), _LOAD_PRICE, self.rest)


class _AlwaysOnPacer(_AtOncePacer):
    rest = STAY_ACTIVE


class _CyclePacer(_AtOncePacer):
    """Stations take their times on in turn, and spend the gaps at the depth that draws least."""

    def __init__(self, network: Network, station: int) -> None:
        super().__init__(network, station)
        control, slot_ms = network.control, network.radio.slot_ms
        self._cycle_slots = max(round(control.cycle_ms / slot_ms), 1)
        self._on_slots = max(round(control.on_ms / slot_ms), 1)
        self._first_slot = station * self._cycle_slots // network.station_count
        gap = max(self._cycle_slots - self._on_slots, 1)
        _, self._depth = min(
            (rest.w * gap + rest.wake_watt_slots, depth)
            for depth, rest in enumerate(self.draw.rests)
            if rest.wake_slots < gap
        )

    def offer(self, now: Situation) -> Offer:
        phase = (now.slot - self._first_slot) % self._cycle_slots
        if phase < self._on_slots:
            return super().offer(now)._replace(in_turn=True)
        must_wake = self._cycle_slots - phase <= self.draw.rests[self._depth].wake_slots
        return self.holding(now, AWAKE if must_wake else self._depth)


class AlwaysOn(Cell):
    """It sends whatever is queued, and never powers down."""

    def agent(self, cells: Cells) -> Agent:
        return PacedAgent(cells, _AlwaysOnPacer)


class AtOnce(Cell):
    """It sends whatever is queued, and is idle between."""

    def agent(self, cells: Cells) -> Agent:
        return PacedAgent(cells, _AtOncePacer)


class Cycle(Cell):
    """3GPP Release 18's cell DTX: on for `control.on_ms` in every `control.cycle_ms`."""

    def agent(self, cells: Cells) -> Agent:
        return PacedAgent(cells, _CyclePacer)
