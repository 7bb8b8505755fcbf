"""Learning across missed slots, from a radio that sends only some totals."""

from heliocell.control.messages import UserTotals
from heliocell.control.station.energy.books import StationBooks
from heliocell.control.station.experience import ExperienceQueue
from tests.support.books import Ledger, answer, state


def learned(*slots_and_counts):
    """The slots, arrivals and ACKs from a radio that sends only `user_totals`."""
    books, queue, popped = StationBooks(Ledger()), ExperienceQueue(1), []
    for slot, count in slots_and_counts:
        now = state(slot, user_totals=UserTotals([count], [count], [0]))
        popped += queue.due(now, answer(books, now), [0.0])
    return (
        len(popped),
        sum(each.arrivals[0] for each in popped),
        sum(each.acked[0] for each in popped),
    )


def test_user_totals_alone_are_enough_to_learn_from_a_gap():
    assert learned((0, 0), (10, 4), *((slot, 5) for slot in range(11, 15))) == (14, 5, 5)


def test_totals_that_dip_do_not_replay_the_run():
    assert learned((400, 100), (401, 0), (402, 101), (403, 102)) == (4, 1, 1)
