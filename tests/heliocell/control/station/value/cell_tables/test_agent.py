import numpy as np
import pytest

from heliocell import Cells
from heliocell.control.interfaces import Experience
from heliocell.control.station.value.cell_tables.agent import CellAgent
from tests.support import plain


@pytest.mark.parametrize("keys", [{}, {"energy__battery": 500}, {"layout__users_per_station": 5}])
def test_cell_s_quick_quote_is_its_report(keys):
    network, rng = plain.network_of("paper19", layout__stations=2, **keys), np.random.default_rng(5)
    agent = CellAgent(Cells(network, slice(1, 2)))
    for battery in [*range(7), 33, 34, 260, 499, 500]:
        queues = rng.integers(0, 4, agent.cells.user_count) ** 2
        report = agent.report(np.array([battery]), queues)
        expected = report.on_price[0], report.dtx_weight.tolist(), report.schedule_weight.tolist()
        assert agent.quote(battery, queues.tolist()) == expected


def test_in_a_hurry_cell_solves_in_pieces_and_comes_to_the_same_tables():
    calm, hurried = (CellAgent(Cells(plain.network_of(), slice(0, 1))) for _ in range(2))
    seen, before = (
        Experience([1, 0], [1], [True, False], [True, False], [0, 0]),
        calm.quote(0, [3, 1]),
    )
    for _ in range(8):
        calm.learn_from(seen, slot_ms=0)
        hurried.learn_from(seen, slot_ms=1)
    quotes = []
    for _ in range(7):
        quotes.append(hurried.quote(0, [3, 1]))
        hurried.learn_from(seen, slot_ms=1)
    assert quotes == [before] * 5 + [calm.quote(0, [3, 1])] * 2 and quotes[-1] != before
