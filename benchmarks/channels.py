"""What moving channels and late CSI cost, what the margins win back, and what joint beams gain."""

from concurrent.futures import ProcessPoolExecutor
from itertools import product
from pathlib import Path
from statistics import fmean
from unittest.mock import patch

from benchmarks.row import Row
from heliocell import simulate
from heliocell.analysis.confidence import half_width
from heliocell.control.station.sending.margins import Margins

DENSE = Path(__file__).with_name("dense.toml")
MUNICH = Path(__file__).parents[2] / "shared/channels/munich.toml"
LOOPS, AGES_SLOTS, DOPPLERS_HZ = ("cluster", "station"), (0, 1, 4, 16), (5, 30, 100)
RUN = {"control.policy": "cell", "run.slots": 5000, "run.warmup": 1000}


def cost(scenario, keys):
    return simulate(scenario, overrides=RUN | keys).cost


def village_w(keys, learns_margins):
    with patch.object(Margins, "hear", Margins.hear if learns_margins else lambda *_: None):
        result = simulate("village", slots=5760, overrides=keys)
    return result.site["load_w"], result.mean_delay_ms


def cost_without_margins(scenario, keys):
    with patch.object(Margins, "hear", lambda *_: None):
        return cost(scenario, keys)


def late_csi(pool):
    runs = {}
    for loop, age in product(LOOPS, AGES_SLOTS):
        keys = {"control.loop": loop, "radio.csi_age_slots": age}
        for doppler_hz in DOPPLERS_HZ:
            name, moving = (
                f"{loop} loop, age {age}, {doppler_hz} Hz",
                {"radio.doppler_hz": doppler_hz},
            )
            runs[f"crowded, {name}"] = pool.submit(cost, "crowded", keys | moving)
            if (loop, age) == ("station", 4):
                runs[f"crowded, {name}, no margins"] = pool.submit(
                    cost_without_margins, "crowded", keys | moving
                )
        if MUNICH.exists():
            runs[f"Munich, {loop} loop, age {age}"] = pool.submit(cost, MUNICH, keys)
    return (Row(f"{name}: cost", run.result()) for name, run in runs.items())


def margins(pool):
    keys = {"radio.doppler_hz": 30, "radio.csi_age_slots": 4}
    cases = list(product(LOOPS, (False, True)))
    runs = [pool.submit(village_w, keys | {"control.loop": loop}, learns) for loop, learns in cases]
    for (loop, learns), run in zip(cases, runs, strict=True):
        name = f"village, {loop} loop, {'margins' if learns else 'no margins'}"
        yield Row(f"{name}: load", run.result()[0], "W")
        yield Row(f"{name}: delay", run.result()[1], "ms")


def joint_beams(pool):
    for policy in ("paper", "cell"):
        costs = {}
        for beams in ("slnr", "joint"):
            keys = {
                "control.policy": policy,
                "radio.beams": beams,
                "run.slots": 12_000,
                "run.warmup": 3000,
            }
            runs = [keys | {"run.seed": seed} for seed in (1, 2, 3)]
            costs[beams] = list(pool.map(cost, [DENSE] * 3, runs))
            yield Row(f"dense, {policy}, {beams}: cost", fmean(costs[beams]))
        gains = [100 * (1 - joint / slnr) for slnr, joint in zip(*costs.values(), strict=True)]
        yield Row(f"dense, {policy}: joint beams save", fmean(gains), "%")
        yield Row(f"dense, {policy}: its 95% interval", half_width(gains), "%")


def measure(folder):
    with ProcessPoolExecutor() as pool:
        for part in (joint_beams, late_csi, margins):
            yield from part(pool)
