"""Checks a change against its scenario, and puts it in words."""

import math

from heliocell.scenario.failable import find_failable
from heliocell.scenario.sections import ScenarioSections
from heliocell.scenario.settings.changes import TimedChange
from heliocell.scenario.settings.phones import IpNetwork, phone_network, show
from heliocell.support.errors import InputError, find, suggest

_MAX_PRICE = 1e9


def checked(change: TimedChange, scenario: ScenarioSections) -> TimedChange:
    """With its names and defaults in full. Raises `InputError` if it cannot be carried out.

    Only the catalog of policies can check the name of one.
    """
    _check_prices(change, scenario)
    if change.user or change.addresses:
        _check_phone(change, scenario)
    in_full: dict[str, object] = {
        key: find_failable(name, scenario)
        for key, name in (("fail", change.fail), ("restore", change.restore))
        if name
    }
    if change.record_q:
        find(change.record_q, [user.name for user in scenario.users], "user")
        in_full["every_slots"] = change.every_slots or scenario.q_history.every_slots
    elif change.every_slots:
        raise InputError("every_slots goes with record_q, the user whose Q-factors are recorded.")
    if not in_words(change := change.model_copy(update=in_full)):
        raise InputError("Nothing to change. Give a policy, a price, a fault or a phone's address.")
    return change


def planned_changes(scenario: ScenarioSections) -> list[TimedChange]:
    """Those of `run.changes`, in the order in which they are made."""
    changes = (checked(change, scenario) for change in scenario.run.changes or [])
    return sorted(changes, key=lambda change: change.slot)


def in_words(change: TimedChange) -> str:
    parts = [f"policy {change.policy}"] if change.policy else []
    parts += [f"{name} {price:g}" for name, price in change.prices.items()]
    if parts and change.station:
        parts[-1] += f" at {change.station}"
    if change.user:
        parts.append(f"{change.user} at {' and '.join(map(show, new_addresses(change)))}")
    if change.fail:
        parts.append(f"fail {change.fail}")
    if change.restore:
        parts.append(f"restore {change.restore}")
    if change.record_q:
        parts.append(f"record {change.record_q}'s Q-factors every {change.every_slots} slots")
    return ", ".join(parts)


def new_addresses(change: TimedChange) -> list[IpNetwork]:
    try:
        return list(dict.fromkeys(map(phone_network, change.addresses or [])))
    except ValueError as error:
        raise InputError(f"{error}.") from None


def _check_prices(change: TimedChange, scenario: ScenarioSections) -> None:
    for name, price in change.prices.items():
        if not (math.isfinite(price) and 0 <= price <= _MAX_PRICE):
            raise InputError(f"{name} is {price}. Use 0 to {_MAX_PRICE:g}.")
    if not change.station:
        return
    stations = [station.name for station in scenario.stations]
    if change.station not in stations:
        remedy = suggest(change.station, stations)
        raise InputError(f"There is no station {change.station!r}. {remedy}")
    if change.policy or change.tradeoff is not None:
        raise InputError("A policy and its tradeoff are for the whole network. Name no station.")


def _check_phone(change: TimedChange, scenario: ScenarioSections) -> None:
    if not (phones := [user.name for user in scenario.users if user.gate]):
        raise InputError("Only a phone behind a gate has an address to change, and there is none.")
    if not (change.user and change.addresses):
        raise InputError("Give both the user and its address.")
    if change.user not in phones:
        raise InputError(f"There is no phone {change.user!r}. {suggest(change.user, phones)}")
