import csv
import signal

import pytest

from heliocell import InputError, simulate
from testbed.studies.files import as_cell
from testbed.studies.sweep import Journal, parse_axis
from tests.support.paths import DATA
from tests.support.processes import HELIOCELL, Background, heliocell, heliocell_json, wait_for
from tests.support.sites import ONE_CELL


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("k=0.1:0.3:3", [0.1, 0.2, 0.3]),
        ("k=2:6:3", [2, 4, 6]),
        ("k=paper, mine:Policy", ["paper", "mine:Policy"]),
        ("k=[1, 2],[3, 4]", [[1, 2], [3, 4]]),
        ("k=06-21 05:00,12-21 05:00", ["06-21 05:00", "12-21 05:00"]),
    ],
)
def test_values_are_lists_or_ranges(text, values):
    assert parse_axis(text) == ("k", values)


@pytest.mark.parametrize("text", ["k", "=1", "k=1:2:0"])
def test_bad_values_are_refused(text):
    with pytest.raises(InputError, match="--over"):
        parse_axis(text)


def test_text_is_not_a_formula():
    assert [as_cell(each) for each in ("=1+1", "bs0", -3)] == ["'=1+1", "bs0", -3]


def test_a_format_1_journal_opens_whole():
    results = Journal(DATA / "sweep-1.jsonl").results.values()
    assert sorted((each["policy"], each["slots"]) for each in results) == [
        ("cell", 40),
        ("paper", 40),
    ]


@pytest.mark.slow
def test_an_interrupted_sweep_resumes_without_repeating_a_run(tmp_path):
    arguments = ["sweep", "--over", "traffic.rate=0.1:0.4:4", "--over", "control.policy=cell,paper"]
    arguments += ["--slots", 2000, "--workers", 1, "--out", tmp_path / "out"]
    journal = tmp_path / "out/runs.jsonl"
    with Background([*HELIOCELL, *arguments], tmp_path / "sweep") as sweep:
        wait_for(lambda: Journal(journal).results, "a finished run")
        sweep.signal(signal.SIGINT)
        assert sweep.wait() == 130 and "Traceback" not in sweep.log
    before = journal.read_text()
    assert 0 < before.count('"point"') < 8
    journal.write_text(before + '\n{"format": 1, "poi')
    heliocell(*arguments)
    assert journal.read_text().startswith(before) and journal.read_text().count('"point"') == 8
    rows = list(csv.DictReader((tmp_path / "out/sweep.csv").read_text().splitlines()))
    assert (rows[2]["traffic.rate"], rows[2]["control.policy"], len(rows)) == ("0.2", "cell", 8)
    assert (
        rows[2]["digest"]
        == simulate(policy="cell", slots=2000, overrides={"traffic.rate": 0.2}).digest
    )
    assert (tmp_path / "out/sweep.png").read_bytes().startswith(b"\x89PNG")


def test_a_row_has_the_figures_of_the_site_and_of_files(tmp_path):
    arguments = [ONE_CELL, "--over", "traffic.process=files", "--set", "traffic.file_kb=6"]
    arguments += ["--slots", 200, "--workers", 1, "--out", tmp_path]
    [row] = heliocell_json("sweep", *arguments)["rows"]
    assert (row["site.availability"], row["signals_missed"]) == (1, 0) and "by_user" not in row
    assert row["file_mbps.mean"] > 0 and "delay_limit_met" in row


def test_a_bad_point_is_refused_before_any_run(tmp_path):
    done = heliocell("sweep", "--over", "traffic.rate=0.1,7", "--out", tmp_path / "out", status=2)
    assert "traffic.rate: is 7" in done.stderr and not (tmp_path / "out").exists()


@pytest.mark.slow
def test_a_dask_cluster_gives_the_same_results(tmp_path):
    arguments = [
        "--over",
        "energy.battery=1,8",
        "--slots",
        300,
        "--dask",
        "local",
        "--out",
        tmp_path,
    ]
    digests = [row["digest"] for row in heliocell_json("sweep", *arguments)["rows"]]
    assert digests == [simulate(slots=300, overrides={"energy.battery": n}).digest for n in (1, 8)]


@pytest.mark.slow
def test_reproduce_writes_four_figures_with_their_data(tmp_path):
    heliocell("reproduce", "--slots", 60, "--out", tmp_path)
    assert len(list(tmp_path.glob("*.png"))) == 4
    for table in tmp_path.glob("*.csv"):
        rows = list(csv.DictReader(table.read_text().splitlines()))
        assert {row["policy"] for row in rows} == {"baseline1", "baseline2", "paper", "cell"}
        assert all(0 <= float(row["loss_rate"]) <= 1 for row in rows)
