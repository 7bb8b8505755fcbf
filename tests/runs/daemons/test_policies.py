import pytest

from heliocell import simulate
from tests.support.paths import EXAMPLES
from tests.support.processes import heliocell_json

UNEVEN = {"station.bs1.battery": 500, "radio.sinr_threshold": 3}
CROWDS = {"layout.stations": 3, "layout.users_per_station": 5, "traffic.rate": 0.1}


@pytest.mark.parametrize(
    ("policy", "keys"),
    [
        ("cell", UNEVEN),
        pytest.param("patient:Patient", {}, marks=pytest.mark.slow),
        pytest.param("cell", CROWDS, marks=pytest.mark.slow),
        pytest.param("baseline1", {}, marks=pytest.mark.slow),
        pytest.param("baseline2", {"radio.beams": "slnr"}, marks=pytest.mark.slow),
        pytest.param("maxweight", {"radio.beams": "mrt"}, marks=pytest.mark.slow),
    ],
)
def test_daemons_decide_as_simulate_does(monkeypatch, policy, keys):
    monkeypatch.syspath_prepend(EXAMPLES)
    name = "paper19" if keys is CROWDS else "lab4"
    settings = [f"--set={key}={value}" for key, value in keys.items()]
    ran = heliocell_json("run", name, "--policy", policy, "--slots", 400, *settings, cwd=EXAMPLES)
    assert ran["digest"] == simulate(name, policy=policy, slots=400, overrides=keys).digest
