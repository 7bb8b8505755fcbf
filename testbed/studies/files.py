"""Writes a study's table and its figure."""

import csv
from collections.abc import Mapping, Sequence
from pathlib import Path

from matplotlib.figure import Figure

from heliocell.results.parts import refuse_to_overwrite
from heliocell.scenario.schema import Scenario
from heliocell.support.writing import draft_of


def prepare_folder(folder: Path, files: list[Path], scenarios: Sequence[Scenario] = ()) -> None:
    """Before the runs, so that none is made in vain."""
    refuse_to_overwrite(files, scenarios)
    folder.mkdir(parents=True, exist_ok=True)


def save_study(
    table: Path, rows: Sequence[Mapping[str, object]], plot: Path, figure: Figure
) -> None:
    """Both files are replaced or neither is, so that they never tell of two studies."""
    with draft_of(table) as table_draft:
        _write_csv(table_draft, rows)
        with draft_of(plot) as plot_draft:
            figure.savefig(plot_draft, format="png")


def _write_csv(path: Path, rows: Sequence[Mapping[str, object]]) -> None:
    columns = list(dict.fromkeys(column for row in rows for column in row))
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(map(as_cell, columns))
        writer.writerows([as_cell(row.get(column)) for column in columns] for row in rows)


def as_cell(value: object) -> object:
    """Keeps text from being taken for a formula by a spreadsheet."""
    is_risky = isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r"))
    return f"'{value}" if is_risky else value
