from pathlib import Path
from typing import Annotated

import typer

from heliocell.support.writing import write_whole


def report(
    folders: Annotated[list[Path], typer.Argument(metavar="DIR...", help="Recorded with --out.")],
    out: Annotated[
        Path | None, typer.Option(help="The page. By default report.html in the first folder.")
    ] = None,
) -> None:
    """Make one self-contained HTML page of recorded runs, overlaid."""
    from testbed.report.page import render
    from testbed.report.runs import open_run
    from testbed.terminal import ProgressBar

    runs = []
    with ProgressBar("runs", len(folders), compiles=False) as bar:
        for folder in folders:
            runs.append(open_run(folder))
            bar.update(len(runs))
    path = out or folders[0] / "report.html"
    write_whole(path, render(runs).encode())
    print(path)
