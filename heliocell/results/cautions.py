"""What a reader of a run's figures should know before trusting them."""

from collections.abc import Iterator

from heliocell.model.network import Network
from heliocell.results.result import Result
from heliocell.scenario.schema import Scenario

# A shorter run is mostly start-up, and nobody reads it for its figures.
_FEWEST_SLOTS = 500
_MOST_STILL_QUEUED = 0.1
_DAYS_TO_LEARN = 3


def is_backlogged(result: Result) -> bool:
    """A large buffer hides an overload, as it loses nothing for a long time."""
    packets = result.packets
    return (
        result.slots >= _FEWEST_SLOTS
        and packets["queued"] > _MOST_STILL_QUEUED * packets["arrived"]
    )


def cautions(scenario: Scenario, network: Network, result: Result) -> Iterator[str]:
    radio, is_measured = scenario.radio, scenario.channel.file or scenario.channel.address
    if radio.csi_age_slots and radio.doppler_hz is None and not is_measured:
        yield "Without radio.doppler_hz the fading is new in every slot, so late CSI tells nothing."
    if not scenario.is_beyond_the_paper or result.slots < _FEWEST_SLOTS:
        return
    limit_ms, packets = scenario.cost.delay_limit_ms, result.packets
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
    if limit_ms and (result.mean_delay_ms or 0) > limit_ms:
        yield f"The mean delay is above cost.delay_limit_ms, which is {limit_ms:g}."
    if result.site and result.site["stations"]:
        yield from _site_cautions(scenario, network, result)


def _site_cautions(scenario: Scenario, network: Network, result: Result) -> Iterator[str]:
    site = result.site
    assert site
    if site["dark_hours"]:
        hour_ms = 3600 / scenario.energy.seconds_per_slot * scenario.radio.slot_ms
        yield (
            f"An hour of the sites' day is {hour_ms:,.0f} ms of the radio's, so the delay and the "
            "loss understate the dark hours."
        )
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
