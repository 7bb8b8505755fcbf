import numpy as np
import pytest

from heliocell import load_scenario
from heliocell.control.station.value.phase_tables.bins import BacklogBins
from heliocell.control.station.value.phase_tables.learning import SEGMENTS, Tries
from heliocell.control.station.value.phase_tables.process import DecisionProcess
from heliocell.control.station.value.phase_tables.solver import solve
from heliocell.control.station.value.phase_tables.timetable import Timetable
from heliocell.model.network import Network
from tests.support.sites import ONE_CELL

BUFFER, RATE, SUCCESS, PACKETS = 8, 0.3, 0.8, 2
LIGHT_ONLY = {
    "site.power": {
        "idle_w": 27.5,
        "active_w": 72.5,
        "load_w": 67.5,
        "sleep": [{"w": 12.5, "wake_ms": 3, "wake_j": 0.02}],
    }
}


def process_of(keys, harm=0.0):
    network = Network.from_scenario(load_scenario(ONE_CELL, LIGHT_ONLY | keys))
    tries = Tries(*np.outer([1, SUCCESS, PACKETS, 1], np.ones(SEGMENTS)), harm * np.ones(SEGMENTS))
    size_chances = np.array([1 - RATE, RATE] + [0] * (BUFFER - 1))
    return DecisionProcess(
        Timetable.of(network, 0, False), BacklogBins(BUFFER), size_chances, tries, 0
    )


def solved(process, weight):
    table, pieces = None, None
    for _ in range(3):  # Each goes on from the last, to settle further than an agent needs.
        pieces = solve(process, weight, table)
        try:
            while True:
                next(pieces)
        except StopIteration as end:
            table = end.value
    return table


def plain_mean_cost(floors_w, weight, loss_w):
    """By backward induction, slot by slot. A mode is awake, asleep, or the slots left to wake."""
    period, x = len(floors_w), np.arange(BUFFER + 1)

    def after_arrivals(value):
        return (1 - RATE) * value + RATE * np.append(value[1:], value[-1] + loss_w)

    ahead, totals = dict.fromkeys(("awake", "asleep", 2, 1), np.zeros(BUFFER + 1)), []
    for slot in reversed(range(3000)):
        floor_w, then = floors_w[slot % period], {m: after_arrivals(v) for m, v in ahead.items()}
        sending_w = np.maximum(72.5 + 67.5 * np.minimum(x / PACKETS, 1), floor_w)
        left = SUCCESS * then["awake"][np.maximum(x - PACKETS, 0)] + (1 - SUCCESS) * then["awake"]
        awake = np.minimum(max(27.5, floor_w) + then["awake"], sending_w + left)
        missed = 1e9 if floor_w else 0
        ahead = {
            "awake": np.minimum(awake, missed + 12.5 + then["asleep"]),
            "asleep": missed + 12.5 + np.minimum(then["asleep"], 20 + then[2]),
            2: missed + 12.5 + then[1],
            1: missed + 12.5 + then["awake"],
        }
        ahead = {mode: value + weight * x for mode, value in ahead.items()}
        totals.append(ahead["awake"][0])
    return (totals[-1] - totals[-1001]) / 1000


@pytest.mark.parametrize("weight", [0.1, 3, 50])
@pytest.mark.parametrize(
    ("signals", "floors_w"),
    [("none", [0]), ({"period_ms": 10, "w": [47.8, 100]}, [47.8, 100] + [0] * 8)],
)
def test_its_mean_cost_is_that_of_plain_backward_induction(signals, floors_w, weight):
    process = process_of({"radio.signals": signals})
    expected = plain_mean_cost(floors_w, weight, process.loss_w(weight))
    assert solved(process, weight).mean_cost == pytest.approx(expected, rel=1e-4)


def test_its_delay_is_the_slope_of_its_mean_cost():
    process = process_of({})
    process.loss_w = lambda weight: 500
    low, high = solved(process, 3), solved(process, 3.001)
    assert (high.mean_cost - low.mean_cost) / 0.001 == pytest.approx(
        RATE * low.delay_slots, rel=1e-3
    )


def test_it_keeps_out_of_the_phases_in_which_it_would_harm_its_neighbours():
    def phases_that_send(harm):
        process = process_of({}, harm)
        best = solved(process, 30).q_factors[:, : process.timetable.send + 1, 2].argmin(axis=1)
        return set(np.flatnonzero(best == process.timetable.send))

    busy = np.isin(np.arange(20), [5, 6, 7])
    assert phases_that_send(0.0) - phases_that_send(5.0 * busy) == {5, 6, 7}
