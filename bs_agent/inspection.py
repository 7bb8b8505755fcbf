"""What an agent shows of its station, and of why that was on or off."""

import grpc

from bs_agent.conserving import conserving_view
from bs_agent.supply import LinkedSupply
from heliocell.control.station.core import StationSnapshot
from heliocell.control.station.explanation import explain
from heliocell.model.commands import Source
from heliocell.model.site.power_states import PowerStateMachine
from heliocell.runtime.services import not_yet
from heliocell.support.errors import find
from heliocell.wire.books import write_books
from heliocell.wire.refusal import Refusal
from heliocell.wire.roster import Roster
from heliocell.wire.v1.inspect_pb2 import (
    Amount,
    Explanation,
    Rest,
    StationRequest,
    StationView,
    UserTerm,
)
from heliocell.wire.verdicts import explain_rest, explain_verdict


def station_view(last: StationSnapshot, supply: LinkedSupply) -> StationView:
    cells, books, served = last.learner.cells, last.books, last.command.transmission
    decider = "station" if cells.network.control.loop == "station" else "cm"
    view = StationView(
        name=cells.network.station_names[cells.stations.start],
        grid_price=cells.grid_price.item(0),
        drop_prices=cells.network.drop_price[cells.users].tolist(),
        source=Source(last.command.source).name.lower(),
        user=cells.network.user_names[cells.users][served.user] if served else "",
        decided_by="alone" if last.was_alone else decider,
        battery_units=last.charge.level if last.charge.level >= 0 else None,
        capacity_units=int(cells.network.battery[cells.stations][0]),
        soc_percent=supply.soc_percent,
        harvest_w=supply.harvest_w,
        why_on_grid=supply.why_on_grid,
        queues=last.queues.tolist(),
        slots=books.slots,
        harvested_units=books.harvested_units,
        active_slots=books.battery_slots + books.grid_slots,
        grid_slots=books.grid_slots,
        alone_slots=books.alone_slots,
        conserves=last.command.conserves,
        conserving=conserving_view(supply.controller, last),
    )
    if report := supply.books():
        view.books.CopyFrom(write_books(report))
    if site := supply.controller:
        view.ClearField("battery_units")
        if site.moment:
            view.stored_wh, view.energy_price_per_kwh = site.moment.stored_wh, site.price_per_kwh
        if site.load_w is not None:
            view.load_w = site.load_w
    return view


def explanation(last: StationSnapshot, roster: Roster, request: StationRequest) -> Explanation:
    """Why the station was on or off in its last slot, in the station loop."""
    network = last.learner.cells.network
    station = find(request.station, network.station_names, "station")
    require_own(station, last, roster, request.station)
    if last.bid is None:
        raise not_yet()
    why = explain(last.sending, network, last.bid, last.command.transmission)
    view = explain_verdict(network, station, last.run, last.bid.slot + 1, why.verdict)
    if not view.on and (rest := rest_of(last)):
        view.reason = explain_rest(rest, int(last.queues.sum()))
    elif last.bid.offer and why.verdict.user is None:
        view.reason = (
            "Off: it offered to send, but this slot's channels are too poor for that to pay."
        )
    terms = zip(
        network.user_names[network.users_of(station)], why.weights, why.success, strict=True
    )
    view.users.extend(UserTerm(user=name, weight=w, success=s) for name, w, s in terms)
    harms = [Amount(station=network.station_names[b], value=v) for b, v in why.harms.items()]
    if why.outside_harm:
        harms.append(Amount(station="(other clusters)", value=why.outside_harm))
    view.harms.extend(sorted(harms, key=lambda amount: -amount.value))
    return view


def rest_of(last: StationSnapshot) -> Rest | None:
    """How the station rested in its last slot, if it chose to offer nothing."""
    if not (last.bid and last.bid.is_holding):
        return None
    cells, command = last.learner.cells, last.command
    rest = Rest(from_depth=max(last.sleep_depth, 0), to_depth=max(command.rest, 0))
    radio = PowerStateMachine(states := cells.network.power_states[command.station])
    radio.depth = min(rest.from_depth, states.deepest)
    radio.conserves = radio.is_told_to_conserve = command.conserves
    rest.state = radio.step(command.slot, command.rest, wants_to_send=False).name
    if (wait_slots := last.learner.planned_wait_slots(0)) is not None:
        rest.planned_wait_ms = wait_slots * cells.network.radio.slot_ms
    return rest


def require_own(station: int, last: StationSnapshot, roster: Roster, asked_for: str) -> None:
    if station != last.learner.cells.stations.start:
        home = roster.agents[station]
        raise Refusal(
            grpc.StatusCode.NOT_FOUND, f"{asked_for!r} is at {home.label}, {home.address}."
        )
