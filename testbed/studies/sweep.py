"""Runs a scenario at every combination of some keys' values, and can take up where it stopped."""

import hashlib
import json
import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from importlib.metadata import version
from inspect import getsourcefile
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from heliocell.analysis.tuning import run
from heliocell.control.policies.catalog import OPTIMAL, policy_class
from heliocell.formats.channels.sigmf import recording_files
from heliocell.scenario.loading import parse_value, to_keys, to_toml
from heliocell.scenario.paths import GRID_FILE_NAMES, paths_in
from heliocell.scenario.schema import Scenario
from heliocell.scenario.settings.physics import BUILT_IN_SUN
from heliocell.support.errors import InputError
from heliocell.support.writing import append_lines
from testbed.studies.workers import Workers

MAX_POINTS = 100_000
JOURNAL_FORMAT = 1
# Raise it when some kind of input file comes to be read differently, so that such runs are redone.
_READERS_REVISION = 3

# Keys of a result that say nothing of a finished simulation.
_LEFT_OUT = (
    "planned_slots",
    "trend_slots",
    "changes",
    "failure",
    "wall_seconds",
    "slots_per_second",
    "clock",
    "deadline_misses",
    "deadline_miss_rate",
    "absent_station_slots",
    "lost_slots",
    "order_slots",
    "advice",
    "cautions",
    "loop",
    "loop_latency_ms",
    "recent_loop_latency_ms",
    "channel_frames",
)


def parse_axis(text: str) -> tuple[str, list[object]]:
    """KEY=a,b,c or KEY=FROM:TO:COUNT."""
    key, _, values = (part.strip() for part in text.partition("="))
    if not (key and values):
        raise InputError(f"--over {text}: write KEY=a,b,c or KEY=FROM:TO:COUNT.")
    match [parse_value(part) for part in values.split(":")]:
        case [int() | float() as first, int() | float() as last, int(count)]:
            if not 1 <= count <= MAX_POINTS:
                raise InputError(f"--over {text}: COUNT must be from 1 to {MAX_POINTS:,}.")
            spaced = [float(f"{value:.12g}") for value in np.linspace(first, last, count)]
            whole = all(value.is_integer() for value in spaced)
            return key, [int(value) if whole else value for value in spaced]
    listed = parse_value(f"[{values}]")
    if isinstance(listed, list):
        return key, listed
    return key, [parse_value(part.strip()) for part in values.split(",")]


def combinations(axes: dict[str, list[object]], seeds: int) -> Iterator[dict[str, object]]:
    if (count := seeds * math.prod(map(len, axes.values()))) > MAX_POINTS:
        raise InputError(f"The sweep has {count:,} runs. Use at most {MAX_POINTS:,}.")
    return (dict(zip(axes, values, strict=True)) for values in product(*axes.values()))


@dataclass(frozen=True)
class SweepPoint:
    keys: dict[str, object]
    scenario: Scenario

    def identity(self) -> str:
        """Changes with anything that would change the result, the files that it reads included."""
        scenario = self.scenario
        policy = None if scenario.control.policy == OPTIMAL else policy_class(scenario)
        files = [scenario.energy.sun, scenario.energy.trace, scenario.traffic.trace]
        files += [station.sun for station in scenario.stations] + _grid_files(scenario)
        sites = map(scenario.site_of, range(len(scenario.stations))) if scenario.site else ()
        files += sorted({site.forecast for site in sites if site.forecast_file})
        digest = hashlib.blake2b(
            (version("heliocell") + to_toml(scenario)).encode(), digest_size=12
        )
        for file in filter(None, [*files, getsourcefile(policy) if policy else None]):
            with suppress(OSError):
                digest.update(Path(file).read_bytes())
        if _has_interpreted_file(scenario):
            digest.update(f"readers {_READERS_REVISION}".encode())
        for path in _large_inputs(scenario):
            digest.update(f"{path} {path.stat().st_size} {path.stat().st_mtime_ns}".encode())
        return digest.hexdigest()


def _has_interpreted_file(scenario: Scenario) -> bool:
    sun, channels = scenario.energy.sun, scenario.channel.file
    has_table = (sun and sun not in BUILT_IN_SUN) or scenario.traffic.trace or _grid_files(scenario)
    return bool(has_table or (channels and not channels.endswith(".npy")))


def _grid_files(scenario: Scenario) -> list[str | None]:
    return [each.value for each in paths_in(to_keys(scenario)) if each.name in GRID_FILE_NAMES]


def _large_inputs(scenario: Scenario) -> Iterator[Path]:
    """Files that are known by their size and time, because reading them all would be slow."""
    if scenario.channel.file:
        recording = Path(scenario.channel.file)
        yield from filter(Path.exists, (recording, *recording_files(recording)[1:]))
    if scenario.checkpoint.start_folder:
        yield from sorted(Path(scenario.checkpoint.start_folder).rglob("*.npz"))


class Journal:
    """Finished runs, a JSON line each. It is only ever added to."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self.results: dict[str, dict[str, Any]] = {}
        for line in path.read_bytes().splitlines() if path.exists() else []:
            with suppress(ValueError, KeyError, TypeError):  # A line cut short is run again.
                entry = json.loads(line)
                self.results[entry["point"]] = entry["result"]

    def add(self, point: str, result: dict[str, Any]) -> None:
        self.results[point] = result
        line = json.dumps({"format": JOURNAL_FORMAT, "point": point, "result": result})
        append_lines(self._path, f"\n{line}")


def sweep(points: list[SweepPoint], journal: Journal, workers: Workers) -> list[dict[str, Any]]:
    """A row for each point. Runs only those that the journal lacks."""
    identities = [point.identity() for point in points]
    left = [n for n, identity in enumerate(identities) if identity not in journal.results]
    workers.done = len(points) - len(left)
    for index, result in workers.each(run, [points[n].scenario for n in left]):
        journal.add(identities[left[index]], result.to_json())
    return [
        point.keys | _flat(journal.results[identity])
        for point, identity in zip(points, identities, strict=True)
    ]


def _flat(result: dict[str, Any]) -> dict[str, Any]:
    tables = ("packets", "energy", "site", "file_mbps", "stack")
    counts = {f"{k}.{name}": n for k in tables for name, n in (result.get(k) or {}).items()}
    left_out = (*_LEFT_OUT, *tables)
    plain = {k: v for k, v in result.items() if k not in left_out and not isinstance(v, dict)}
    return plain | counts
