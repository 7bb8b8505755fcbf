"""The BSC part of most policies: a search for the pattern that costs least."""

import numpy as np

from heliocell.control.interfaces import TIE, Pattern, Report
from heliocell.control.network.explanation import Explanation, explain
from heliocell.control.network.objective import build_objective
from heliocell.control.network.search import (
    descend,
    search_exhaustively,
    search_list,
    start_from_worthwhile,
)
from heliocell.model.network import Derived, Network
from heliocell.scenario.layout import group_neighbours

# Up to this many stations, `search = "auto"` tries every pattern.
AUTO_EXHAUSTIVE_STATIONS = 8


class SearchChooser:
    """Minimises Σ p_b · price_b - Σ weight_k · μ_k(p), by the search that `control` names.

    With `by_best_user`, a station is worth only the largest of its users' terms.
    """

    def __init__(self, network: Network, by_best_user: bool = False) -> None:
        stations, search = network.station_count, network.control.search
        self._objective = Derived(network, lambda: build_objective(network, by_best_user))
        self._network, self._searched = network, self._objective()
        self._allowed = network.allowed_patterns
        self._stations = np.arange(stations)
        self._groups = []
        if search == "groups":
            groups = group_neighbours(network.station_position_m, network.control.group_size)
            self._groups = [np.array(group) for group in groups]
        elif search == "exhaustive" or (search == "auto" and stations <= AUTO_EXHAUSTIVE_STATIONS):
            self._groups = [self._stations]
        self._worthwhile = np.zeros(stations, np.bool_)
        self._change = np.zeros(stations)
        self._tie = 0.0
        self._toll = np.zeros(network.user_count)

    def choose(self, slot: int, report: Report) -> Pattern:
        objective = self._searched = self._objective()
        worthwhile = self._worthwhile
        objective.price[:] = report.on_price
        objective.weight[:] = report.dtx_weight
        tie = self._tie = TIE * max(0.0, float(report.dtx_weight.max())) + TIE**2
        start_from_worthwhile(objective, worthwhile, tie)
        if self._allowed is not None:
            search_list(objective, self._allowed, tie)
        elif self._groups:
            for group in self._groups:
                search_exhaustively(objective, group[worthwhile[group]], tie)
        else:
            descend(objective, self._stations, worthwhile, self._change, tie)
        idle = ~worthwhile if self._allowed is None else None
        return Pattern(objective.on.copy(), self._toll, idle)

    def explain(self, station: int) -> Explanation:
        """Why the last choice had this station on or off."""
        return explain(self._searched, self._network, station)
