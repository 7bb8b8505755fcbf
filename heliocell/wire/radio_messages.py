"""The cores' radio messages as protobuf, and back."""

import numpy as np

from heliocell.control.messages import Command, SlotsPowered, StationState, Transmission
from heliocell.support.errors import Note
from heliocell.wire.arrays import (
    are_finite,
    checked_deadline,
    checked_numbers,
    pack_samples,
    unpack_beam,
    unpack_gains,
    unpack_samples,
)
from heliocell.wire.shapes import StationShape
from heliocell.wire.v1.radio_pb2 import FromRadio, FromStation


def write_state(state: StationState) -> FromRadio:
    message = FromRadio(run=state.run, slot=state.slot)
    body = message.state
    body.deadline_ms, body.csi = state.deadline_ms, pack_samples(state.csi)
    body.queues.extend(state.queues)
    body.arrivals.extend(state.arrivals)
    body.last_source = state.last_source  # type: ignore[assignment]
    body.last_user, body.last_ack = state.last_user, state.last_ack
    if state.powered is not None:
        body.powered.battery, body.powered.grid = state.powered
    if state.gains is not None:
        body.gains.extend(state.gains.ravel().tolist())
    return message


def read_state(message: FromRadio, shape: StationShape, note: Note) -> StationState:
    """Raises `ValueError` for a state that cannot be used."""
    body, powered = message.state, None
    if not message.run:
        raise ValueError("the run has no name")
    csi = unpack_samples(body.csi, shape.csi, "csi")
    if not are_finite(body.csi):
        note("nan_channel", "NaN or infinity in the CSI counts as zero")
        csi = np.where(np.isfinite(csi), csi, 0)
    if body.HasField("powered"):
        powered = SlotsPowered(body.powered.battery, body.powered.grid)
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
    )


def write_command(command: Command) -> FromStation:
    message = FromStation(run=command.run, slot=command.slot)
    body = message.command
    body.source = command.source  # type: ignore[assignment]
    if command.transmission:
        body.user, body.beam = command.transmission.user, pack_samples(command.transmission.beam)
    return message


def read_command(message: FromStation, station: int) -> Command:
    body = message.command
    transmission = Transmission(body.user, unpack_beam(body.beam)) if body.source else None
    return Command(station, message.run, message.slot, body.source, transmission)
