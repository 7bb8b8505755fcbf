import numpy as np
import pytest

from heliocell.control.station.value.phase_tables.delay_budget import DelayBudget
from heliocell.control.station.value.phase_tables.shelf import QUICKEST_TABLE, SLOWEST_TABLE


def budget_of(limit_slots):
    budget = DelayBudget([0], limit_slots, buffer=1000)
    budget.follow_traffic(np.ones(1), burst_rate=1)
    return budget


def settle(budget):
    """Table 0 has a delay of 10 slots, and each next one a fifth less."""
    solved = {}
    while (number := budget.next_to_solve(solved)) is not None:
        assert number not in solved
        solved[number] = 10 * 0.8**number
    return solved


def test_it_uses_the_quicker_of_the_two_tables_around_its_limit_only_while_in_debt():
    budget = budget_of(9)
    assert len(settle(budget)) < 10
    budget.add([20], [1])
    assert budget.table == 1
    budget.add([0], [2])
    assert budget.table == 0


def test_a_lasting_debt_lowers_its_aim_and_lost_packets_earn_no_credit():
    budget = budget_of(9)
    budget.add([1000], [500])
    settle(budget)
    assert budget.table > 3


@pytest.mark.parametrize(
    ("limit_slots", "table"), [(0.01, QUICKEST_TABLE - 1), (1e9, SLOWEST_TABLE)]
)
def test_it_stops_at_either_end(limit_slots, table):
    settle(budget := budget_of(limit_slots))
    assert budget.table == table
