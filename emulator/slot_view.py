"""The emulator's part of one slot: every station as the radio had it, and the run's figures."""

from collections.abc import Callable, Collection

import numpy as np

from heliocell.model.commands import Source
from heliocell.model.site.sites import EmulatedSites
from heliocell.model.world import World
from heliocell.results.summary import overall_figures
from heliocell.runtime.appointments import Appointments
from heliocell.runtime.daemon import Daemon
from heliocell.scenario.schema import Scenario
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
        return SlotView(
            run=daemon.run,
            slot=world.slot,
            policy=daemon.policy_name,
            tradeoff=world.network.control.tradeoff,
            stations=[self._station(b, depth) for b, depth in enumerate(depths)],
            totals=self._totals(),
            figures=Figures(**figures),
            grid=_grid_view(daemon.scenario, world.sites, world.slot) if world.sites else None,
        )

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


def _grid_view(scenario: Scenario, sites: EmulatedSites, slots_done: int) -> GridView:
    clock_s = sites.panels.start_s + max(slots_done - 1, 0) * sites.slot_s
    middle_s = np.array([clock_s + sites.slot_s / 2])  # The slot is billed by its middle.
    return GridView(
        clock_s=clock_s,
        seconds_per_slot=sites.slot_s,
        price_per_kwh=sites.grid.price_per_kwh(middle_s).item(),
        is_up=sites.grid.is_up(middle_s).item(),
        is_connected=scenario.grid is None or scenario.grid.connected,
    )
