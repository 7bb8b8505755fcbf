from pathlib import Path
from typing import Annotated

import typer

from heliocell.support.errors import InputError
from heliocell.support.writing import write_whole


def report(
    folders: Annotated[list[Path], typer.Argument(metavar="DIR...", help="Recorded with --out.")],
    out: Annotated[
        Path | None, typer.Option(help="The page. By default report.html in the first folder.")
    ] = None,
) -> None:
    """Make one self-contained HTML page of recorded runs, overlaid.

    It first says which run did better, and by how much: by cost, or under [site] by the bill at
    equal final charge. A cheaper run is not called better if it was dark for longer, was slower
    with no limit that it kept, or is of another length. A run that was killed or lost a daemon is
    drawn, and not ranked. The page also has the settings that differ, any recorded Q-factors, and
    figures by station and by user.
    """
    from heliocell.results.parts import refuse_to_overwrite
    from testbed.report.page import TITLE, render
    from testbed.report.runs import open_run
    from testbed.terminal import ProgressBar

    path, runs = out or folders[0] / "report.html", []
    refuse_to_overwrite([path])
    if path.is_file() and path.stat().st_size:
        with path.open("rb") as earlier:
            if TITLE.encode() not in earlier.read(200):
                raise InputError(f"{path}: exists, and is not a report. Name another with --out.")
    with ProgressBar("runs read so far", len(folders)) as bar:
        for folder in folders:
            runs.append(open_run(folder))
            bar.update(len(runs))
    write_whole(path, render(runs).encode())
    print(path)
