"""Arrival processes, for packets and for energy."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import count, repeat

import numpy as np

from heliocell.formats.traffic import TrafficFile
from heliocell.model.mean_loads import MeanLoads
from heliocell.model.network import filled
from heliocell.model.site.panels import Panels
from heliocell.model.trace_files import open_energy_trace, open_traffic_trace
from heliocell.scenario.schema import Scenario
from heliocell.scenario.settings.physics import Arrivals
from heliocell.scenario.settings.stations import User
from heliocell.support.arrays import Floats, Ints
from heliocell.support.random_streams import Stream, generator

# Draws are made in blocks of one size, so they do not depend on how far ahead anyone looks.
BLOCK = 256


class Timeline:
    """Whole arrivals per slot for several queues, readable ahead and one slot back."""

    def __init__(self, blocks: Iterator[Ints]) -> None:
        self._blocks = blocks
        self._first = 0
        self._rows = next(blocks)

    def window(self, first: int, slots: int) -> Ints:
        """[slots, queues]. Slots before `first - 1` are forgotten."""
        while first + slots > self._first + len(self._rows):
            forget = min(max(first - 1 - self._first, 0), len(self._rows))
            self._rows = np.concatenate([self._rows[forget:], next(self._blocks)])
            self._first += forget
        return self._rows[first - self._first : first - self._first + slots]

    def at(self, slot: int) -> Ints:
        row: Ints = self.window(slot, 1)[0]
        return row


def packet_rates(scenario: Scenario) -> Floats:
    return np.array([scenario.traffic_of(user).rate for user in scenario.users])


def harvest_rates(scenario: Scenario) -> Floats:
    return filled((station.harvest_rate for station in scenario.stations), scenario.energy.rate)


def packet_timeline(scenario: Scenario) -> Timeline:
    """The users of each process are drawn together."""
    trace, groups = open_traffic_trace(scenario), defaultdict(list)
    by_clock = trace if isinstance(trace, TrafficFile) else None
    for k, user in enumerate(scenario.users):
        process = scenario.traffic_of(user).process
        groups["poisson" if by_clock and process == "trace" else process].append(k)
    rng = generator(scenario.run.seed, Stream.PACKETS)
    sources = [
        _replay(trace, len(users))
        if process == "trace" and isinstance(trace, np.ndarray)
        else _packets(scenario, process, [scenario.users[k] for k in users], by_clock, rng)
        for process, users in groups.items()
    ]
    in_order = np.argsort(np.concatenate(list(groups.values())))
    return Timeline(
        np.hstack(blocks).take(in_order, axis=1) for blocks in zip(*sources, strict=True)
    )


def harvest_timeline(scenario: Scenario) -> Timeline:
    if scenario.site:  # Its harvest is in watts, and not in units.
        return Timeline(repeat(np.zeros((BLOCK, len(scenario.stations)), np.int64)))
    if scenario.energy.sun:
        return Timeline(_sunshine(scenario))
    if scenario.energy.process == "trace":
        return Timeline(_replay(open_energy_trace(scenario), len(scenario.stations)))
    rng, rates = generator(scenario.run.seed, Stream.HARVEST), harvest_rates(scenario)
    if scenario.energy.process == "bursts":
        return Timeline(_bursts(scenario.energy, rates, rng))
    return Timeline(_memoryless(scenario.energy.process, rates, rng) for _ in count())


def _packets(
    scenario: Scenario,
    process: str,
    users: list[User],
    by_clock: TrafficFile | None,
    rng: np.random.Generator,
) -> Iterator[Ints]:
    traffics = [scenario.traffic_of(user) for user in users]
    if process == "bursts":
        if by_clock and not all(user.has_own_load for user in users):
            raise scenario.error("traffic.trace", 'cannot shape "bursts". Use process "files".')
        return _bursts(traffics[0], np.array([each.rate for each in traffics]), rng)
    mean_loads = MeanLoads(scenario, users, process, by_clock)
    rates = map(mean_loads.packets_per_slot, _edges())
    if process == "periodic":
        return _periodic(rates, rng.random(len(users)))
    if process == "files":
        sizes = np.array([each.file_packets for each in traffics])
        return (sizes * rng.poisson(each / sizes) for each in rates)
    return (_memoryless(process, each, rng) for each in rates)


def _memoryless(process: str, rates: Floats, rng: np.random.Generator) -> Ints:
    """`rates` are [queues], or [BLOCK, queues]."""
    shape = (BLOCK, rates.shape[-1])
    if process == "poisson":
        return rng.poisson(rates, shape)
    return (rng.random(shape) < rates).astype(np.int64)


def _periodic(rates: Iterator[Floats], head_starts: Floats) -> Iterator[Ints]:
    """`head_starts` are shares of a packet. They keep the calls out of step."""
    for block in rates:
        running_total = np.cumsum([head_starts, *block], axis=0)
        yield _whole_units(running_total)
        head_starts = running_total[-1] - np.floor(running_total[-1])


def _bursts(settings: Arrivals, rates: Floats, rng: np.random.Generator) -> Iterator[Ints]:
    """A two-state Markov source, whose gaps are as long as gives each queue its mean rate."""
    duty = rates / settings.burst_rate
    stop = 1 / settings.burst_slots
    start = stop * duty / (1 - duty)
    bursting = rng.random(len(rates)) < duty
    while True:
        switches, emits = rng.random((2, BLOCK, len(rates)))
        block = (emits < settings.burst_rate).astype(np.int64)
        for row, switch in zip(block, switches, strict=True):
            row *= bursting
            bursting = np.where(bursting, switch >= stop, switch < start)
        yield block


def _whole_units(running_total: Floats) -> Ints:
    """Arrivals from running totals at slot edges, so that fractions accumulate."""
    return np.diff(np.floor(running_total + 1e-9), axis=0).astype(np.int64)


def _edges() -> Iterator[Ints]:
    return (np.arange(first, first + BLOCK + 1) for first in count(0, BLOCK))


def _replay(total: Floats, queues: int) -> Iterator[Ints]:
    """A trace with a row per slot, which starts again at its end."""
    laps = (np.divmod(edges, len(total) - 1) for edges in _edges())
    blocks = (_whole_units(lap[:, None] * total[-1] + total[row]) for lap, row in laps)
    return (np.broadcast_to(block, (BLOCK, queues)).copy() for block in blocks)


def _sunshine(scenario: Scenario) -> Iterator[Ints]:
    panels, slot_s = Panels(scenario), scenario.energy.seconds_per_slot
    peak_rates = filled((each.peak_rate for each in scenario.stations), scenario.energy.peak_rate)
    for edges in _edges():
        full_sun_s = panels.full_sun_seconds(edges.astype(np.float64) * slot_s)
        yield _whole_units(full_sun_s / slot_s * peak_rates)
