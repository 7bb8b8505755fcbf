"""What the dashboard and the report show of a user's Q-factors through time."""

from heliocell.control.q_history import NEARLY_SETTLED, SHORT_QUEUE, QHistory
from heliocell.support.arrays import Floats

# Whole tables are too many lines, so these columns of the first row stand for them.
SHOWN_QUEUES = (1, 2, 4, SHORT_QUEUE)
WHAT_IS_SHOWN = (
    "Each line is Q(so many packets waiting) − Q(none), with an empty battery or in phase 0. "
    "It also moves with each slot's pattern and other queues."
)


def shown_lines(history: QHistory) -> dict[int, Floats]:
    """By the packets waiting. Only differences between Q-factors mean anything."""
    tables = history.q_factors
    return {q: tables[:, 0, q] - tables[:, 0, 0] for q in SHOWN_QUEUES if q < tables.shape[2]}


def settling_words(history: QHistory) -> str:
    if not len(history.slots):
        return "No table has been recorded. Only some policies have any."
    if (since := history.settled_at) is not None:
        return f"Nearly settled since slot {since:,}."
    if (moving := history.convergence[-1]) >= NEARLY_SETTLED:
        return f"Not settled: it still moves by {100 * moving:.3g}% of its range."
    return "Not settled: it has not yet kept its level for long."
