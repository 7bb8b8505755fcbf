"""A cost that no policy can beat: each cell's optimum if no transmission ever failed.

It exists for any stationary arrivals. A cell that is too large is first simplified, in ways that
can only lower its cost: its queues are merged into one that may discard packets, a battery above 64
units becomes a price on energy, and many bursty users are counted by their mean rates.
"""

from collections import Counter
from functools import reduce
from typing import NamedTuple

import numpy as np

from heliocell.analysis.sources import arrival_step, phases
from heliocell.control.station.value.cell_tables.problem import (
    BatteryModel,
    CellProblem,
    QueueModel,
)
from heliocell.model.arrivals import harvest_rates, packet_rates
from heliocell.model.network import Network
from heliocell.model.queue_cost import queue_cost
from heliocell.scenario.schema import Scenario
from heliocell.support.arrays import Floats

_STATES = 25_000
_LARGEST_BATTERY = 64
_LONGEST_BACKLOG = 200
_SWEEPS = 20_000
_PRECISION = 1e-4
_ENERGY_PRICES = 9


class Flow(NamedTuple):
    rate: float
    weight: float
    drop_price: float


class CellTerms(NamedTuple):
    battery: int
    harvest_rate: float
    grid_price: float
    flows: tuple[Flow, ...]


def lower_bound(scenario: Scenario) -> float | None:
    """Per station and slot, in the long run. None for drift, radio.rates or a site.

    A cell too large to solve is relaxed further, which keeps the bound valid but loosens it: its
    queues are merged, or its battery is replaced by a price on energy.
    """
    if scenario.drifting_key or scenario.key_beyond_analysis:
        return None
    network = Network.from_scenario(scenario)
    columns = packet_rates(scenario), network.queue_weight, network.drop_price
    flows = [Flow(*map(float, row)) for row in zip(*columns, strict=True)]
    stations = zip(network.battery, harvest_rates(scenario), network.grid_price, strict=True)
    cells = Counter(
        CellTerms(
            int(battery), float(rate), float(price), tuple(sorted(flows[network.users_of(b)]))
        )
        for b, (battery, rate, price) in enumerate(stations)
    )
    total = sum(count * _cell_bound(scenario, cell) for cell, count in cells.items())
    return total / network.station_count


def _cell_bound(scenario: Scenario, cell: CellTerms) -> float:
    exact_battery = cell.battery <= _LARGEST_BATTERY
    battery_states = phases(scenario.energy) * (cell.battery + 1) if exact_battery else 1
    queue_states = phases(scenario.traffic) * (scenario.traffic.buffer + 1)
    discard_price = None
    if (
        queue_states <= _LONGEST_BACKLOG
        and battery_states * queue_states ** len(cell.flows) <= _STATES
    ):
        queues = [_queue(scenario, flow) for flow in cell.flows]
    elif scenario.traffic.process != "bursts":
        # A real cell loses packets before its total is full, so the merged one may discard.
        queues = [_merged_queue(scenario, cell)]
        discard_price = min(flow.drop_price for flow in cell.flows)
    else:
        return _fluid_bound(scenario, cell)
    if exact_battery:
        return _least_cost(CellProblem(_battery(scenario, cell), queues, discard_price))
    # A policy can use no more from its battery than was harvested. So for any energy price up to
    # the grid's, its cost is at least that of buying every slot at that price, less the harvest's.
    bound: float = max(
        _least_cost(CellProblem(BatteryModel.flat_price(np.array([price])), queues, discard_price))
        - price * cell.harvest_rate
        for price in cell.grid_price * np.linspace(0, 1, _ENERGY_PRICES) ** 2
    )
    return bound


def _least_cost(problem: CellProblem) -> float:
    """The least rise of any state in a sweep is below the optimum, converged or not."""
    potential = problem.zeros()
    for _ in range(_SWEEPS):
        rise = problem.improve(potential) - potential
        if np.ptp(rise) <= _PRECISION * rise.max():
            break
        potential += 0.95 * (rise - rise[0, 0])  # Damped, in case the chain is periodic.
    return max(float(rise.min()), 0.0)


def _holding(scenario: Scenario, flow: Flow) -> Floats:
    weight, rate = np.array([flow.weight]), np.array([flow.rate])
    cost: Floats = queue_cost(scenario.cost, scenario.traffic.buffer, weight, rate)[0]
    return cost


def _battery(scenario: Scenario, cell: CellTerms) -> BatteryModel:
    level, each_phase = np.arange(cell.battery + 1), np.eye(phases(scenario.energy))
    harvest, _ = arrival_step(scenario.energy, cell.harvest_rate, cell.battery)
    use = np.kron(each_phase, np.eye(len(level))[(level - 1).clip(min=0)])
    price = np.tile(cell.grid_price * (level == 0), len(each_phase))
    return BatteryModel(harvest[None], use[None], price[None])


def _queue(scenario: Scenario, flow: Flow) -> QueueModel:
    """The controller is even told whether a bursty source is in a burst."""
    buffer, count = scenario.traffic.buffer, phases(scenario.traffic)
    arrive, overflow = arrival_step(scenario.traffic, flow.rate, buffer)
    holding = np.tile(_holding(scenario, flow), count)
    success = np.tile(np.arange(buffer + 1) > 0, count).astype(np.float64)
    parts = arrive, flow.drop_price * overflow, holding, success, np.zeros(())
    return QueueModel(*(part[None] for part in parts))


def _merged_queue(scenario: Scenario, cell: CellTerms) -> QueueModel:
    """One queue for the cell, whose packets sit wherever they cost least."""
    total = len(cell.flows) * scenario.traffic.buffer
    longest = min(total, _LONGEST_BACKLOG)
    steps = [arrival_step(scenario.traffic, flow.rate, longest)[0] for flow in cell.flows]
    arrive = reduce(np.matmul, steps)
    backlog = np.arange(longest + 1)
    lost = (backlog + sum(flow.rate for flow in cell.flows) - arrive @ backlog).clip(min=0)
    holding = np.zeros(1)
    for flow in cell.flows:
        holding = _cheapest_split(holding, _holding(scenario, flow))[: longest + 1]
    drop_price = min(flow.drop_price for flow in cell.flows)
    overflow_price = drop_price if longest == total else 0.0  # Past a cut-off, nothing is charged.
    parts = arrive, overflow_price * lost, holding, (backlog > 0).astype(np.float64), np.zeros(())
    return QueueModel(*(part[None] for part in parts))


def _cheapest_split(first: Floats, second: Floats) -> Floats:
    cost = np.full(len(first) + len(second) - 1, np.inf)
    for held, price in enumerate(second):
        np.minimum(
            cost[held : held + len(first)], first + price, out=cost[held : held + len(first)]
        )
    return cost


def _fluid_bound(scenario: Scenario, cell: CellTerms) -> float:
    """From mean rates alone: a packet is dropped, or waits a slot and is sent with some energy."""
    linear = scenario.cost.objective != "outage"
    waits = [float(_holding(scenario, flow)[1]) * linear for flow in cell.flows]
    margins = [flow.drop_price - wait for flow, wait in zip(cell.flows, waits, strict=True)]
    bound: float = max(
        sum(
            flow.rate * min(flow.drop_price, wait + price)
            for flow, wait in zip(cell.flows, waits, strict=True)
        )
        - price * cell.harvest_rate
        for price in np.clip([0, cell.grid_price, *margins], 0, cell.grid_price).tolist()
    )
    return bound
