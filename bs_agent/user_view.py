"""What an agent shows of a user's Q-factors."""

import asyncio
from collections.abc import Awaitable, Callable
from functools import partial

import grpc
import numpy as np
from google.protobuf.internal.containers import RepeatedCompositeFieldContainer

from bs_agent.inspection import require_own
from heliocell.control.station.core import StationSnapshot
from heliocell.control.tables import ActionValues, ByPhase, UserTables
from heliocell.model.commands import AWAKE
from heliocell.support.arrays import Bools, Floats
from heliocell.support.errors import find
from heliocell.wire.refusal import Refusal
from heliocell.wire.roster import Roster
from heliocell.wire.v1.inspect_pb2 import PhaseView, Row, UserRequest, UserView

FillTables = Callable[[], Awaitable[None]]

_VALUES_AT_ONCE = 1600


class StillSolving(Refusal):
    def __init__(self) -> None:
        super().__init__(
            grpc.StatusCode.FAILED_PRECONDITION,
            "The station has yet to solve its Q-factors. Until it has, it sends at once.",
        )


async def user_view(
    last: StationSnapshot, roster: Roster, policy_name: str, request: UserRequest
) -> UserView:
    view = UserView()
    fill_tables = begin_user_view(view, last, roster, policy_name, request)
    await fill_tables()
    return view


def begin_user_view(
    view: UserView, last: StationSnapshot, roster: Roster, policy_name: str, request: UserRequest
) -> FillTables:
    """Take the tables as they are now. What is returned writes them out, between later slots."""
    cells, network = last.learner.cells, last.learner.cells.network
    k = find(request.user, network.user_names, "user")
    station = int(network.station_of[k])
    require_own(station, last, roster, request.user)
    is_given = request.HasField("pattern")
    on = network.pattern_of(request.pattern.on) if is_given else usual_pattern(last)
    user = k - cells.users.start
    tables, success = last.learner.tables_under(user, last.queues, on)
    if tables is None and policy_name != "cell":  # That has tables in every scenario.
        raise Refusal(
            grpc.StatusCode.FAILED_PRECONDITION,
            f"The policy {policy_name} has no tables of Q-factors. "
            "Inspect the user's station to see why it is on or off.",
        )
    if tables is None:
        raise StillSolving
    view.run, view.slot, view.policy = last.run, last.slots_done, policy_name
    view.user, view.station = request.user, network.station_names[station]
    view.pattern.extend(np.array(network.station_names)[on].tolist())
    view.success, view.toll = success, last.tolls[user]
    view.step_size, view.convergence = tables.step_size, tables.convergence
    view.arrival_rate, view.harvest_rate = tables.arrival_rate, tables.harvest_rate
    if by_phase := tables.by_phase:
        view.rows, view.row, view.queue = "phase", by_phase.phase, by_phase.column
        view.by_phase.CopyFrom(_phase_view(by_phase, network.radio.slot_ms))
        actions = by_phase.actions
    else:
        level = int(np.abs(tables.battery_units - max(last.charge.level, 0)).argmin())
        view.rows, view.row, view.queue = "battery", level, int(last.queues[user])
        view.battery_units.extend(tables.battery_units.tolist())
        actions = _off_and_on(last, user, on, tables)
    view.battery_level = view.row
    return partial(_fill_tables, view, tables, actions)


def usual_pattern(last: StationSnapshot) -> Bools:
    """The last slot's, with this station on."""
    on = last.pattern.copy()
    on[last.command.station] = True
    return on


def _phase_view(by_phase: ByPhase, slot_ms: float) -> PhaseView:
    return PhaseView(
        backlogs=by_phase.backlogs.tolist(),
        signal_phases=np.flatnonzero(by_phase.has_signal).tolist(),
        phase=by_phase.phase,
        column=by_phase.column,
        backlog=by_phase.backlog,
        sleep_depth=max(by_phase.sleep_depth, 0),
        in_signal_slot=by_phase.in_signal_slot,
        weight_w=by_phase.weight_w,
        planned_delay_ms=by_phase.delay_slots * slot_ms,
        conserves=by_phase.conserves,
    )


def _off_and_on(
    last: StationSnapshot, user: int, on: Bools, tables: UserTables
) -> list[ActionValues]:
    """`tables` are under the pattern `on`. The other action's have the station switched."""
    station, switched = last.command.station, on.copy()
    switched[station] = not on[station]
    if (other := last.learner.tables_under(user, last.queues, switched)[0]) is None:
        return []
    pair = (other, tables) if on[station] else (tables, other)
    always = np.ones(len(tables.q_factor), np.bool_)
    return [
        ActionValues(name, AWAKE, each.q_factor, always)
        for name, each in zip(("off", "on"), pair, strict=True)
    ]


async def _fill_tables(view: UserView, tables: UserTables, actions: list[ActionValues]) -> None:
    await fill_rows(view.q_factor, tables.q_factor)
    await fill_rows(view.potential, tables.potential)
    for name, from_depth, q_factor, is_allowed in actions:
        listed = view.actions if from_depth == AWAKE else view.by_phase.sleeping_actions
        action = listed.add(name=name, from_depth=from_depth, is_allowed=is_allowed.tolist())
        await fill_rows(action.q_factor, q_factor)


async def fill_rows(rows: "RepeatedCompositeFieldContainer[Row]", table: Floats) -> None:
    step = max(_VALUES_AT_ONCE // table.shape[1], 1)
    for first in range(0, len(table), step):
        await asyncio.sleep(0)  # All of them together would take several slots.
        for values in table[first : first + step].tolist():
            rows.add(values=values)
