import pytest
from hypothesis import given
from hypothesis import strategies as st

from heliocell.model.real_queues import RealQueue, RealQueues
from heliocell.results.summary import summarise
from heliocell.scenario.loading import load_scenario
from tests.support.scripted_cell import scripted_cell

# A slot carries 3,000 bytes. It draws 100 W to send, and 50 W more if it is full.
KEYS = {
    "radio.rates": [{"sinr_db": -60, "packets": 2}],
    "traffic.buffer": 8,
    "traffic.rate": 1,
    "run.warmup": 0,
    "site.power": {"idle_w": 10, "active_w": 100, "load_w": 50},
}


class Cell:
    """Its first user's packets are real, and its second's are emulated."""

    def __init__(self, keys=None):
        self.scenario = load_scenario("two-users", KEYS | (keys or {}))
        self.world, self.step = scripted_cell(self.scenario)
        self.delivered = []
        self.queue = RealQueue(
            self.scenario.traffic, self.delivered.append, lambda: self.world.slot
        )
        self.world.real_queues = RealQueues({0: self.queue}, user_count=2)

    def put(self, *sizes):
        for size in sizes:
            self.queue.put(bytes(size), size)

    def count(self, name):
        return getattr(self.world.books.users, name)[0]

    def sizes_sent_in_a_slot(self):
        self.delivered.clear()
        self.step(0)
        return list(map(len, self.delivered))


def test_a_packet_takes_airtime_by_its_size_from_the_slot_after_it_came():
    cell = Cell()
    cell.put(100, 100, 100, 1500, 1500, 6000, 40)
    slots = [cell.sizes_sent_in_a_slot() for _ in range(5)]
    assert slots == [[], [100, 100, 100, 1500], [1500], [], [6000, 40]]
    assert cell.count("delay_slots") == 4 * 1 + 2 + 2 * 4
    by_user = summarise(cell.scenario, cell.world).by_user["ue0"]
    assert by_user["throughput_mbps"] == pytest.approx(
        8 * 9340 / 5000 / cell.scenario.radio.slot_ms
    )


def test_airtime_that_finds_no_packet_is_not_kept_for_the_next():
    cell = Cell()
    cell.put(10)
    cell.step(None)
    cell.put(3001)
    assert [cell.sizes_sent_in_a_slot() for _ in range(3)] == [[10], [], [3001]]


def test_a_small_packet_fills_little_of_a_slot():
    cell = Cell({"energy.seconds_per_slot": 3600})
    cell.put(300)
    cell.step(None)
    cell.step(0)
    assert cell.world.sites.counts.load_wh[0] == pytest.approx(10 + 100 + 50 * 300 / 3000)


def test_an_open_queue_lets_go_of_what_it_held_and_holds_nothing_more():
    cell = Cell()
    cell.put(1)
    cell.step(None)
    cell.put(2)
    cell.queue.set_open(True)
    cell.put(*range(3, 20))
    assert list(map(len, cell.delivered)) == list(range(1, 20))
    cell.step(None)
    assert (cell.count("delivered"), cell.count("delay_slots")) == (19, 1)
    assert cell.queue.passed_while_open == 19


def test_a_dark_site_loses_its_real_packets():
    cell = Cell({"grid.connected": False})
    cell.put(5, 5)
    assert [cell.sizes_sent_in_a_slot() for _ in range(2)] == [[], []]
    assert cell.count("dropped_in_dark") == 2 and not len(cell.queue)


@given(
    st.lists(st.tuples(st.lists(st.integers(2, 4000), max_size=12), st.booleans(), st.booleans()))
)
def test_packets_add_up_and_keep_their_order_within_the_buffer(slots):
    cell, number = Cell(), 0
    for sizes, is_served, is_open in slots:
        cell.queue.set_open(is_open)
        for size in sizes:
            cell.queue.put((number := number + 1).to_bytes(2), size)
        assert len(cell.queue) <= 8
        assert cell.step(0 if is_served else 1).arrivals[0] == len(sizes)
    assert cell.delivered == sorted(set(cell.delivered))
    assert cell.count("delivered") == len(cell.delivered)
    assert cell.count("arrived") == number
    assert number == cell.count("delivered") + cell.count("dropped") + cell.world.queues[0]
