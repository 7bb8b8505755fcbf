"""The emulator's part of one slot: every station as the radio had it, and the run's figures."""

from collections.abc import Callable, Collection

import numpy as np

from heliocell.model.commands import Source
from heliocell.model.site.sites import EmulatedSites
from heliocell.model.world import World
from heliocell.results.summary import overall_figures
from heliocell.runtime.appointments import Appointments
from heliocell.runtime.daemon import Daemon
from heliocell.support.arrays import Bools, Floats
from heliocell.wire.v1.inspect_pb2 import (
    Figures,
    GridView,
    SlotRequest,
    SlotView,
    StationView,
    Totals,
)


class WorldSlots:
    """Call `note_start` just before each of the world's steps, and `note_end` just after it."""

    def __init__(self, daemon: Daemon, world: World, totals: Callable[[], Totals]) -> None:
        self.slots_done = 0
        self.on_decided: Callable[[], None] | None = None
        self._daemon, self._world, self._totals = daemon, world, totals
        self._appointments = Appointments(self)
        self.note_start(unanswered=())

    def note_start(self, unanswered: Collection[int]) -> None:
        """A step overwrites what the stations decided on, and a paused run must still show it."""
        world = self._world
        self._queues, self._battery = world.queues.copy(), world.battery.copy()
        self._stored_wh = world.sites.stored_wh if world.sites else None  # A step replaces it.
        self._unanswered = unanswered

    def note_end(self) -> None:
        self.slots_done = self._world.slot
        if self.on_decided:
            self.on_decided()

    async def view(self, request: SlotRequest) -> SlotView:
        seen = await self._appointments.keep(request, self._look)
        seen.value.was_asked_late = seen.was_asked_late
        return seen.value

    def _look(self) -> SlotView:
        daemon, world = self._daemon, self._world
        result = overall_figures(daemon.scenario, world)
        figures = {name: getattr(result, name) for name in Figures.DESCRIPTOR.fields_by_name}
        depths = world.sleep_depths
        view = SlotView(
            run=daemon.run,
            slot=world.slot,
            policy=daemon.policy_name,
            tradeoff=world.network.control.tradeoff,
            stations=[self._station(b, depth) for b, depth in enumerate(depths)],
            totals=self._totals(),
            figures=Figures(**figures),
        )
        if world.sites:
            prices, is_up = _last_grids(world.sites, world.slot)
            view.grid.CopyFrom(_grid_view(world.sites, world.slot, prices, is_up))
            for b in np.flatnonzero(world.sites.grids.is_connected & ~is_up).tolist():
                view.stations[b].has_lost_grid = True
        for b in np.flatnonzero(world.network.has_failed_grid(world.slot - 1)).tolist():
            view.stations[b].has_lost_grid = True
        return view

    def _station(self, b: int, sleep_depth: int) -> StationView:
        world, network = self._world, self._world.network
        users, served, counts = (
            network.users_by_station[b],
            world.last.user[b],
            world.books.stations,
        )
        view = StationView(
            name=network.station_names[b],
            source=Source(world.last.source.item(b)).name.lower(),
            user=network.user_names[served] if served >= 0 else "",
            queues=self._queues[users].tolist(),
            slots=world.slot,
            harvested_units=counts.harvested.item(b),
            active_slots=counts.active_slots.item(b),
            grid_slots=counts.grid_slots.item(b),
            grid_price=network.grid_price.item(b),
            drop_prices=network.drop_price[users].tolist(),
            sleep_depth=max(sleep_depth, 0),
            missed_command=b in self._unanswered,
        )
        if world.real_battery[b]:  # Only its agent knows the charge.
            return view
        if world.sites and self._stored_wh is not None:
            view.stored_wh, view.is_dark = self._stored_wh.item(b), world.sites.is_dark.item(b)
            view.conserves = world.sites.conserving[b]
            if capacity_wh := world.sites.settings[b].battery_wh:
                view.soc_percent = 100 * view.stored_wh / capacity_wh
        else:
            view.battery_units, view.capacity_units = self._battery.item(b), network.battery.item(b)
        return view


def _last_grids(sites: EmulatedSites, slots_done: int) -> tuple[Floats, Bools]:
    """Each site's price, and whether its grid is up. A real one with no books has NaN."""
    slot = max(slots_done - 1, 0)
    middle_s = sites.middles_s(slot, slot + 1)
    prices, is_up = sites.grids.price_per_kwh(middle_s)[0], sites.has_grid(slot)
    prices[~sites.is_emulated] = np.nan
    for b, books in sites.measured.items():
        prices[b], is_up[b] = books.latest.price_per_kwh, books.latest.has_grid
    return prices, is_up


def _grid_view(sites: EmulatedSites, slots_done: int, prices: Floats, is_up: Bools) -> GridView:
    start_s = np.array([sites.clock_s(max(slots_done - 1, 0))])
    clock_s, slot_s = sites.zone.wall_s(start_s).item(), sites.slot_s
    if sites.goes_by_wall_clock:
        first, latest = (books := next(iter(sites.measured.values()))).first, books.latest
        clock_s = latest.unix_s + latest.utc_offset_s
        slot_s = (latest.unix_s - first.unix_s) / max(slots_done, 1)
    is_connected, known = sites.grids.is_connected, prices[~np.isnan(prices)]
    return GridView(
        clock_s=clock_s,
        seconds_per_slot=slot_s,
        price_per_kwh=float(known.mean()) if len(known) else None,
        is_up=bool(is_connected.any() and is_up[is_connected].all()),
        is_connected=bool(is_connected.any()),
    )
