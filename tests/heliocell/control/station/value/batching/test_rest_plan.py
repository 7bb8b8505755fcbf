import pytest

from heliocell import load_scenario
from heliocell.control.station.value.batching.rest_plan import plan_rest
from heliocell.model.commands import AWAKE
from heliocell.model.network import Network
from tests.support.sites import IDEAL_VILLAGE

NETWORK = Network.from_scenario(load_scenario(IDEAL_VILLAGE))
DRAW = NETWORK.power_states[0]
LIGHT, DEEP = 1, 2


@pytest.mark.parametrize(
    ("price_per_w", "longest", "depth"),
    [(0, 99, AWAKE), (99, 2, AWAKE), (99, 10, LIGHT), (99, 45, DEEP)],
)
def test_it_rests_as_deeply_as_pays_and_as_the_limit_allows(price_per_w, longest, depth):
    plan = plan_rest(DRAW, 0.2, 1, price_per_w, longest)
    assert plan == (depth, longest if price_per_w else 0)
