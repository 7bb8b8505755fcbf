"""What a change does to a network. Faults need nothing here, as they go by a timetable."""

from heliocell.model.network import Network
from heliocell.scenario.changes import new_addresses
from heliocell.scenario.settings.changes import TimedChange
from heliocell.scenario.settings.phones import IpNetwork, overlap


def apply_to_network(change: TimedChange, network: Network) -> None:
    stations = users = slice(None)
    if change.station:
        b = network.station_names.index(change.station)
        stations, users = slice(b, b + 1), network.users_of(b)
    if change.grid_price is not None:
        network.grid_price[stations] = change.grid_price
    if change.drop_price is not None:
        network.drop_price[users] = change.drop_price
    if change.tradeoff is not None:
        network.control = network.control.model_copy(update={"tradeoff": change.tradeoff})
    if change.user:
        _move_addresses(new_addresses(change), change.user, network.gate_addresses)
    if change.record_q and change.every_slots:
        network.q_history_slots[change.record_q] = change.every_slots
    if change.policy or change.prices:
        network.revision += 1


def _move_addresses(new: list[IpNetwork], user: str, phones: dict[str, list[IpNetwork]]) -> None:
    """A core may give one phone what another had. That one has then lost it."""
    for name, own in phones.items():
        phones[name] = [each for each in own if not overlap([each], new)]
    phones[user] = new
