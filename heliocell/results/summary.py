"""Works out a run's figures from its books."""

import dataclasses
import math
from typing import TYPE_CHECKING

import numpy as np

from heliocell.model.delays import p95_place
from heliocell.model.network import Network
from heliocell.model.queue_cost import queue_cost
from heliocell.results.breakdown import by_station, by_user, file_mbps
from heliocell.results.cautions import cautions
from heliocell.results.delay_limits import missed_limits
from heliocell.results.result import Result
from heliocell.results.site import signals_missed, site_figures
from heliocell.scenario.schema import Scenario
from heliocell.scenario.settings.radio import RadioSettings
from heliocell.support.arrays import Floats, Ints

if TYPE_CHECKING:
    from heliocell.model.books import Tally
    from heliocell.model.queues import UserCounts
    from heliocell.model.world import World

# A run is overloaded if it loses more than this share of its packets, other than in the dark.
OVERLOAD_LOSS = 0.02


def summarise(scenario: Scenario, world: "World") -> Result:
    network, counted = world.network, world.books.counted()
    missed = missed_limits(network, counted.users)
    result = dataclasses.replace(
        overall_figures(scenario, world),
        by_user=by_user(world, counted, _delivered_bytes(scenario, world, counted.users)),
        by_station=by_station(world, counted),
        file_mbps=file_mbps(world.books.files),
        signals_missed=signals_missed(world.sites, network.power_states) if world.sites else None,
        delay_limit_met=not missed if network.has_delay_limit else None,
    )
    return dataclasses.replace(result, cautions=list(cautions(scenario, network, result, missed)))


def overall_figures(scenario: Scenario, world: "World") -> Result:
    """Only those of the whole network, which are quick enough to work out between two slots."""
    network, books = world.network, world.books
    counted, periods = books.counted(), books.periods()
    users, stations = counted.users, counted.stations
    delivered = int(users.delivered.sum())
    delay_slots = int(users.delay_slots.sum()) / delivered if delivered else None
    delivered_bits = 8 * int(_delivered_bytes(scenario, world, users).sum())
    counted_ms = counted.slots * network.radio.slot_ms
    grid_share = _per_slot(stations.grid_slots, counted)
    grid_units = _per_slot(stations.grid_units, counted)
    arrived = max(int(users.arrived.sum()), 1)
    loss_rate = int(users.dropped.sum()) / arrived
    return Result(
        scenario=scenario.source,
        policy=scenario.control.policy,
        beams=beams_in_use(network),
        loop=scenario.control.loop,
        seed=scenario.run.seed,
        slots=books.slots,
        warmup=books.slots - counted.slots,
        stations=network.station_count,
        users=network.user_count,
        cost=_cost(network, counted, counted),
        mean_queue=_per_slot(users.queued_slots, counted),
        mean_delay_slots=delay_slots,
        mean_delay_ms=None if delay_slots is None else delay_slots * network.radio.slot_ms,
        p95_delay_ms=p95_place(counted.by_delay) * network.radio.slot_ms if delivered else None,
        throughput_mbps=delivered_bits / (1000 * counted_ms) if counted_ms else None,
        loss_rate=loss_rate,
        worst_user_loss_rate=float((users.dropped / users.arrived.clip(min=1)).max()),
        overloaded=int((users.dropped - users.dropped_in_dark).sum()) > OVERLOAD_LOSS * arrived,
        grid_share=grid_share,
        grid_dbm=grid_dbm(network.radio, grid_units / network.units_at_full_power),
        active_share=_per_slot(stations.active_slots, counted),
        packets=_sums(books.users, "arrived", "delivered", "dropped")
        | {"queued": world.packets_inside},
        energy=_sums(books.stations, "harvested", "used", "spilled")
        | {"stored": int(world.battery.sum())},
        scheduled_slots=dict(
            zip(network.user_names, books.users.scheduled_slots.tolist(), strict=True)
        ),
        trend={
            "cost": [_cost(network, each, counted) for each in periods],
            "mean_queue": [_per_slot(each.users.queued_slots, each) for each in periods],
            "harvest_rate": [_per_slot(each.stations.harvested, each) for each in periods],
            "grid_share": [_per_slot(each.stations.grid_slots, each) for each in periods],
        },
        planned_slots=scenario.run.slots,
        trend_slots=[each.slots for each in periods],
        real_batteries={
            network.station_names[b]: {
                "battery_slots": int(books.stations.active_slots[b] - books.stations.grid_slots[b]),
                "grid_slots": int(books.stations.grid_slots[b]),
            }
            for b in np.flatnonzero(world.real_battery)
        },
        site=site_figures(world.sites, books) if world.sites else None,
        watts=_source_of_watts(scenario),
        passed_open=world.real_queues.passed_while_open if network.radio.has_real_stack else None,
        stack=dict(world.stack.counts) if world.stack else None,
        digest=books.digest,
        simulated_seconds=books.slots * network.radio.slot_ms / 1000,
    )


def beams_in_use(network: Network) -> str:
    """In the station loop, a station that may do more than match its user steers by prices."""
    is_priced = network.control.loop == "station" and network.beams != "mrt"
    return "priced" if is_priced else network.beams


def grid_dbm(radio: RadioSettings, share: float) -> float | None:
    """From the share of its full power that a station takes from the grid, on average."""
    return radio.tx_power_dbm + 10 * math.log10(share) if share else None


def _cost(network: Network, totals: "Tally", whole: "Tally") -> float:
    """Per station and slot. The delay objective takes λ from the arrivals over `whole`."""
    rate = whole.users.arrived / max(whole.slots, 1)
    total = total_cost(network, totals.users, totals.paid, rate)
    return total / (max(totals.slots, 1) * network.station_count)


def total_cost(network: Network, users: "UserCounts", paid: float, rate: Floats) -> float:
    """Summed over stations and slots. Only the delay objective uses the arrival `rate` [K]."""
    if network.cost.objective == "outage":
        holding = network.queue_weight @ users.outage_slots
    else:
        holding = queue_cost(network.cost, 1, network.queue_weight, rate)[:, 1] @ users.queued_slots
    return float(holding + paid)


def _delivered_bytes(scenario: Scenario, world: "World", users: "UserCounts") -> Ints:
    packet_bytes = world.stack.packet_bytes if world.stack else scenario.traffic.packet_bytes
    return np.where(world.real_queues.is_emulated, users.delivered * packet_bytes, users.real_bytes)


def _source_of_watts(scenario: Scenario) -> str | None:
    if not scenario.site:
        return None
    has_meters = all(each.telemetry and each.telemetry.load_signal for each in scenario.stations)
    return "metered" if has_meters or scenario.radio.stack == "srsran" else "modelled"


def _per_slot(counts: np.ndarray, totals: "Tally") -> float:
    return float(counts.mean() / max(totals.slots, 1))


def _sums(counts: tuple[np.ndarray, ...], *names: str) -> dict[str, int]:
    return {name: int(getattr(counts, name).sum()) for name in names}
