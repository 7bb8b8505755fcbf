"""Reads a real site's prices and its calendar of outages again when their files change."""

import asyncio
from pathlib import Path

from bs_agent.devices.planning import RealSiteController
from bs_agent.file_watch import FileWatch
from heliocell.model.site.grid import Grid
from heliocell.scenario.schema import Scenario
from heliocell.scenario.settings.grid import is_calendar_file
from heliocell.support.errors import InputError, Note


class GridLink:
    """Make it before the controller, which reads the files first."""

    def __init__(self, scenario: Scenario, station: int, note: Note) -> None:
        self._scenario, self._station, self._note = scenario, station, note
        settings = scenario.grid_of(station)
        names = [settings.price_file, *filter(is_calendar_file, settings.outages)]
        self._watch = FileWatch([Path(name) for name in names if name])

    async def follow(self, controller: RealSiteController) -> None:
        async for _ in self._watch.changes():
            older = controller.dispatcher.grid
            try:
                grid = await asyncio.to_thread(Grid, self._scenario, self._station, older)
            except InputError as error:
                self._note("bad_grid_file", f"{error} Until then, what was read before stands.")
            else:
                controller.take_grid(grid)
