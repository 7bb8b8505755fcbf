"""Arrival processes, for packets and for energy."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import count, repeat
from pathlib import Path

import numpy as np

from heliocell.formats.parsed_files import parse_once
from heliocell.formats.weather.sun import open_sun
from heliocell.model.network import filled
from heliocell.model.site.panels import site_clock
from heliocell.scenario.schema import Scenario
from heliocell.scenario.settings.physics import Arrivals, Traffic
from heliocell.support.arrays import Floats, Ints
from heliocell.support.errors import InputError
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
    traffics = [scenario.traffic_of(user) for user in scenario.users]
    rng, groups = generator(scenario.run.seed, Stream.PACKETS), defaultdict(list)
    for k, traffic in enumerate(traffics):
        groups[traffic.process].append(k)
    sources = [
        _replay(scenario, "traffic", [scenario.users[k].name for k in users])
        if process == "trace"
        else _packets(scenario, [traffics[k] for k in users], rng)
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
        return Timeline(_replay(scenario, "energy", [each.name for each in scenario.stations]))
    rng, rates = generator(scenario.run.seed, Stream.HARVEST), harvest_rates(scenario)
    if scenario.energy.process == "bursts":
        return Timeline(_bursts(scenario.energy, rates, rng))
    return Timeline(_memoryless(scenario.energy, rates, rng) for _ in count())


def _packets(scenario: Scenario, alike: list[Traffic], rng: np.random.Generator) -> Iterator[Ints]:
    """For users that share a process."""
    traffic, peak_rates = alike[0], np.array([each.rate for each in alike])
    rates = (np.outer(shares, peak_rates) for shares in _shares_of_peak(scenario))
    if traffic.process == "bursts":
        return _bursts(traffic, peak_rates, rng)
    if traffic.process == "periodic":
        return _periodic(rates, rng.random(len(alike)))
    if traffic.process == "files":
        sizes = np.array([each.file_packets for each in alike])
        return (sizes * rng.poisson(each / sizes) for each in rates)
    return (_memoryless(traffic, each, rng) for each in rates)


def _shares_of_peak(scenario: Scenario) -> Iterator[Floats]:
    """For each slot of a block. Each number of `traffic.daily` holds for its hour of the day."""
    if not (shape := scenario.traffic.daily):
        yield from repeat(np.ones(BLOCK))
        return
    (start_s, _), shares = site_clock(scenario), np.array(shape) / max(shape)
    for edges in _edges():
        hours = (start_s + (edges[:-1] + 0.5) * scenario.energy.seconds_per_slot) // 3600 % 24
        yield shares[hours.astype(np.int64)]


def _memoryless(settings: Arrivals, rates: Floats, rng: np.random.Generator) -> Ints:
    """`rates` are [queues], or [BLOCK, queues]."""
    shape = (BLOCK, rates.shape[-1])
    if settings.process == "poisson":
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


def _replay(scenario: Scenario, section: str, names: list[str]) -> Iterator[Ints]:
    """A recorded trace, which starts again at its end."""
    path = Path(getattr(scenario, section).trace)

    def read() -> Floats:
        from heliocell.formats.traces import read_trace  # pandas is slow to import.

        return read_trace(path, names)

    try:
        total = parse_once(section, path, names, read)
    except InputError as error:
        raise scenario.error(f"{section}.trace", str(error)) from None
    laps = (np.divmod(edges, len(total) - 1) for edges in _edges())
    blocks = (_whole_units(lap[:, None] * total[-1] + total[row]) for lap, row in laps)
    return (np.broadcast_to(block, (BLOCK, len(names))).copy() for block in blocks)


def _sunshine(scenario: Scenario) -> Iterator[Ints]:
    energy = scenario.energy
    sun, start_s = open_sun(scenario)
    peak_rates = filled((station.peak_rate for station in scenario.stations), energy.peak_rate)
    for edges in _edges():
        full_sun_s = sun.full_sun_seconds(start_s + edges * energy.seconds_per_slot, since=start_s)
        yield _whole_units(np.outer(full_sun_s / energy.seconds_per_slot, peak_rates))
