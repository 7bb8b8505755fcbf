"""Every station's site, slot by slot. A slot stands for `energy.seconds_per_slot` of its day."""

from collections import Counter
from typing import NamedTuple, Self

import numpy as np

from heliocell.model.commands import AWAKE, BATTERY, GRID, NOBODY, OFF
from heliocell.model.network import Network
from heliocell.model.site.flow import EnergyFlow, SiteSource, Storage
from heliocell.model.site.measured import BooksReport, RunBooks
from heliocell.model.site.panels import Panels
from heliocell.model.site.power_states import PowerStateMachine, SpentSlot, at_least
from heliocell.model.site.true_grids import TrueGrids
from heliocell.scenario.schema import Scenario
from heliocell.support.arrays import Bools, Floats, Ints

_BLOCK_SLOTS = 256
_ROUNDING_WH = 1e-9


class SiteCounts(NamedTuple):
    """Running totals, each [B]."""

    harvest_wh: Floats
    load_wh: Floats  # that was served
    unserved_wh: Floats
    grid_wh: Floats
    spilled_wh: Floats
    loss_wh: Floats
    bill: Floats  # for the grid's energy and the battery's wear
    dark_hours: Floats

    @classmethod
    def of(
        cls,
        moved: EnergyFlow,
        storage: Storage,
        harvest_w: Floats,
        load_w: Floats,
        price_per_kwh: Floats | float,
        hours: float,
    ) -> Self:
        """Of one stretch of time."""
        unserved_wh = moved.unserved
        return cls(
            harvest_wh=harvest_w * hours,
            load_wh=load_w * hours - unserved_wh,
            unserved_wh=unserved_wh,
            grid_wh=moved.grid,
            spilled_wh=moved.spilled,
            loss_wh=moved.lost,
            bill=price_per_kwh / 1000 * moved.grid + storage.wear_per_wh * moved.discharged,
            # A site that has part of the power it needs is lit for that part of the time.
            dark_hours=unserved_wh / np.maximum(load_w, _ROUNDING_WH),
        )


class EmulatedSites:
    """A real site is not modelled: it is never dark, and all of its counts stay 0.

    If it has a meter, its agent's books are in `measured`.
    """

    def __init__(self, scenario: Scenario, network: Network) -> None:
        self.settings = [scenario.site_of(b) for b in range(len(scenario.stations))]
        self.is_emulated = np.array([each.telemetry is None for each in scenario.stations])
        self.slot_s = scenario.energy.seconds_per_slot
        self.panels, self.zone = Panels(scenario), scenario.energy.zone
        self.start_s = self.panels.start.time_s
        self.grids = TrueGrids(scenario, self.start_s)
        self._storage = Storage.of(self.settings)
        self.start_wh = np.array([s.battery_wh * s.start_percent / 100 for s in self.settings])
        self.start_wh *= self.is_emulated
        self.stored_wh = self.start_wh.copy()
        self.source = np.full(len(self.settings), int(SiteSource.BATTERY))  # as last commanded
        self.counts = SiteCounts(*np.zeros((len(SiteCounts._fields), len(self.settings))))
        self.unserved_wh = np.zeros(len(self.settings))  # in the last slot
        self.signal_shares = [0.0] * len(self.settings)  # of the air, in the last slot
        self.state_slots: list[Counter[str]] = [Counter() for _ in self.settings]
        self.conserve_slots, self.signals_missed = (
            [0] * len(self.settings),
            [0] * len(self.settings),
        )
        telemetries = enumerate(each.telemetry for each in scenario.stations)
        self.metered = [b for b, telemetry in telemetries if telemetry and telemetry.load_signal]
        self.measured: dict[int, RunBooks] = {}  # by station
        self._network, self._power_states = network, network.power_states
        self._machines = list(map(PowerStateMachine, network.power_states))
        self._look_ahead(0)

    @property
    def goes_by_wall_clock(self) -> bool:
        """Every site is real, and a meter has reported."""
        return bool(self.measured) and not self.is_emulated.any()

    def clock_s(self, slot: float) -> float:
        """The standard time at the start of a slot."""
        return self.start_s + slot * self.slot_s

    def middles_s(self, first_slot: int, end_slot: int, spacing: int = 1) -> Floats:
        """A slot has the price and the grid of its middle."""
        return (
            self.start_s + np.arange(first_slot, end_slot, spacing) * self.slot_s + self.slot_s / 2
        )

    def has_grid(self, slot: int) -> Bools:
        """[B], with the grids that have been made to fail."""
        is_up: Bools = self.grids.is_up(self.middles_s(slot, slot + 1))[0]
        return is_up & ~self._network.has_failed_grid(slot)

    def take_books(self, station: int, report: BooksReport) -> None:
        if station in self.metered:
            self.measured.setdefault(station, RunBooks(report)).take(report)

    def switch(self, station: int, source: int) -> None:
        """Raises `ValueError` for a source that the site does not have."""
        is_charging = SiteSource(source) is SiteSource.GRID_CHARGING
        if is_charging and not self.settings[station].grid_charging:
            raise ValueError("a site was told to charge from the grid; site.grid_charging is off")
        self.source[station] = source

    def conserve(self, station: int, should: bool) -> None:
        self._machines[station].is_told_to_conserve = should

    @property
    def conserving(self) -> list[bool]:
        return [machine.conserves for machine in self._machines]

    @property
    def sleep_depths(self) -> list[int]:
        return [machine.depth for machine in self._machines]

    @property
    def is_dark(self) -> Bools:
        """[B] which sites had too little power for their load in the last slot."""
        return self.unserved_wh > _ROUNDING_WH

    def power(
        self,
        slot: int,
        source: Ints,
        user: Ints,
        radiated: Floats,
        rest: Ints | None,
        metered_w: Floats | None = None,
    ) -> None:
        """Feed one slot. A sender's `source` becomes what fed it, or off if asleep or dark.

        A cell that is metered draws `metered_w`, whatever its station was told to do.
        """
        if not 0 <= slot - self._first_slot < _BLOCK_SLOTS:
            self._look_ahead(slot)
        row, wants_to_send = slot - self._first_slot, source != OFF
        if self._network.failures:  # A live fault was not known when the block was made.
            self._is_up[row] &= ~self._network.has_failed_grid(slot)
            self._are_all_up[row] = bool(self._is_up[row].all())
        rests = [AWAKE] * len(source) if rest is None else rest.tolist()
        told = zip(self._machines, rests, wants_to_send.tolist(), strict=True)
        spent = [machine.step(slot, own_rest, wants) for machine, own_rest, wants in told]
        is_sending = wants_to_send & [each.is_awake for each in spent]
        resting_w, sending_w = (
            self._modelled_w(spent, radiated) if metered_w is None else (metered_w, metered_w)
        )
        load_w = np.where(is_sending, sending_w, resting_w) * self.is_emulated
        moved = self._flow(row, load_w)
        if (
            not self._are_all_up[row]
            and (is_dark := is_sending & (moved.unserved > _ROUNDING_WH)).any()
        ):
            is_sending &= ~is_dark
            load_w = np.where(is_dark, resting_w * self.is_emulated, load_w)
            moved = self._flow(row, load_w)
        user[~is_sending] = NOBODY
        fed_by = np.where(moved.grid > _ROUNDING_WH, GRID, BATTERY)
        source[:] = np.where(self.is_emulated, fed_by, source) * is_sending
        self._book(row, moved, load_w)
        self._count_states(spent, is_sending.tolist())

    def _modelled_w(self, spent: list[SpentSlot], radiated: Floats) -> tuple[Floats, Floats]:
        """What each station draws if it rests, and what if it sends."""
        sending_w = [
            at_least(states.sending_w(load), each.signal)
            for states, load, each in zip(self._power_states, radiated.tolist(), spent, strict=True)
        ]
        return np.array([each.w for each in spent]), np.array(sending_w)

    def _count_states(self, spent: list[SpentSlot], is_sending: list[bool]) -> None:
        for b, (each, is_dark) in enumerate(zip(spent, self.is_dark.tolist(), strict=True)):
            self.state_slots[b][
                "dark" if is_dark else "sending" if is_sending[b] else each.name
            ] += 1
            self.conserve_slots[b] += self._machines[b].conserves
            is_sent = each.is_awake and not is_dark
            self.signals_missed[b] += bool(each.signal and not is_sent)
            # Data fills the whole slot, as far as interference goes.
            is_alone = is_sent and not is_sending[b]
            self.signal_shares[b] = each.signal.air_share if each.signal and is_alone else 0.0

    def _flow(self, row: int, load_w: Floats) -> EnergyFlow:
        surplus_w, hours = self._harvest_w[row] - load_w, self.slot_s / 3600
        return EnergyFlow(
            self._storage, self.stored_wh, surplus_w, self.source, self._is_up[row], hours
        )

    def _book(self, row: int, moved: EnergyFlow, load_w: Floats) -> None:
        harvest_w, price = self._harvest_w[row], self._price_per_kwh[row]
        added = SiteCounts.of(moved, self._storage, harvest_w, load_w, price, self.slot_s / 3600)
        for total, amount in zip(self.counts, added, strict=True):
            total += amount
        self.stored_wh, self.unserved_wh = moved.stored, moved.unserved

    def _look_ahead(self, slot: int) -> None:
        edges_s = np.arange(slot, slot + _BLOCK_SLOTS + 1, dtype=np.float64) * self.slot_s
        self._first_slot, self._harvest_w = slot, self.panels.mean_w(edges_s) * self.is_emulated
        middles_s = self.middles_s(slot, slot + _BLOCK_SLOTS)
        self._price_per_kwh = self.grids.price_per_kwh(middles_s)
        self._is_up = self.grids.is_up(middles_s)
        self._are_all_up = list(map(all, self._is_up.tolist()))
