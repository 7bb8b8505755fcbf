"""One user's learned tables, as inspection shows them."""

from typing import NamedTuple

from heliocell.support.arrays import Bools, Floats, Ints


class ActionValues(NamedTuple):
    name: str
    from_depth: int  # the power state that has this action: 0 is awake
    q_factor: Floats  # as the table's own
    is_allowed: Bools  # by row


class ByPhase(NamedTuple):
    """The rest of a table whose rows are the phases of a period. It is for the whole station."""

    actions: list[ActionValues]
    backlogs: Ints  # that each column stands for
    has_signal: list[bool]  # by phase
    # Where the station was when it last went by a table.
    in_signal_slot: bool  # even of a signal that does not come in every period
    phase: int
    column: int
    backlog: int
    sleep_depth: int
    conserves: bool
    weight_w: float  # of a waiting packet
    delay_slots: float  # the mean that the table leads to


class UserTables(NamedTuple):
    """Tables are [battery level, queue length], with the station's other queues as they are.

    With `by_phase`, they are [phase, bin of the station's backlog].
    """

    q_factor: Floats
    potential: Floats
    battery_units: Ints
    step_size: float
    arrival_rate: float
    harvest_rate: float
    convergence: float
    by_phase: ByPhase | None = None
