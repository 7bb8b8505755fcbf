"""Four power levels against one in `dense`, in the paper's units."""

import math
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import fmean

from benchmarks.row import Row
from heliocell import simulate

DENSE, SEEDS = Path(__file__).with_name("dense.toml"), (1, 2, 3)
FOUR = {"radio.power_levels": 4}
CASES = {
    "one level": {},
    "four, the lowest as strong as the one": FOUR | {"radio.tx_power_dbm": 35 + 10 * math.log10(4)},
    "four, the highest as strong as the one": FOUR,
    "one, as strong as the lowest of those": {"radio.tx_power_dbm": 35 - 10 * math.log10(4)},
}


def cost(keys):
    return simulate(DENSE, policy="cell", slots=8000, warmup=2000, overrides=keys).cost


def measure(folder):
    with ProcessPoolExecutor() as pool:
        for loop in ("cluster", "station"):
            for name, keys in CASES.items():
                runs = [keys | {"control.loop": loop, "run.seed": seed} for seed in SEEDS]
                yield Row(f"{loop} loop, {name}: cost", fmean(pool.map(cost, runs)))
