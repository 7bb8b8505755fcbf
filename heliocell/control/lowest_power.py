"""In the paper's units `cell` plans for the lowest power level, and then steps up where it pays."""

from heliocell.control.interfaces import PolicyParts
from heliocell.control.messages import StationState
from heliocell.model.network import Network
from heliocell.support.samples import pack_array, unpack_array


def steps_its_power(policy: PolicyParts, network: Network) -> bool:
    """Whether station/sending/power_steps.py picks the stations' power levels."""
    has_only_levels = network.stations_adapt and not network.is_beyond_the_paper
    return policy.chooses_power_level and has_only_levels


def as_the_tiers_see(policy: PolicyParts, network: Network) -> Network:
    return network.at_lowest_power() if steps_its_power(policy, network) else network


def as_reckoned(state: StationState, network: Network) -> StationState:
    """A radio's channels and gains are for full power. This has them at the network's own."""
    if network.power_share == 1:
        return state
    csi = pack_array(network.reckoned_channels(unpack_array(state.csi)))
    gains = None if state.gains is None else network.power_share * state.gains
    return state._replace(csi=csi, gains=gains)
