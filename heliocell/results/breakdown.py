"""A run's figures for each user, for each station, and for its files."""

from typing import TYPE_CHECKING, Any

import numpy as np

from heliocell.model.file_transfers import FileTransfers
from heliocell.results.site import figures_of_site
from heliocell.support.arrays import Ints

if TYPE_CHECKING:
    from heliocell.model.books import Tally
    from heliocell.model.world import World


def by_user(world: "World", counted: "Tally", delivered_bytes: Ints) -> dict[str, Any]:
    network, users = world.network, counted.users
    slot_ms = network.radio.slot_ms
    kbits = 8 * delivered_bytes / 1000
    p95_slots = world.books.user_delays.p95_slots()
    columns = {
        "mean_delay_ms": _ratios(users.delay_slots * slot_ms, users.delivered),
        "p95_delay_ms": [slots and slots * slot_ms for slots in p95_slots],
        "throughput_mbps": _ratios(kbits, np.full(len(kbits), counted.slots * slot_ms)),
        "loss_rate": (users.dropped / users.arrived.clip(min=1)).tolist(),
        "delay_limit_ms": network.delay_limit_ms,
    }
    return _rows(network.user_names, columns)


def by_station(world: "World", counted: "Tally") -> dict[str, Any]:
    network, users = world.network, counted.users
    delay_ms = np.bincount(network.station_of, users.delay_slots * network.radio.slot_ms)
    columns = {
        "active_share": (counted.stations.active_slots / max(counted.slots, 1)).tolist(),
        "mean_delay_ms": _ratios(delay_ms, np.bincount(network.station_of, users.delivered)),
    }
    rows = _rows(network.station_names, columns)
    if world.sites:
        for b, row in enumerate(rows.values()):
            row |= figures_of_site(world.sites, b, network.power_states[b], world.books.slots)
    return rows


def file_mbps(files: FileTransfers) -> dict[str, Any] | None:
    if not (rates := files.since_warm_up).files:
        return None
    mean = rates.sum_mbps / rates.files
    return {"mean": mean, "p5": rates.quantile_mbps(0.05), "files": rates.files}


def _ratios(sums: np.ndarray, counts: np.ndarray) -> list[float | None]:
    pairs = zip(sums.tolist(), counts.tolist(), strict=True)
    return [total / count if count else None for total, count in pairs]


def _rows(names: list[str], columns: dict[str, Any]) -> dict[str, dict[str, Any]]:
    return {name: {key: each[n] for key, each in columns.items()} for n, name in enumerate(names)}
