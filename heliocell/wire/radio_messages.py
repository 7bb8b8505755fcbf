"""The cores' radio messages as protobuf, and back."""

import numpy as np

from heliocell.control.messages import (
    Command,
    SlotsPowered,
    StandingOrder,
    StationState,
    Transmission,
    UserTotals,
)
from heliocell.model.commands import STAY_ACTIVE
from heliocell.support.errors import Note
from heliocell.support.samples import are_finite, pack_array, unpack_array
from heliocell.wire.arrays import (
    checked_deadline,
    checked_numbers,
    checked_samples,
    unpack_gains,
)
from heliocell.wire.shapes import StationShape
from heliocell.wire.v1.radio_pb2 import FromRadio, FromStation


def write_state(state: StationState) -> FromRadio:
    message = FromRadio(run=state.run, slot=state.slot)
    body = message.state
    body.deadline_ms, body.csi = state.deadline_ms, state.csi
    body.queues.extend(state.queues)
    body.arrivals.extend(state.arrivals)
    body.last_source = state.last_source  # type: ignore[assignment]
    body.last_user, body.last_ack = state.last_user, state.last_ack
    if state.last_on_order:
        body.last_on_order = True
    if state.sleep_depth:
        body.sleep_depth = state.sleep_depth
    if state.is_last_before_pause:
        body.is_last_before_pause = True
    if state.powered is not None:
        powered = body.powered
        powered.battery, powered.grid, powered.battery_history = state.powered
    if state.user_totals is not None:
        totals = body.user_totals
        totals.arrived.extend(state.user_totals.arrived)
        totals.acked.extend(state.user_totals.acked)
        totals.failed.extend(state.user_totals.failed)
    if state.gains is not None:
        body.gains.extend(state.gains.ravel().tolist())
    return message


def read_state(message: FromRadio, shape: StationShape, note: Note) -> StationState:
    """Raises `ValueError` for a state that cannot be used."""
    body, powered, user_totals = message.state, None, None
    if not message.run:
        raise ValueError("the run has no name")
    csi = checked_samples(body.csi, shape.csi, "csi")
    if not are_finite(csi):
        note("nan_channel", "NaN or infinity in the CSI counts as zero")
        samples = unpack_array(csi)
        csi = pack_array(np.where(np.isfinite(samples), samples, 0))
    if body.sleep_depth > shape.sleep_depths:
        raise ValueError(f"there is no depth of sleep {body.sleep_depth}")
    if body.HasField("powered"):
        slots = body.powered
        powered = SlotsPowered(slots.battery, slots.grid, slots.battery_history)
    if body.HasField("user_totals"):
        totals = body.user_totals
        user_totals = UserTotals(
            checked_numbers(totals.arrived, shape.users, "user_totals.arrived"),
            checked_numbers(totals.acked, shape.users, "user_totals.acked"),
            checked_numbers(totals.failed, shape.users, "user_totals.failed"),
        )
    return StationState(
        message.run,
        message.slot,
        checked_deadline(body.deadline_ms),
        csi,
        checked_numbers(body.queues, shape.users, "queues"),
        checked_numbers(body.arrivals, shape.users, "arrivals"),
        body.last_source,
        body.last_user,
        body.last_ack,
        powered,
        unpack_gains(body.gains, shape.users, shape.stations),
        user_totals,
        body.last_on_order,
        body.sleep_depth,
        body.is_last_before_pause,
    )


def write_command(command: Command) -> FromStation:
    message = FromStation(run=command.run, slot=command.slot)
    body = message.command
    body.source = command.source  # type: ignore[assignment]
    if command.site_source:
        body.site_source = command.site_source  # type: ignore[assignment]
    if command.transmission:
        body.user, body.beam, body.rung, joint = command.transmission
        for user, beam in joint:
            body.joint.add(user=user, beam=beam)
    if command.rest:
        body.sleep_depth, body.stays_active = max(command.rest, 0), command.rest == STAY_ACTIVE
    if command.conserves:
        body.conserves = True
    if command.order:
        order = body.order
        order.slots, order.source = command.order.slots, command.order.source  # type: ignore[assignment]
        order.marks.extend(command.order.marks)
        order.empty_battery_marks.extend(command.order.empty_battery_marks)
        if command.order.turns:
            order.turns.extend(command.order.turns)
    return message


def read_command(message: FromStation, station: int) -> Command:
    body = message.command
    transmission = order = None
    if body.source:
        joint = tuple((each.user, each.beam) for each in body.joint)
        transmission = Transmission(body.user, body.beam, body.rung, joint)
    if body.HasField("order"):
        sent = body.order
        marks = sent.marks[:], sent.empty_battery_marks[:]
        order = StandingOrder(sent.slots, sent.source, *marks, sent.turns[:])
    rest = STAY_ACTIVE if body.stays_active else body.sleep_depth
    return Command(
        station,
        message.run,
        message.slot,
        body.source,
        transmission,
        order,
        body.site_source,
        rest,
        body.conserves,
    )
