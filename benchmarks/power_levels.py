"""Four power levels against one in `dense`, in the paper's units."""

import math
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import fmean

import numpy as np

from benchmarks.row import Row
from heliocell import simulate
from heliocell.analysis.confidence import half_width

DENSE, SEEDS = Path(__file__).with_name("dense.toml"), (1, 2, 3)
FOUR = {"radio.power_levels": 4}
SLOTS, STATIONS = 8000, 19


def cases(folder):
    """A unit is the lowest level's energy, so there is more than one way to compare."""
    harvest = np.random.default_rng(0).random((SLOTS, STATIONS)) < 0.5
    for units in (1, 4):
        np.savetxt(folder / f"{units}.csv", units * harvest, "%d", ",")
    one, quarters = ({"energy.trace": str(folder / f"{units}.csv")} for units in (1, 4))
    return {
        "one level": one,
        "four, the same peak and energy": FOUR
        | quarters
        | {"energy.battery": 16, "cost.grid_price": 5},
        "four, the same unit": FOUR | one | {"radio.tx_power_dbm": 35 + 10 * math.log10(4)},
        "four, the same keys": FOUR | one,
    }


def cost(keys):
    return simulate(DENSE, policy="cell", slots=SLOTS, warmup=2000, overrides=keys).cost


def measure(folder):
    with ProcessPoolExecutor() as pool:
        for loop in ("cluster", "station"):
            for name, keys in cases(folder).items():
                runs = [keys | {"control.loop": loop, "run.seed": seed} for seed in SEEDS]
                costs = list(pool.map(cost, runs))
                yield Row(f"{loop} loop, {name}: cost", fmean(costs))
                yield Row(f"{loop} loop, {name}: its 95% interval", half_width(costs))
