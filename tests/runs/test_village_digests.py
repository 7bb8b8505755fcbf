"""A released scenario in watts keeps its decisions and its books, under each unchanged policy."""

import json

import pytest

from heliocell import simulate
from tests.support.paths import DATA, EXAMPLES
from tests.support.sites import IDEAL_VILLAGE, SOUND_GRID

# From commit 6a4539b, whose planner trusted the grid.
RELEASED = json.loads((DATA / "digests-2.json").read_text())
# Two dear evenings, a day of sun, and the outage, which the battery covers.
OUTAGE = {"energy.start": "12-09 12:00", "energy.seconds_per_slot": 600, "site.battery_wh": 8000}
STRETCHES = {
    "battery first": OUTAGE | {"site.dispatch": "battery-first", "site.start_percent": 75},
    # With the village's own weight on delay, `paper` and `maxweight` would never send.
    "planned": OUTAGE | {"site.dispatch": "planned", "cost.weight": 5},
}
PLUG_INS = {"napper": f"{EXAMPLES / 'napper.py'}:Napper"}
BOOKS = ("load_kwh", "grid_kwh", "stored_kwh", "bill", "dark_hours")


def figures(stretch, policy, loop):
    keys = STRETCHES[stretch] | SOUND_GRID | {"control.loop": loop}
    result = simulate(IDEAL_VILLAGE, policy=PLUG_INS.get(policy, policy), slots=240, overrides=keys)
    return result.digest, {name: result.site[name] for name in BOOKS}


@pytest.mark.parametrize("case", RELEASED)
def test_simulate_gives_the_released_figures(case):
    digest, books = figures(*case.split(", "))
    assert digest == RELEASED[case]["digest"]
    assert books == pytest.approx({name: RELEASED[case][name] for name in BOOKS}, rel=1e-6)
