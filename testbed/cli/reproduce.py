from pathlib import Path
from typing import Annotated

import typer

from testbed.cli import options


def reproduce(
    out: Annotated[Path, typer.Option(help="Folder for the images and CSV files.")] = Path(
        "results/paper"
    ),
    slots: Annotated[int, typer.Option(min=20, help="Slots in each run.")] = 4000,
    seed: Annotated[int, typer.Option(min=0, help="Of every run.")] = 1,
    workers: options.WorkerCount = None,
) -> None:
    """Redraw the paper's four figures, with loss beside delay and `cell` added."""
    from testbed.studies import reproduce as study
    from testbed.studies.files import prepare_folder, save_study
    from testbed.studies.reproduce_plots import FIGURES, plot_figure
    from testbed.studies.workers import open_workers
    from testbed.terminal import ProgressBar

    prepare_folder(
        out, [out / f"{stem}.{end}" for stem, *_ in FIGURES.values() for end in ("csv", "png")]
    )
    jobs = study.jobs(slots, seed)
    with ProgressBar("points", len(jobs)) as bar, open_workers(workers, bar.update) as pool:
        answers = list(zip(jobs, pool.map(study.perform, jobs), strict=True))[::-1]
    for name, (stem, *_) in FIGURES.items():
        rows = [row for job, rows in answers if job.figure == name for row in rows]
        save_study(out / f"{stem}.csv", rows, out / f"{stem}.png", plot_figure(name, rows))
        print(out / f"{stem}.png", "and .csv")
