"""How long large files take to read, and how much memory a whole `simulate` then needs."""

import subprocess
import sys
from statistics import median

import numpy as np
import pandas as pd

from benchmarks.row import Row
from tests.support.processes import HELIOCELL, heliocell
from tests.support.sites import QUIET

REPEATS = 3
READ = """
import sys, time
from heliocell import load_scenario
from heliocell.model.input_files import read_input_files
scenario = load_scenario(sys.argv[1], {sys.argv[2]: sys.argv[3]})
started = time.perf_counter()
read_input_files([scenario])
print(time.perf_counter() - started)
"""
# A child starts with its parent's peak memory, so this small process stands between.
PEAK = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def write_sun(path, years, date_format=None, **options):
    times = pd.date_range("2015-01-01", periods=years * 525_600, freq="min")
    height = np.sin((times.hour * 60 + times.minute - 360) * np.pi / 720).to_numpy().clip(min=0)
    watts = 800 * height * np.random.default_rng(0).uniform(0.3, 1, len(times))
    stamps = times.strftime(date_format) if date_format else np.datetime_as_string(times, "m")
    pd.DataFrame({"time": stamps, "pv_w": watts.round(2)}).to_csv(path, index=False, **options)
    return path


def write_trace(path, counts):
    pd.DataFrame(counts, columns=["ue0", "ue1"]).to_csv(path, index=False)
    return path


def write_prices(path, years):
    """As ENTSO-E exports them, which is the wordiest kind."""
    times = pd.date_range("2015-01-01", periods=years * 35_040 + 1, freq="15min", tz="CET")
    stamps = times.strftime("%d/%m/%Y %H:%M:%S (%Z)")
    columns = {"MTU (CET/CEST)": stamps[:-1] + " - " + stamps[1:], "Area": "BZN|DE-LU"}
    prices = np.random.default_rng(0).normal(90, 50, len(times) - 1).round(2)
    pd.DataFrame(columns | {"Day-ahead Price (EUR/MWh)": prices}).to_csv(path, index=False)
    return path


def scenario_for(key):
    return QUIET if key.startswith("grid.") else "two-stations"


def seconds_to_read(key, path):
    command = [sys.executable, "-c", READ, scenario_for(key), key, path]
    return median(float(subprocess.check_output(command)) for _ in range(REPEATS))


def simulate(key, path):
    """The peak resident MB, and the number of lines of progress."""
    command = [*HELIOCELL, "simulate", scenario_for(key), "--slots=100", f"--set={key}={path}"]
    timed = [sys.executable, "-c", PEAK, *command]
    done = subprocess.run(timed, capture_output=True, text=True, check=True)
    return int(done.stdout) * 1024 / 1e6, done.stderr.count("reading ")


def measure(folder):
    heliocell("simulate", "two-stations", "--slots", 1)  # to compile the kernels
    key, year = "energy.sun", write_sun(folder / "year.csv", 1)
    year_s = seconds_to_read(key, year)
    yield Row("Sun, a year at one minute", year_s, "s", 3)
    yield Row("Sun, a year: simulate's peak", simulate(key, year)[0], "MB", 250)
    write_sun(year, 1, "%d.%m.%Y %H:%M", sep=";", decimal=",")
    yield Row("Sun, a year with decimal commas", seconds_to_read(key, year), "s", 3)
    yield Row("Sun, a year with decimal commas: simulate's peak", simulate(key, year)[0], "MB", 250)
    decade = write_sun(folder / "decade.csv", 10)
    yield Row("Sun, ten years over one", seconds_to_read(key, decade) / year_s, "x", 12)
    peak_mb, lines = simulate(key, decade)
    yield Row("Sun, ten years: simulate's peak", peak_mb, "MB", 1500)
    yield Row("Sun, ten years: lines of progress", lines, at_least=1)
    key, prices = "grid.price_per_kwh", write_prices(folder / "prices.csv", 10)
    heliocell("simulate", QUIET, "--slots", 1)
    yield Row("Prices, ten years of quarter-hours", seconds_to_read(key, prices), "s", 3)
    yield Row("Prices, ten years: simulate's peak", simulate(key, prices)[0], "MB", 300)
    yield Row("One price: simulate's peak", simulate(key, 0.25)[0], "MB")
    key, rng = "traffic.trace", np.random.default_rng(0)
    trace = write_trace(folder / "trace.csv", rng.poisson(0.3, (10**7, 2)))
    yield Row("Trace, 10 million rows of counts", seconds_to_read(key, trace), "s", 10)
    yield Row("Trace, 10 million rows: simulate's peak", simulate(key, trace)[0], "MB")
    write_trace(trace, rng.random((10**7, 2)).round(6))
    yield Row("Trace, 10 million rows of fractions", seconds_to_read(key, trace), "s", 10)
