"""What real packets and a real stack change in a scenario: its defaults, and its rules."""

from typing import Any

from heliocell.scenario.sections import ScenarioSections
from heliocell.scenario.settings.base import USUAL_MOST_BUFFER, KeyProblem
from heliocell.scenario.settings.phones import IpNetwork, overlap
from heliocell.scenario.settings.radio import REAL_STACKS
from heliocell.scenario.settings.stations import User

Key = tuple[str | int, ...]

# Cells with no position are put this far apart, where they do not hear each other.
_APART_M = 10_000


def with_real_defaults(keys: Any) -> Any:
    """A scenario's keys as read, and the defaults that suit IP packets and a real stack."""
    if not isinstance(keys, dict):
        return keys
    radio, stations = _table(keys.get("radio")), _tables(keys.get("station"))
    stack = radio.get("stack")
    has_tun = any("tun" in user for each in stations for user in _tables(each.get("users")))
    if not (has_tun or stack in REAL_STACKS):
        return keys
    usual: dict[str, dict[str, Any]] = {"radio": {}, "traffic": {}}
    if stack in REAL_STACKS:
        usual["radio"] = {"antennas": 1, "rates": "lte"}
        usual["radio"] |= {"signals": "lte"} if "site" in keys else {}
    if stack == "srsran":
        usual["radio"]["bandwidth_mhz"] = 5.0
    else:
        usual["run"] = {"clock": "realtime"}
    slot_ms = radio.get("slot_ms", 1)
    if stack == "gate" and isinstance(slot_ms, int | float) and slot_ms > 0:
        usual["energy"] = {"seconds_per_slot": slot_ms / 1000}  # A real cell draws in real time.
    if "rates" in radio | usual["radio"]:  # TCP sends in bursts.
        usual["traffic"]["buffer"] = USUAL_MOST_BUFFER
    filled = {name: own | _table(keys.get(name)) for name, own in usual.items()}
    keys = keys | {name: own for name, own in filled.items() if _is_table(keys.get(name, {}))}
    if stack == "gate" and stations and stations == keys["station"]:
        keys["station"] = [_placed(station, b) for b, station in enumerate(stations)]
    return keys


def _placed(station: dict[str, Any], number: int) -> dict[str, Any]:
    """Behind a gate, positions are optional. A phone without one is right beside its cell."""
    station = {"position_m": [_APART_M * number, 0], **station}
    users = _tables(station.get("users"))
    if users == station.get("users"):
        station["users"] = [{"position_m": station["position_m"], **user} for user in users]
    return station


def _is_table(value: object) -> bool:
    return isinstance(value, dict)


def _table(value: object) -> dict[str, Any]:
    """What is not a table is left for the validation to refuse."""
    return value if isinstance(value, dict) else {}


def _tables(value: object) -> list[dict[str, Any]]:
    return list(filter(_is_table, value)) if isinstance(value, list) else []


def check_real_packets(scenario: ScenarioSections, users: list[tuple[Key, User]]) -> None:
    """`users` come with their keys. Raises `KeyProblem`."""
    for key, user in users:
        _check_suits_stack(scenario, key, user)
    _check_ports_and_namespaces(users)
    _check_addresses(users)
    stack, clock = scenario.radio.stack, scenario.run.clock
    if stack == "srsran" and clock != "lockstep":
        raise KeyProblem("run.clock", "is set by srsRAN's samples. Remove it")
    if stack != "srsran" and clock != "realtime" and scenario.has_ip_packets:
        raise KeyProblem("run.clock", 'must be "realtime" for real IP packets. Remove it')
    if scenario.radio.has_real_stack and (scenario.channel.file or scenario.channel.address):
        raise KeyProblem("channel", f'cannot be played to stack "{stack}". Remove it')


def _check_suits_stack(scenario: ScenarioSections, key: Key, user: User) -> None:
    radio, kind = scenario.radio, user.real_packets_key
    if radio.has_real_stack and kind != "gate":
        example = 'gate = { address = "172.16.0.2", device = "srs_spgw_sgi" }'
        raise KeyProblem(
            (*key, "gate"),
            f'is missing, and under "{radio.stack}" every user has one. Add {example}',
        )
    if kind == "gate" and not radio.has_real_stack:
        raise KeyProblem((*key, "gate"), 'needs a real stack behind it. Set radio.stack = "gate"')
    if kind and radio.stack == "ns3":
        raise KeyProblem((*key, kind), "cannot pass through ns-3. Remove radio.stack")


def _check_ports_and_namespaces(users: list[tuple[Key, User]]) -> None:
    ports, namespaces = set(), set()
    for key, user in users:
        if user.udp:
            if user.udp.listen in ports or user.udp.listen == user.udp.forward:
                raise KeyProblem((*key, "udp", "listen"), "is used twice. Give it its own port")
            ports.add(user.udp.listen)
        if user.tun:
            if user.tun.namespace in namespaces:
                raise KeyProblem((*key, "tun", "namespace"), "is used twice. Give it its own")
            namespaces.add(user.tun.namespace)


def _check_addresses(users: list[tuple[Key, User]]) -> None:
    taken: dict[str, list[IpNetwork]] = {}
    for key, user in users:
        if phone := user.gate or user.tun:
            own = phone.networks
            if name := next((name for name, each in taken.items() if overlap(own, each)), None):
                problem = f"is {name}'s too. Give each phone its own"
                raise KeyProblem((*key, str(user.real_packets_key), "address"), problem)
            taken[user.name] = own
