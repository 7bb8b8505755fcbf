import csv
from statistics import fmean, stdev
from types import SimpleNamespace

import pytest

from heliocell import load_scenario, simulate
from testbed.studies.compare import compare_within, to_json
from testbed.studies.curve import curve_rows, exact_delays_ms, limits_around
from testbed.studies.curve_plot import plot_curves
from tests.support.processes import heliocell, heliocell_json
from tests.support.sites import IDEAL_VILLAGE, ONE_CELL, SOUND_GRID, mean_w

# The battery lasts for a part of the run, and one policy empties it where the other does not.
WITH_BATTERY = SOUND_GRID | {"run.slots": 400, "site.battery_wh": 200, "grid.price_per_kwh": 0.4}
BRIEFLY = ["--policy", "always-on,cell", "--slots", 400, "--seeds", 2, "--workers", 1]


def test_a_row_sets_a_rival_against_cell_seed_by_seed_and_no_run_is_repeated():
    jobs = []
    here = SimpleNamespace(map=lambda job, items: jobs.extend(items) or list(map(job, items)))
    entrants = [
        load_scenario(ONE_CELL, WITH_BATTERY | {"control.policy": name})
        for name in ("always-on", "cell")
    ]
    entries = compare_within(entrants, 2, [20, 10], here)
    rows = curve_rows({ms: to_json(each, by_cost=False) for ms, each in entries.items()}, {})
    assert len(jobs) == 2 + 2 * 2
    rival, cell, *_ = rows
    assert (cell["policy"], cell["delay_limit_ms"], rival["met"]) == ("cell", 10, True)

    def bill(run):
        return run.site["bill"] + 0.4 * (0.1 - run.site["stored_kwh"])

    pairs = [
        [
            simulate(each, seed=seed, overrides=row["tuned"])
            for each, row in zip(entrants, rows, strict=False)
        ]
        for seed in (1, 2)
    ]
    for key, above, figure in (("mean_w", "w", mean_w), ("equal_charge_bill", "bill", bill)):
        assert rival[key] == pytest.approx(fmean(figure(own) for own, _ in pairs))
        percents = [100 * (figure(own) / figure(base) - 1) for own, base in pairs]
        assert rival[f"{above}_above_cell_percent"] == pytest.approx(fmean(percents))
        width = 12.706 * stdev(percents) / 2**0.5
        assert rival[f"{above}_above_cell_percent_ci95"] == pytest.approx(width, rel=1e-3)
    assert rival["equal_charge_bill"] > rival["bill"]


def test_the_usual_limits_lie_around_the_scenarios_own():
    assert limits_around(load_scenario(ONE_CELL)) == [10, 2, 5, 20]
    assert exact_delays_ms(load_scenario(IDEAL_VILLAGE), [10]) == []


def test_a_point_that_misses_its_limit_is_hollow():
    usual = {"policy": "cycle", "mean_w": 30, "mean_w_ci95": None, "mean_delay_ms_ci95": 1}
    points = ((9, True), (4, False), (None, True))
    rows = [usual | {"mean_delay_ms": ms, "met": met} for ms, met in points]
    (panel,) = plot_curves(rows, {5: 28, 9: 27}, "").axes
    hollow, filled = panel.collections[-1].get_facecolors()
    assert min(hollow) == 1 > min(filled)
    assert panel.get_legend_handles_labels()[1] == ["cycle", "least possible"]


@pytest.mark.slow
def test_several_limits_give_a_table_and_a_figure_with_the_least_power(tmp_path):
    limits = ["--delay-ms", "10,3", "--delay-ms", 5]
    report = heliocell_json("compare", ONE_CELL, *BRIEFLY, *limits, "--out", tmp_path)
    assert report["delay_ms"] == report["policies"][1]["tuned"]["cost.delay_limit_ms"] == 10
    with (tmp_path / "compare.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert [float(row["mean_w"]) for row in rows] == [row["mean_w"] for row in report["curve"]]
    assert [round(float(row["least_w"]), 1) for row in rows[::2]] == [43.0, 38.1, 34.2]
    assert report["plot"] == str(tmp_path / "compare.png")
    assert (tmp_path / "compare.png").read_bytes().startswith(b"\x89PNG")


def test_one_limit_shows_the_watts_and_writes_nothing():
    shown = heliocell("compare", ONE_CELL, *BRIEFLY).stdout
    assert "Load (W)" in shown and "Bill above cell" in shown and "compare.csv" not in shown


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["lab4", "--out", "unused"], "Give limits"),
        ([ONE_CELL, "--delay-ms", "5,nan"], "'nan' is not a number"),
        ([ONE_CELL, "--delay-ms", "5,0.5"], "0.5 is less than a slot"),
    ],
)
def test_limits_that_cannot_be_drawn_are_refused(arguments, words):
    assert words in heliocell("compare", *arguments, status=2).stderr
