"""What a reader of a run's figures should know before trusting them."""

from collections.abc import Iterator
from typing import Any

from heliocell.model.network import Network
from heliocell.results.delay_limits import MissedLimit
from heliocell.results.result import Result
from heliocell.scenario.schema import Scenario

# A shorter run is mostly start-up, and nobody reads it for its figures.
_FEWEST_SLOTS = 500
_MOST_STILL_QUEUED = 0.1
_MOST_PASSED_OPEN = 0.01
_MOST_GAP_SHARE = 0.01
_DAYS_TO_LEARN = 3
_MOST_LIMITS_NAMED = 3


def is_backlogged(result: Result) -> bool:
    """A large buffer hides an overload, as it loses nothing for a long time."""
    packets = result.packets
    return (
        result.slots >= _FEWEST_SLOTS
        and packets["queued"] > _MOST_STILL_QUEUED * packets["arrived"]
    )


def cautions(
    scenario: Scenario, network: Network, result: Result, missed: list[MissedLimit]
) -> Iterator[str]:
    yield from _scenario_cautions(scenario, network)
    for name, own in result.by_station.items():
        if own.get("meter"):
            yield from _meter_cautions(name, own["load_w"], own["meter"])
    if not scenario.is_beyond_the_paper or result.slots < _FEWEST_SLOTS:
        return
    packets = result.packets
    if (result.passed_open or 0) > _MOST_PASSED_OPEN * packets["arrived"]:
        unpaid = ", and the modelled watts leave them out" if result.watts == "modelled" else ""
        yield f"Many packets passed an open gate. The policy did not hold them{unpaid}."
    if is_backlogged(result):
        remedy = (
            "Lower the traffic."
            if result.active_share > 0.5
            else "Raise cost.weight, so that the policy sends more."
        )
        yield (
            f"{packets['queued'] / packets['arrived']:.0%} of the packets were still queued at the "
            f"end, and the delay covers only the rest. {remedy}"
        )
    for each in missed[:_MOST_LIMITS_NAMED]:
        yield _missed_limit(network, result, each)
    if len(missed) > _MOST_LIMITS_NAMED:
        yield f"In all, {len(missed):,} stations or users missed their delay limits."
    if result.site and result.site["stations"]:
        yield from _site_cautions(scenario, network, result)


def _scenario_cautions(scenario: Scenario, network: Network) -> Iterator[str]:
    radio, is_measured = scenario.radio, scenario.channel.file or scenario.channel.address
    if radio.csi_age_slots and radio.doppler_hz is None and not is_measured:
        yield "Without radio.doppler_hz the fading is new in every slot, so late CSI tells nothing."
    if not radio.signals and any(power.deepest for power in network.power_states):
        yield (
            "The stations may sleep and send no signals, so no phone could find such a cell. "
            'Set radio.signals, as to "nr".'
        )
    for b, station in enumerate(scenario.stations if scenario.site else ()):
        site = scenario.site_of(b)
        has_battery = site.battery_wh or station.telemetry
        if site.conserve and not (has_battery and site.dispatch == "planned"):
            lack = 'site.dispatch = "battery-first"' if has_battery else "no battery"
            yield f"With {lack}, {station.name} has no plan, so site.conserve is never used."
            return


def _meter_cautions(name: str, load_w: float | None, meter: dict[str, Any]) -> Iterator[str]:
    if meter["gap_hours"] > _MOST_GAP_SHARE * meter["hours"]:
        share, late = meter["gap_hours"] / meter["hours"], ""
        if meter["late_kwh"]:
            late = f", but for {meter['late_kwh']:.3g} kWh that its counter showed afterwards"
        yield (
            f"The meter of {name} gave no reading for {share:.0%} of the time. "
            f"Its kWh and bill leave that out{late}."
        )
    if load_w is not None and load_w < meter["modelled_w"] / 2:
        yield (
            f"The meter of {name} shows under half of what site.power gives. "
            "Check its unit, and that it sees the whole site on the grid as on the battery."
        )


def _missed_limit(network: Network, result: Result, missed: MissedLimit) -> str:
    station = network.station_names[missed.station]
    name, key = station, "cost.delay_limit_ms"
    if missed.user is not None:
        name, key = network.user_names[missed.user], "its own delay_limit_ms"
    delay = f"The mean delay of {name} is"
    if not missed.has_delivered:
        delay = f"No packet of {name} was delivered, and the mean wait so far is"
    words = f"{delay} {missed.delay_ms:,.1f} ms. That is above {key}, which is {missed.limit_ms:g}."
    if missed.delay_ms <= missed.limit_ms:
        words = f"{name} lost its packets and was delivered none, so {key} was not met."
    if hours := result.by_station[station].get("conserve_hours"):
        relaxed_ms = network.conserving_limit_ms[missed.station]
        then = f", when the limit was {relaxed_ms:g}" if relaxed_ms > missed.limit_ms else ""
        words += f" But {station} conserved for {hours:,.1f} h{then}."
    return words


def _site_cautions(scenario: Scenario, network: Network, result: Result) -> Iterator[str]:
    site = result.site
    assert site
    is_learning = "planned" in site["dispatch"] and "history" in site["forecast"]
    if is_learning and site["harvest_kwh"] and site["hours"] < 24 * _DAYS_TO_LEARN:
        yield "The planner expects no sun until it has seen some, so its first day's bill is high."
    for b, draw in enumerate(network.power_states):
        if (power := scenario.site_of(b).power) and power.slope and draw.load_w > draw.active_w:
            yield (
                f"At radio.tx_power_dbm, {network.station_names[b]} draws {draw.load_w:,.0f} W "
                f"more than its {draw.active_w:g} W. Is that too much power for its site.power?"
            )
            return
