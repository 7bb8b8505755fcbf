"""Builds a station's engine from parts. No other file here asks what kind of scenario this is."""

from collections.abc import Callable

from heliocell.control.interfaces import Agent, Cells, PolicyParts, is_pattern_fixed
from heliocell.control.lowest_power import steps_its_power
from heliocell.control.station.cluster_loop import BiddingCore
from heliocell.control.station.core import StationCore
from heliocell.control.station.energy.books import StationBooks
from heliocell.control.station.energy.interface import EnergyPart
from heliocell.control.station.energy.metered_battery import MeteredBattery
from heliocell.control.station.energy.metered_site import MeteredSite
from heliocell.control.station.energy.supply import Supply
from heliocell.control.station.energy.units import UnitEnergy
from heliocell.control.station.engine import StationEngine
from heliocell.control.station.orders import OrderWriter
from heliocell.control.station.sending.acks import AckMemory, FailureFloors, PricedInterference
from heliocell.control.station.sending.fixed_rate import FixedRate
from heliocell.control.station.sending.link_adaptation import LinkAdaptation
from heliocell.control.station.sending.margins import Margins
from heliocell.control.station.sending.power_steps import PowerSteps
from heliocell.control.station.sending.sender import Sender
from heliocell.control.station.sending.station_link import Link, LinkKnowledge
from heliocell.control.station.station_loop import DecidingCore
from heliocell.control.station.value.at_once import AlwaysOn, AtOnce
from heliocell.control.station.value.cell_tables.agent import CellAgent
from heliocell.control.station.value.cycle import Cycle
from heliocell.control.station.value.phase_tables.rule import ByQFactors
from heliocell.control.station.value.station_value import Value
from heliocell.control.station.value.waiting import RuleAgent, WaitingRule
from heliocell.model.network import Network
from heliocell.scenario.schema import Scenario

# Each is a policy of this name, with `cell`'s beams, rates and power levels.
WAITING_RULES: dict[str, type[WaitingRule]] = {
    "always-on": AlwaysOn,
    "at-once": AtOnce,
    "cycle": Cycle,
}
# With one MCS, a margin can only make a station wait for a better channel, which may never come.
_MOST_MARGIN_DB, _MOST_MARGIN_WITH_ONE_MCS_DB = 20.0, 3.0


def build_engine(
    policy: PolicyParts, value: Value, supply: Supply, site: EnergyPart | None = None
) -> StationEngine:
    """`site` is the planner of a site in watts, which its `supply` keeps informed."""
    network, station, users = value.agent.cells.network, value.station, value.user_count
    margins = Margins(users, _most_margin_db(network))
    known = LinkKnowledge(network, station, margins, _interference(network)(users))
    return StationEngine(
        energy=site or UnitEnergy(network.battery.item(station)),
        value=value,
        sending=Sender(policy, _link(policy, value.agent, known)),
        books=StationBooks(supply, network.units_at_full_power),
        orders=OrderWriter(network, users),
    )


def switch_policy(engine: StationEngine, policy: PolicyParts, agent: Agent) -> None:
    """The station keeps all that it knows of its link and its energy."""
    engine.value.adopt(agent)
    engine.sending.adopt(policy, _link(policy, agent, engine.sending.link.known))


def core_class(network: Network) -> type[StationCore]:
    return DecidingCore if network.control.loop == "station" else BiddingCore


def emulated_supply(
    scenario: Scenario, station: int, warn: Callable[[str], None]
) -> tuple[MeteredBattery | MeteredSite, MeteredSite | None]:
    """The `supply` and the `site` of a station that reads the emulator's meter. A site is both."""
    site = MeteredSite(scenario, station, warn) if scenario.site else None
    return site or MeteredBattery(scenario.battery_units(station)), site


def cell_agent(cells: Cells) -> Agent:
    """Tables over the battery are for one packet in a slot, with no sleep and no limit on delay."""
    network, rates = cells.network, cells.network.mcs_table
    is_one_packet = rates is None or (rates.packets == (1,) and network.radio.power_levels == 1)
    if is_one_packet and not _sends_in_batches(network):
        return CellAgent(cells)
    return RuleAgent(cells, ByQFactors)


def has_own_choices(agent: Agent) -> bool:
    """Whether a station adds anything to its CM's choice of a user and a beam."""
    network = agent.cells.network
    return network.stations_adapt or network.beams == "joint" or isinstance(agent, RuleAgent)


def only_picks_user_and_beam(policy: PolicyParts, agent: Agent) -> bool:
    """Whether that is all that a station of the station loop does, with no margin to learn."""
    network = agent.cells.network
    return not (
        has_own_choices(agent) or is_pattern_fixed(policy, network) or _most_margin_db(network)
    )


def _link(policy: PolicyParts, agent: Agent, known: LinkKnowledge) -> Link:
    network = known.network
    if network.is_beyond_the_paper or isinstance(agent, RuleAgent):
        return LinkAdaptation(known, bids_to_bsc=network.control.loop == "cluster")
    return PowerSteps(known) if steps_its_power(policy, network) else FixedRate(known)


def _interference(network: Network) -> type[PricedInterference]:
    if network.prices_follow_batches:
        return FailureFloors
    return AckMemory if _sends_in_batches(network) else PricedInterference


def _sends_in_batches(network: Network) -> bool:
    """Sleep or a delay limit gives stations a reason to."""
    return network.counts_watts or network.has_delay_limit


def _most_margin_db(network: Network) -> float:
    """There is no need of one where an SINR that was taken to be enough always is."""
    radio = network.radio
    if not (radio.has_imperfect_csi or radio.stack != "emulator" or network.has_own_radio):
        return 0.0
    has_choice = len(network.mcs_table_of(0).packets) > 1
    return _MOST_MARGIN_DB if has_choice else _MOST_MARGIN_WITH_ONE_MCS_DB
