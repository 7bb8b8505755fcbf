"""Reading long files in chunks, once."""

import csv
import io
import logging
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from heliocell import InputError
from heliocell.formats import tables, traces
from heliocell.formats.columns import read_columns
from heliocell.formats.parsed_files import parse_once, shared_with_children
from heliocell.formats.timed.timestamps import midnights_s, parse_stamps


def numbers(cells, delimiter=";"):
    text = "".join(f'"{cell}"{delimiter}0\n' for cell in cells)
    table = tables.Table("a.csv", text)
    return read_columns(table, 1, [0]).bare_values(0).tolist()


def read_trace(path, names):
    return traces.read_trace(tables.Table(path, path.read_text()), names)


@given(
    st.lists(st.floats(-1e7, 1e7).map(lambda value: round(value, 2)), min_size=1),
    st.sampled_from(["", ",", " ", "'"]),
    st.booleans(),
    st.sampled_from(";,\t"),
)
def test_numbers_survive_every_way_of_writing_them(values, group, is_european, delimiter):
    marks = {ord(","): group.replace(",", "."), ord("."): ","} if is_european else {ord(","): group}
    assert numbers([f"{value:,.2f}".translate(marks) for value in values], delimiter) == values


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1.234", "5,5"], [1234, 5.5]),
        (["1,234", "0,500"], [1.234, 0.5]),
        (["1,234", "1,234,567"], [1234, 1_234_567]),
    ],
)
def test_other_cells_show_what_a_mark_means(cells, values):
    assert numbers(cells) == numbers(cells, "\t") == values


@given(
    st.lists(st.datetimes(pd.Timestamp("1971-01-01"), pd.Timestamp("2068-12-31")), min_size=1),
    st.sampled_from(
        ["%Y-%m-%dT%H:%M:%S", "%-d-%b-%y %-H:%M:%S", "%b %-d, %Y %-I:%M:%S %p", "%Y%m%d%H%M%S"]
    ),
)
def test_times_are_read_as_strftime_wrote_them(times, pattern):
    read = parse_stamps([time.strftime(pattern) for time in times])
    days_s = midnights_s(*(read[name] for name in ("year", "month", "day")))
    assert (days_s + read["clock_s"]).tolist() == np.array(times, "datetime64[s]").astype(
        int
    ).tolist()


@pytest.fixture
def in_small_chunks(monkeypatch):
    monkeypatch.setattr(tables, "_CHUNK_BYTES", 30)
    monkeypatch.setattr(tables, "_PROGRESS_ABOVE_BYTES", 0)


def test_a_long_file_shows_progress_and_is_read_whole(tmp_path, in_small_chunks, caplog):
    rows = ["a\tb", *(f"{n}\t1.000" for n in range(50)), "", "# note", "\t", "50\t0,5"]
    (tmp_path / "a.csv").write_text("\n".join(rows))
    with caplog.at_level(logging.INFO):
        assert read_trace(tmp_path / "a.csv", ["a", "b"])[-1].tolist() == [1275, 50_000.5]
    assert "reading a.csv: 100%" in caplog.text


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("1,x", "'x' is not a number"),
        ("1", "has 1 values, not 2"),
        ("1,2,3", "has 3 values, not 2"),
        ("n/a,n/a", "'n/a' is not a count"),
        ("#N/A,1", "'#N/A' is not a count"),
        ("1,inf", "'inf' is not a number"),
        ("1,2 W", "'2 W' is not a number"),
    ],
)
def test_a_bad_row_deep_in_a_file_is_named_by_its_line(tmp_path, in_small_chunks, row, cause):
    (tmp_path / "a.csv").write_text("\n".join(["a,b", *["1,2\n"] * 20, row, "1,2"]))
    with pytest.raises(InputError, match=f"line 42: {cause}"):
        read_trace(tmp_path / "a.csv", ["a", "b"])


def test_a_file_is_parsed_again_only_when_it_or_its_options_change(tmp_path):
    path, calls = tmp_path / "a.csv", []
    for text, options in [("1", 0), ("1", 0), ("2", 0), ("2", 1)]:
        path.write_text(text)
        parse_once("test", path, options, lambda: calls.append(1))
    assert len(calls) == 3


def test_a_worker_takes_over_what_its_parent_parsed(tmp_path):
    (path := tmp_path / "a.csv").write_text("1")
    child = "import sys, pathlib; from heliocell.formats.parsed_files import parse_once as once; "
    child += "print(once('test', pathlib.Path(sys.argv[1]), 0, lambda: 'by the worker'))"
    with shared_with_children():
        parse_once("test", path, 0, lambda: "by the parent")
        assert subprocess.check_output([sys.executable, "-c", child, path]) == b"by the parent\n"


def test_a_file_that_does_not_fit_in_memory_is_named(tmp_path):
    (path := tmp_path / "a.csv").write_text("1")
    with pytest.raises(InputError, match="does not fit in memory"):
        parse_once("test", path, 0, lambda: np.empty(2**55))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("slot,a,b\n0,1,0\nTotal,1,0", "line 3: is a total"),
        ("a\nNA\n1", "line 2: 'NA' is not a count"),
    ],
)
def test_a_row_that_is_no_slot_is_refused(tmp_path, text, cause):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_trace(tmp_path / "a.csv", ["a", "b"] if "b" in text else ["a"])


def test_numpy_s_header_is_obeyed_and_slots_that_skip_are_warned_of(tmp_path, caplog):
    (tmp_path / "a.csv").write_text("# slot,b,a\n0,1,0\n5,1,0")
    assert read_trace(tmp_path / "a.csv", ["a", "b"])[-1].tolist() == [0, 2]
    assert "do not count up by 1" in caplog.text


@given(st.lists(st.lists(st.sampled_from(["", " ", "1", "a,b", "x\ny"]), max_size=3), min_size=1))
def test_cells_are_split_as_python_s_csv_module_wrote_them(in_small_chunks, rows):
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    chunks = tables.Table(Path("a.csv"), text.getvalue()).chunks(1, [0, 1, 2])
    read = [row for each in chunks for row in zip(*each.cells.values(), strict=True)]
    wanted = [[*row, "", "", ""][:3] for row in rows if "".join(row).strip()]
    assert [list(map(str.strip, row)) for row in read] == [list(map(str.strip, r)) for r in wanted]
