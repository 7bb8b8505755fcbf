"""A lab from Python: how soon it is ready, and what a call to it takes."""

import time
from statistics import median

import numpy as np

import heliocell
from benchmarks.row import Row
from benchmarks.startup import compile_bytecode


def launch_s():
    started = time.perf_counter()
    with heliocell.launch("lab4"):
        return time.perf_counter() - started


def calls_ms(call, count=300):
    def once():
        started = time.perf_counter()
        call()
        return 1000 * (time.perf_counter() - started)

    return [once() for _ in range(count)]


def measure(folder):
    compile_bytecode()
    launch_s()  # It compiles the kernels, if they are not yet.
    times = [launch_s() for _ in range(5)]
    yield Row('launch("lab4"), until ready: median', median(times), "s", 5)
    yield Row('launch("lab4"), until ready: slowest', max(times), "s")
    for scenario in ("lab4", "village"):
        with heliocell.launch(scenario) as lab:
            lab.run_to(200)
            times = calls_ms(lambda: lab.q_factors("ue0"))
            yield Row(f"q_factors on {scenario}: median", median(times), "ms", 10)
            yield Row(f"q_factors on {scenario}: p99", float(np.quantile(times, 0.99)), "ms")
            yield Row(f"step on {scenario}: median", median(calls_ms(lab.step, 50)), "ms")
