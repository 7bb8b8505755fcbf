import numpy as np
import pytest

from heliocell import InputError, QHistory, Simulation, load_scenario
from heliocell.control import q_history
from heliocell.control.q_history import QRecorder, stacked
from heliocell.control.tables import UserTables
from heliocell.model.network import Network
from tests.support.paths import DATA

RECORDING = {"q_history.users": ["ue1"], "q_history.every_slots": 10}


def recorded(slots, shape_at):
    recorder = QRecorder(Network.from_scenario(load_scenario("lab4", RECORDING)), ["ue0", "ue1"])
    for slot in range(1, slots + 1):
        table = np.full(shape_at(slot), float(slot))
        recorder.add(slot, lambda user, table=table: UserTables(table, table, [], 0, 0, 0, 0.5))
    return stacked("ue1", recorder.samples("ue1"))


@pytest.mark.parametrize("policy", ["paper", "cell"])
def test_each_table_is_that_of_its_slot(policy):
    simulation, seen = Simulation(load_scenario("lab4", RECORDING | {"control.policy": policy})), []
    for _ in range(3):
        for _ in range(10):
            simulation.step()
        seen.append(simulation.tables("ue1").q_factor.copy())
    history = simulation.q_history("ue1")
    assert history.slots.tolist() == [10, 20, 30] and np.array_equal(history.q_factors, seen)
    assert not np.array_equal(seen[0], seen[2])
    with pytest.raises(InputError, match=r"not recorded.*q_history\.users"):
        simulation.q_history("ue0")


@pytest.mark.parametrize(("limit", "most"), [("MOST_TABLES", 8), ("MOST_BYTES", 8 * 6 * 8)])
def test_a_full_history_is_thinned_evenly_and_still_covers_the_run(monkeypatch, limit, most):
    monkeypatch.setattr(q_history, limit, most)
    history = recorded(1000, lambda slot: (2, 3))
    assert (
        history.slots.tolist()
        == history.q_factors[:, 0, 0].tolist()
        == [160, 320, 480, 640, 800, 960]
    )


def test_a_smaller_table_is_padded_with_nan():
    tables = recorded(20, lambda slot: (slot // 10, 2)).q_factors
    assert np.array_equal(tables, [[[10, 10], [np.nan] * 2], [[20, 20]] * 2], equal_nan=True)


@pytest.mark.parametrize(
    ("moves", "levels", "since"),
    [
        ([0] * 9, [5] * 9, 10),
        ([0, 0.2, 0.009] + [0] * 6, [5] * 9, 30),
        ([0] * 8 + [0.01], [5] * 9, None),
        ([0] * 9, [9, 8, 7, 5, 5, 5, 50, 5, 5], 40),  # One table that is far out does not count.
        ([0] * 9, [2**n for n in range(9)], None),
    ],
)
def test_a_table_has_settled_once_it_is_solved_and_keeps_its_level(moves, levels, since):
    tables = 100 + np.array(levels)[:, None, None] * np.arange(3.0)
    assert QHistory("u", np.arange(10, 100, 10), tables, np.array(moves)).settled_at == since


def test_format_1_opens_whole_and_damage_is_named(tmp_path):
    history = QHistory.read(DATA / "q-history-1/ue1.npz")
    assert (history.user, history.slots.tolist()) == ("ue1", [10, 20, 30])
    assert history.q_factors.shape == (3, 5, 16) and history.convergence.shape == (3,)
    history._replace(user="../a b").save(tmp_path)
    (file,) = tmp_path.iterdir()
    assert np.array_equal(QHistory.read(file).q_factors, history.q_factors)
    file.write_bytes(file.read_bytes()[:200])
    with pytest.raises(InputError, match="is damaged"):
        QHistory.read(file)
