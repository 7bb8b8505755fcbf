from pathlib import Path
from typing import Annotated

import typer

from heliocell.support.errors import InputError
from testbed.cli import options


def sweep(
    over: Annotated[
        list[str],
        typer.Option(
            metavar="KEY=VALUES",
            help="A key with a,b,c or FROM:TO:COUNT. Repeat it for a grid; the first goes across.",
        ),
    ],
    scenario: options.ScenarioName = "lab4",
    out: Annotated[Path, typer.Option(help="Folder for the CSV and the plot.")] = Path(
        "results/sweep"
    ),
    dask: options.Dask = None,
    seeds: options.Seeds = 1,
    policy: options.PolicyName = None,
    slots: options.Slots = None,
    warmup: options.Warmup = None,
    seed: options.Seed = None,
    settings: options.Settings = None,
    workers: options.WorkerCount = None,
    trust: options.Trust = None,
    as_json: options.Json = False,
) -> None:
    """Simulate over values of any scenario keys. Run it again to resume.

    It writes sweep.csv, sweep.png and the journal runs.jsonl. A run is repeated if its scenario,
    its input files or the release changed. --dask needs `pip install ".[dask]"`, and heliocell and
    any input files on every worker.
    """
    from heliocell.scenario.loading import load_scenario, run_overrides
    from testbed.studies import sweep as study
    from testbed.studies.files import prepare_folder, save_study
    from testbed.studies.parameters import with_own_parameters
    from testbed.studies.sweep_plot import plot_sweep
    from testbed.studies.workers import open_workers
    from testbed.terminal import ProgressBar
    from testbed.trust import TrustCheck

    axes = dict(map(study.parse_axis, over))
    if len(axes) < len(over):
        raise InputError("--over names a key twice. Give all of its values in one list.")
    fixed, points = run_overrides(options.parse_settings(settings), policy, slots, warmup, seed), []
    check = TrustCheck(trust)
    for keys in study.combinations(axes, seeds):
        first = load_scenario(scenario, fixed | keys)
        check.check(first, fixed | keys)
        each_seed = ({"run.seed": first.run.seed + n} for n in range(seeds))
        points += [study.SweepPoint(keys, load_scenario(first, each)) for each in each_seed]
    scenarios = with_own_parameters([point.scenario for point in points])
    points = [study.SweepPoint(p.keys, each) for p, each in zip(points, scenarios, strict=True)]
    table, plot, journal = out / "sweep.csv", out / "sweep.png", out / "runs.jsonl"
    prepare_folder(out, [table, plot, journal], scenarios)
    with (
        ProgressBar("runs", len(points)) as bar,
        open_workers(workers, bar.update, dask, scenarios) as pool,
    ):
        rows = study.sweep(points, study.Journal(journal), pool)
    save_study(table, rows, plot, plot_sweep(rows, list(axes)))
    if as_json:
        options.print_json({"csv": str(table), "plot": str(plot), "rows": rows})
    else:
        print(f"{len(rows)} runs are in {table}, and drawn in {plot}")
