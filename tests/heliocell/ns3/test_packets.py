from types import SimpleNamespace

import numpy as np

from heliocell import load_scenario
from heliocell.model.books import Books
from heliocell.model.network import Network
from heliocell.ns3.packets import PacketTracker
from tests.support.sites import ONE_CELL


def test_a_file_is_lost_with_any_packet_that_the_stack_passes_over_or_turns_away():
    scenario = load_scenario(ONE_CELL, {"traffic.process": "files", "traffic.file_kb": 3})
    books, tracker = Books(Network.from_scenario(scenario), scenario), PacketTracker(1, 1)
    slots = {0: (8, 7, []), 3: (0, 0, [0, 1]), 4: (0, 0, [3, 4]), 6: (0, 0, [5, 6])}
    for slot, (arrivals, admitted, numbers) in slots.items():
        tti = SimpleNamespace(admitted=[admitted], delivered=[(0, n) for n in numbers])
        tracker.book(slot, np.array([arrivals]), tti, books)
    rates = books.files.whole_run
    assert (rates.files, rates.lost, rates.sum_mbps) == (4, 2, 24 / 3 + 24 / 6)
    assert books.user_delays.p95_slots() == [6]
