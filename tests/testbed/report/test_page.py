import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

from heliocell import simulate
from testbed.report.page import plot_in_units, render
from testbed.report.runs import open_run
from testbed.report.site_plot import plot_sites
from testbed.report.state_plot import plot_states
from testbed.report.verdict import verdicts
from tests.support.browser import PHONE, resize
from tests.support.paths import DATA
from tests.support.processes import HELIOCELL, Background, heliocell, heliocell_json, wait_for
from tests.support.sites import ONE_CELL

FORMAT_1 = DATA / "recording-1"
FORMAT_2 = DATA / "recording-2"


@pytest.mark.slow
def test_run_and_simulate_record_the_same_trace_and_it_adds_up(tmp_path):
    arguments = ["lab4", "--slots", 230, "--seed", 4, "--set", 'station.bs0.users.ue0.name="=1,2"']
    result = heliocell_json("run", *arguments, "--out", tmp_path / "run")
    heliocell("simulate", *arguments, "--out", tmp_path / "simulated")
    trace = pd.read_csv(tmp_path / "run/trace.csv")
    assert trace.equals(pd.read_csv(tmp_path / "simulated/trace.csv"))
    assert trace["slot"].tolist() == list(range(230)) and "queue.=1,2" in trace
    assert trace["delivered"].sum() == result["packets"]["delivered"]
    assert trace.filter(like="queue.")[23:].to_numpy().mean() == pytest.approx(result["mean_queue"])
    facts = json.loads((tmp_path / "run/run.json").read_text())
    assert (facts["format"], facts["seed"], facts["result"]) == (1, 4, result)
    assert simulate(tmp_path / "run/scenario.toml").digest == result["digest"]
    assert "already has" in heliocell("simulate", "--out", tmp_path / "run", status=2).stderr


@pytest.mark.slow
def test_a_report_overlays_a_killed_run_on_an_old_one(tmp_path):
    folder = tmp_path / "<b>$killed$"
    with Background([*HELIOCELL, "simulate", "--slots", 10**9, "--out", folder], tmp_path / "log"):
        wait_for(
            lambda: (
                folder.joinpath("trace.csv").exists()
                and folder.joinpath("trace.csv").stat().st_size > 50_000
            )
        )
    trace = pd.read_csv(folder / "trace.csv")
    assert trace["slot"].tolist() == list(range(len(trace))) and not trace.isna().any().any()
    page = Path(heliocell("report", folder, FORMAT_1).stdout.strip()).read_text()
    assert "&lt;b&gt;$killed$ did not finish" in page and "<b>" not in page
    assert (
        "control.policy" in page
        and "data:image/png" in page
        and "http" not in page.split("base64")[0]
    )


def test_a_format_1_recording_opens_whole():
    run = open_run(FORMAT_1)
    assert len(run.trace) == run.summary["slots"] == 60
    assert run.trace["arrived"].sum() == run.summary["packets"]["arrived"]


def test_a_report_has_each_user_station_and_power_state_beside_an_old_run(tmp_path):
    keys = ['station.bs0.users.ue0.name="<i>$u$"', 'station.bs0.name="<i>$b$"']
    keys += ["traffic.process=files", "traffic.file_kb=6"]
    arguments = [ONE_CELL, "--slots", 300, *(f"--set={each}" for each in keys)]
    result = heliocell_json("simulate", *arguments, "--out", tmp_path / "run")
    runs = [open_run(FORMAT_2), open_run(tmp_path / "run")]
    page, [user], [station] = (
        render(runs),
        result["by_user"].values(),
        result["by_station"].values(),
    )
    folder = f"</td><td>{tmp_path / 'run'}</td><td>"
    assert f"&lt;i&gt;$u${folder}{user['mean_delay_ms']:.1f}<" in page and "<i>" not in page
    assert f"&lt;i&gt;$b${folder}{station['active_share']:.1%}<" in page
    assert f"<td>{result['file_mbps']['mean']:.2f}<" in page and "Own limit" not in page
    widths = [bar.get_width() / 100 for bar in plot_states(runs).axes[0].patches]
    assert widths == pytest.approx(list(station["states"].values()))
    assert "By user" not in render(runs[:1]) and plot_states(runs[:1]) is None


def test_a_folder_that_is_no_recording_is_refused(tmp_path):
    assert "not a recording" in heliocell("report", tmp_path, status=2).stderr
    (tmp_path / "run.json").write_text('{"format": 3}')
    assert "Upgrade" in heliocell("report", tmp_path, status=2).stderr


def with_changes(recording, folder, changes):
    shutil.copytree(recording, folder)
    lines = (json.dumps({"slot": slot, "what": what, "by": "me"}) for slot, what in changes)
    (folder / "changes.jsonl").write_text("\n".join(lines))
    return open_run(folder)


def test_a_report_lists_a_switched_run_under_all_of_its_policies(tmp_path):
    changes = [
        (10, "policy maxweight, grid_price 2"),
        (20, "policy maxweight"),
        (30, "grid_price 3 at policy x"),
        (40, "policy baseline1"),
        (60, "policy baseline2"),  # The run ended before this came into force.
    ]
    run = with_changes(FORMAT_1, tmp_path / "run", changes)
    first = run.keys["control"]["policy"]
    listed = f"<td>{first}, then maxweight from slot 10, then baseline1 from slot 40</td>"
    assert listed in render([run])


@pytest.mark.parametrize(("recording", "plot"), [(FORMAT_1, plot_in_units), (FORMAT_2, plot_sites)])
def test_a_report_s_change_lines_are_labelled(tmp_path, recording, plot):
    changes = [(10, "pause"), (11, "policy cell"), (12, "step 5"), (45, "grid_price 3 at $<b>$")]
    run = with_changes(recording, tmp_path / "run", changes)
    panels = plot([run]).axes
    per_slot = run.keys["energy"]["seconds_per_slot"] / 86400 if recording == FORMAT_2 else 1
    places = pytest.approx([11 * per_slot, 45 * per_slot])
    assert [label.get_text() for label in panels[0].texts] == ["policy cell", changes[-1][1]]
    assert [label.xy[0] for label in panels[0].texts] == places
    for panel in panels:
        dashed = [line for line in panel.lines if line.get_linestyle() == "--"]
        assert [line.get_xdata()[0] for line in dashed] == places


def test_a_report_draws_each_sun_that_differs_from_the_first(tmp_path):
    same, sunnier = (shutil.copytree(FORMAT_2, tmp_path / name) for name in ("same", "sunnier"))
    rows = pd.read_csv(sunnier / "site.csv")
    rows[rows.filter(like="harvest_w").columns] += 50
    rows.to_csv(sunnier / "site.csv", index=False)
    power = plot_sites([open_run(folder) for folder in (FORMAT_2, same, sunnier)]).axes[0]
    suns = [label for label in power.get_legend_handles_labels()[1] if label.startswith("Sun")]
    assert suns == ["Sun", f"Sun of {sunnier}"]


def recorded(folder, scenario, policy, slots, *settings):
    heliocell(
        "simulate", scenario, "--policy", policy, "--slots", slots, "--out", folder, *settings
    )
    return open_run(folder)


@pytest.mark.slow
def test_on_a_phone_a_short_report_says_who_did_better_at_equal_charge(tmp_path, browser):
    keys = "--set", 'q_history.users=["ue0"]', "--set", "site.dispatch=battery-first"
    runs = [
        recorded(tmp_path / each, "village", each, 700, *keys) for each in ("always-on", "cell")
    ]
    sites = [run.facts["result"]["site"] for run in runs]
    usual_per_kwh = 0.25  # the median of its tariff
    fullest_kwh = max(site["stored_kwh"] for site in sites)
    high, low = (s["bill"] + usual_per_kwh * (fullest_kwh - s["stored_kwh"]) for s in sites)
    assert abs(sites[0]["stored_kwh"] - sites[1]["stored_kwh"]) > 0.01
    ticks = [each.get_text() for each in plot_sites(runs).axes[-1].get_xticklabels()]
    assert ticks == ["12-07", "00:30", "01:00", "01:30", "02:00", "02:30"]

    resize(browser, *PHONE)
    browser.get(Path(heliocell("report", *(run.folder for run in runs)).stdout.strip()).as_uri())
    verdict = browser.find_element("id", "verdict").text
    assert verdict.startswith(f"cell ({runs[1].folder}) did better than always-on")
    assert f" lower, at {low:.3f} against {high:.3f}" in verdict
    assert browser.execute_script("return document.documentElement.scrollWidth <= innerWidth")
    settling = "//table[.//th[.='Has its table settled?']]//td[3]"
    of_always_on, of_cell = browser.find_elements("xpath", settling)
    assert of_always_on.text.startswith("No table") and "ettled" in of_cell.text


def with_figures(folder, **figures):
    run = open_run(shutil.copytree(FORMAT_2, folder))
    run.summary.update({"dark_hours": 0, "mean_delay_ms": 9, "delay_limit_met": None} | figures)
    return run


@pytest.mark.parametrize(
    ("figures", "words"),
    [
        ({}, "did better than"),
        ({"mean_delay_ms": 40, "delay_limit_met": True}, "did better than"),
        ({"mean_delay_ms": 40}, "But it is slower"),
        ({"mean_delay_ms": 40, "delay_limit_met": False}, "But it missed its delay limit"),
        ({"dark_hours": 3}, "But it was dark for 3.0 h"),
        ({"slots": 5}, "not ranked"),
    ],
)
def test_a_lower_bill_is_called_better_only_with_no_drawback(tmp_path, figures, words):
    dear = with_figures(tmp_path / "dear", equal_charge_bill=2)
    cheap = with_figures(tmp_path / "cheap", equal_charge_bill=1.5, **figures)
    assert words in next(verdicts([dear, cheap], in_watts=True))


def test_in_units_the_lower_cost_is_better(tmp_path):
    runs = [open_run(shutil.copytree(FORMAT_1, tmp_path / name)) for name in ("a", "b")]
    runs[1].summary["cost"] *= 0.8
    assert (
        "/b) did better than" in (words := next(verdicts(runs, False))) and "20.0% lower" in words
    )


def test_an_unfinished_run_under_site_has_its_figures_so_far(tmp_path):
    whole = recorded(tmp_path, "village", "at-once", 130, "--set", "site.start_percent=0").summary
    facts = json.loads((tmp_path / "run.json").read_text())
    (tmp_path / "run.json").write_text(json.dumps(facts | {"result": None}))
    keys = "bill", "grid_kwh", "load_kwh", "dark_hours", "availability", "mean_delay_ms"
    so_far = open_run(tmp_path).summary
    assert [so_far[key] for key in keys] == pytest.approx([whole[key] for key in keys], rel=1e-4)
    assert whole["bill"] > 0 and f"<td>{whole['bill']:.3f}</td>" in render([open_run(tmp_path)])


@pytest.mark.parametrize(
    ("figures", "words"),
    [({"slots": 30}, "But they ran for 30 and 60"), ({"failure": "x"}, "not ranked")],
)
def test_a_shorter_or_a_broken_run_is_not_called_better(tmp_path, figures, words):
    runs = [open_run(shutil.copytree(FORMAT_1, tmp_path / name)) for name in ("a", "b")]
    runs[1].summary.update(cost=0.1, **figures)
    assert words in next(verdicts(runs, in_watts=False))
