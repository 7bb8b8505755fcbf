import pytest

from heliocell.control.prices import LEVELS
from heliocell.control.station.sending.acks import AckMemory, Attempt
from heliocell.control.station.sending.options import PhasePrices


def test_a_failure_leaves_a_floor_that_fades_unless_acks_come_late():
    prompt, late = AckMemory(1), AckMemory(1)
    prompt.hear(0, True)
    for memory in (prompt, late):
        memory.attempt = Attempt(1, 0, True, room=4, priced_success=0.5)
        memory.hear(1, False)
    assert (prompt.floors, late.floors) == ([9], [0])
    for slot in range(2, 30):
        prompt.hear(slot, False)
    assert prompt.floors == [0]


@pytest.mark.parametrize(("was_acked", "quiet_levels"), [(True, 12), (False, 2)])
def test_acks_show_how_often_the_neighbours_are_silent(was_acked, quiet_levels):
    memory, prices = AckMemory(1), PhasePrices([list(range(len(LEVELS)))], [], 1.0)
    for slot in range(200):
        memory.attempt = Attempt(slot, 0, False, room=4, priced_success=0.5)
        memory.hear(slot, was_acked or slot == 0)
    assert memory.expected(prices, in_turn=False).interference[0].count(0) == quiet_levels
