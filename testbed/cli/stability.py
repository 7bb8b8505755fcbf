from typing import TYPE_CHECKING, Annotated, Any

import typer

from testbed.cli import options

if TYPE_CHECKING:
    from heliocell.scenario.schema import Scenario

Row = dict[str, Any]

_LAYOUTS = 8


def stability(
    scenario: options.ScenarioName = "paper19",
    grid_dbm: Annotated[
        float | None, typer.Option(min=-200, max=100, help="A budget for the mean grid power.")
    ] = None,
    distance_m: Annotated[
        float | None,
        typer.Option(min=1, max=1e6, help="From a user to its station. By default the mean."),
    ] = None,
    check: Annotated[bool, typer.Option(help="Also simulate on Poisson layouts.")] = False,
    settings: options.Settings = None,
    workers: options.WorkerCount = None,
    as_json: options.Json = False,
) -> None:
    """The largest load that the paper's analysis guarantees, with and without coordination.

    That is for stations placed at random, with the scenario's radio, battery, density and mean
    distance to a user. Each of the JSON's `points` has `p_tx`, the best share of slots to be on;
    `max_load` and `grid_dbm` at that share; `battery_formula`, the paper's or the exact one for
    slots; and `limited_by`: power, interference, or airtime if it is best to be always on.
    """
    loaded = options.load(scenario, settings)

    from dataclasses import asdict

    from heliocell.analysis.stability import BATTERY_FORMULAS, PoissonNetwork
    from heliocell.results import summary

    model, radio = PoissonNetwork.like(loaded, distance_m), loaded.radio
    budget = 1.0 if grid_dbm is None else 10 ** ((grid_dbm - radio.tx_power_dbm) / 10)
    rows: list[Row] = []
    for antennas in sorted({1, radio.antennas}):
        for name, formula in BATTERY_FORMULAS.items():
            point = model.best(antennas, formula, budget)
            keys = {"antennas": antennas, "battery_formula": name, **asdict(point)}
            rows.append(keys | {"grid_dbm": summary.grid_dbm(radio, point.grid_share)})
    if check:
        _simulate(loaded, distance_m, [row for row in rows if row["p_tx"] > 0], workers)
    if as_json:
        options.print_json(
            {"scenario": loaded.source, **asdict(model), "budget_dbm": grid_dbm, "points": rows}
        )
        return
    from testbed.terminal import print_table

    print(
        f"{loaded.source} as a Poisson network: {model.density_per_m2 * 1e6:.3g} stations per km², "
        f"each with one user at {model.distance_m:.0f} m"
    )
    titles = [
        "Coordination",
        "Battery formula",
        "Best p_tx",
        "Stable load",
        "Grid power",
        "Limited by",
    ]
    print_table(titles + ["Simulated", "Users stable"] * check, [_cells(row) for row in rows])


def _simulate(
    scenario: "Scenario", distance_m: float | None, rows: list[Row], workers: int | None
) -> None:
    import numpy as np

    from heliocell.analysis.stability_check import Trial, service_rates
    from testbed.studies.workers import open_workers
    from testbed.terminal import ProgressBar

    points = list(dict.fromkeys((row["antennas"], row["p_tx"]) for row in rows))
    with (
        ProgressBar("layouts", len(points) * _LAYOUTS) as bar,
        open_workers(workers, bar.update) as pool,
    ):
        measured = {}
        for point in points:
            trials = [Trial(scenario, *point, distance_m, seed) for seed in range(_LAYOUTS)]
            measured[point] = np.concatenate(pool.map(service_rates, trials))
    for row in rows:
        if len(rates := measured[row["antennas"], row["p_tx"]]):
            row["simulated_service"] = float(rates.mean())
            row["users_stable"] = float((rates > row["max_load"]).mean())
            row["users_simulated"] = len(rates)


def _cells(row: Row) -> list[str]:
    cells = [
        "none" if row["antennas"] == 1 else f"{row['antennas']} stations",
        row["battery_formula"],
        f"{row['p_tx']:.3f}",
        f"{row['max_load']:.3f}",
        "none" if row["grid_dbm"] is None else f"{row['grid_dbm']:.1f} dBm",
        row["limited_by"],
    ]
    if "users_stable" in row:
        cells += [f"{row['simulated_service']:.3f}", f"{row['users_stable']:.0%}"]
    return cells
