"""A Q-table as inspection shows it."""

import numpy as np

from heliocell.control.offers import Situation
from heliocell.control.station.value.phase_tables.keeper import TableKeeper
from heliocell.control.station.value.phase_tables.learning import MEMORY_SAMPLES
from heliocell.control.station.value.phase_tables.solver import QTable
from heliocell.control.tables import ActionValues, ByPhase, UserTables


def user_tables(
    now: Situation, table: QTable, keeper: TableKeeper, user: int, is_on: bool
) -> UserTables:
    """Its `q_factor` is that of sending if the station `is_on`, and else that of idling."""
    timetable, actions = table.timetable, _actions(table)
    by_phase = ByPhase(
        actions=actions,
        backlogs=keeper.bins.packets.astype(np.int64),
        has_signal=[bool(each) for each in timetable.signals.every_period],
        in_signal_slot=timetable.signals.at(now.slot) is not None,
        phase=timetable.phase_of(now.slot),
        column=keeper.bins.nearest(sum(now.queues)),
        backlog=sum(now.queues),
        sleep_depth=now.sleep_depth,
        conserves=now.conserves,
        weight_w=table.weight_w,
        delay_slots=table.delay_slots,
    )
    return UserTables(
        q_factor=actions[timetable.send if is_on else timetable.idle].q_factor,
        potential=table.q_factors[:, : timetable.send + 1].min(axis=1),
        battery_units=np.zeros(0, np.int64),
        step_size=1 / MEMORY_SAMPLES,
        arrival_rate=keeper.arrival_rates[user],
        harvest_rate=0.0,
        convergence=min(table.change, 1),
        by_phase=by_phase,
    )


def _actions(table: QTable) -> list[ActionValues]:
    """Where one is not allowed, its value is finite, and just above that of one that is."""
    timetable, actions = table.timetable, []
    for n, (name, from_depth, _) in enumerate(timetable.actions):
        values = table.q_factors[:, n].copy()
        if (barred := np.isinf(values)).any():
            # An awake station may always idle, and a sleeping one may always wake or else stay.
            other = next(
                m
                for m, each in enumerate(timetable.actions)
                if each.from_depth == from_depth and m != n
            )
            values[barred] = np.nextafter(table.q_factors[:, other][barred], np.inf)
        actions.append(ActionValues(name, from_depth, values, timetable.is_allowed[:, n]))
    return actions
