"""How near `cell` comes to a lone cell's least power, and that a looser limit never costs more."""

import json
from concurrent.futures import ProcessPoolExecutor
from itertools import pairwise

from benchmarks.row import Row
from heliocell import load_scenario, simulate
from heliocell.analysis.least_power import least_power
from heliocell.scenario.loading import parse_value
from tests.support.paths import DATA
from tests.support.sites import IDEAL_VILLAGE, ONE_CELL

OTHER_POWER = {
    "idle_w": 30,
    "active_w": 70,
    "load_w": 40,
    "sleep": [{"w": 8, "wake_ms": 3, "wake_j": 0.03}],
}
OTHER_CELLS = [
    ({"traffic.rate": 1.0}, (2, 6, 30)),
    ({"traffic.rate": 0.15, "radio.signals": "nr"}, (4, 8, 25)),
    ({"traffic.rate": 0.1, "radio.signals": {"preset": "nr", "period_ms": 80}}, (7, 15, 45)),
    ({"traffic.rate": 0.6, "radio.signals.period_ms": 40}, (4, 12, 40)),
    ({"traffic.rate": 0.5, "radio.signals": "lte"}, (1.5, 4)),
    ({"traffic.rate": 0.2, "traffic.process": "files", "traffic.file_kb": 9}, (4, 12)),
    ({"traffic.rate": 0.2, "site.power": OTHER_POWER, "site.fixed_w": 10}, (2, 5, 15)),
]
LOOSER_MS = (3, 5, 10, 20, 50, 100, 500, 2000)
ON_THE_GRID = {"site.panel_wp": 0, "site.battery_wh": 0, "grid.outages": []}
LOOSENED = {
    "one cell": (ONE_CELL, {"run.slots": 20_000}),
    "village": ("village", ON_THE_GRID | {"run.slots": 11_520}),
    "village with no signals": (IDEAL_VILLAGE, ON_THE_GRID | {"run.slots": 11_520}),
}


def reference_cases():
    for case in json.loads((DATA / "cell-values.json").read_text()):
        pairs = (each.split("=") for each in case["keys"])
        keys = {key: parse_value(value) for key, value in pairs}
        for limit_ms, least_w in case["least_w"].items():
            yield "reference", keys, float(limit_ms), least_w


def other_cases():
    for keys, limits_ms in OTHER_CELLS:
        for limit_ms, least_w in least_power(
            load_scenario(ONE_CELL, keys), limits_ms
        ).least_w.items():
            yield "other", keys, limit_ms, least_w


def run(scenario, keys, limit_ms):
    return simulate(scenario, overrides=keys | {"cost.delay_limit_ms": limit_ms})


def measure(folder):
    cases = [*reference_cases(), *other_cases()]
    with ProcessPoolExecutor() as pool:
        runs = [pool.submit(run, ONE_CELL, keys, limit_ms) for _, keys, limit_ms, _ in cases]
        for (kind, keys, limit_ms, least_w), job in zip(cases, runs, strict=True):
            name, result = f"{kind} {keys}, {limit_ms:g} ms", job.result()
            yield Row(
                f"{name}: above {least_w:.4g} W",
                100 * (result.site["load_w"] / least_w - 1),
                "%",
                at_most=3,
            )
            yield Row(
                f"{name}: above the limit",
                100 * (result.mean_delay_ms / limit_ms - 1),
                "%",
                at_most=5,
            )
        for name, (scenario, keys) in LOOSENED.items():
            runs = [pool.submit(run, scenario, keys, limit_ms) for limit_ms in LOOSER_MS]
            watts = [job.result().site["load_w"] for job in runs]
            for limit_ms, each in zip(LOOSER_MS, watts, strict=True):
                yield Row(f"{name}, {limit_ms} ms", each, "W")
            rise = max(100 * (looser / tighter - 1) for tighter, looser in pairwise(watts))
            yield Row(f"{name}: greatest rise with a looser limit", rise, "%", at_most=0)
