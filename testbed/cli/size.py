import math
from pathlib import Path
from typing import Annotated, Any

import typer

from heliocell.support.errors import InputError
from testbed.cli import options

_SIZES = "a,b,c or FROM:TO:COUNT. By default, ten that suit the load."
_MOST_PAIRS = 10_000
_TABLES = {"grid_kwh": "From the grid, kWh", "bill": "Bill", "dark_hours": "Dark, station-hours"}


def size(
    scenario: options.ScenarioName = "village",
    panel_wp: Annotated[str | None, typer.Option(metavar="SIZES", help=_SIZES)] = None,
    battery_wh: Annotated[str | None, typer.Option(metavar="SIZES", help=_SIZES)] = None,
    days: Annotated[
        int | None,
        typer.Option(min=1, max=36_600, help="From energy.start. By default, all of the weather."),
    ] = None,
    panel_price: Annotated[float | None, typer.Option(min=0, max=1e9, help="For each Wp.")] = None,
    battery_price: Annotated[
        float | None, typer.Option(min=0, max=1e9, help="For each Wh.")
    ] = None,
    years: Annotated[
        float, typer.Option(min=0, max=100, help="Of bills, to add to those prices.")
    ] = 10,
    max_dark_hours: Annotated[float, typer.Option(min=0, help="For the cheapest pair.")] = 0,
    out: Annotated[Path, typer.Option(help="Folder for the CSV and the heat map.")] = Path(
        "results/size"
    ),
    dask: options.Dask = None,
    policy: options.PolicyName = None,
    seed: options.Seed = None,
    settings: options.Settings = None,
    workers: options.WorkerCount = None,
    trust: options.Trust = None,
    as_json: options.Json = False,
) -> None:
    """Try sizes of panel against sizes of battery, over a year of weather."""
    from heliocell.analysis.sizing import PRICE_SHARES, Size
    from heliocell.control.policies.catalog import policy_class
    from heliocell.model.input_files import warn_of_prices
    from heliocell.model.site.panels import Panels
    from testbed.studies import size as study
    from testbed.studies.files import prepare_folder, save_study
    from testbed.studies.size_plot import plot_sizes
    from testbed.studies.workers import open_workers
    from testbed.terminal import ProgressBar
    from testbed.trust import TrustCheck

    if (panel_price is None) != (battery_price is None):
        raise InputError("Give both --panel-price and --battery-price, or neither.")
    panels, batteries = _sizes("--panel-wp", panel_wp), _sizes("--battery-wh", battery_wh)
    pairs = (len(panels) or study.USUAL_COUNT) * (len(batteries) or study.USUAL_COUNT)
    if pairs > _MOST_PAIRS:
        raise InputError(f"That is {pairs:,} pairs of sizes. Use at most {_MOST_PAIRS:,}.")
    loaded = options.load(scenario, settings, policy, seed=seed, trust=TrustCheck(trust))
    if not (loaded.site and loaded.energy.sun):
        raise loaded.error(
            "energy.sun" if loaded.site else "site", "is missing, and sizing needs it."
        )
    policy_class(loaded)
    table, plot = out / "size.csv", out / "size.png"
    prepare_folder(out, [table, plot], [loaded])
    days, stations = days or Panels(loaded).days, len(loaded.stations)
    warn_of_prices(loaded, days)
    jobs = len(PRICE_SHARES) + stations * math.ceil(pairs / study.SIZES_PER_JOB)
    with (
        ProgressBar("jobs", jobs) as bar,
        open_workers(workers, bar.update, dask, [loaded]) as pool,
    ):
        loads_w = study.measure_loads_w(loaded, pool)
        usual_panels, usual_batteries = study.usual_sizes(loads_w)
        sizes = [Size(p, b) for p in panels or usual_panels for b in batteries or usual_batteries]
        rows, best = study.size_rows(loaded, loads_w, sizes, days, pool), None
    if panel_price is not None and battery_price is not None:
        rows = study.with_costs(rows, panel_price, battery_price, years, stations, days)
        best = study.cheapest(rows, max_dark_hours)
    title = f"{loaded.source}: {days:,} days, summed over {stations} station{'s' * (stations > 1)}"
    save_study(table, rows, plot, plot_sizes(rows, best, title))
    if as_json:
        files = {"csv": str(table), "plot": str(plot)}
        options.print_json(files | {"days": days, "rows": rows, "cheapest": best})
        return
    print(f"{title}. Panels (Wp) are across, and batteries (Wh) down.")
    _print_tables(rows)
    if best:
        print(
            f"Cheapest: {best['panel_wp']:g} Wp and {best['battery_wh']:g} Wh at each station. The "
            f"hardware costs {best['hardware_cost']:,.0f}, or {best['total_cost']:,.0f} with "
            f"{years:g} years of bills."
        )
        if days < 365:
            print(f"Those are scaled up from these {days} days, whatever their season.")
    elif panel_price is not None:
        print(f"No pair is dark for at most {max_dark_hours:g} hours. Try larger sizes.")
    print(f"The figures are in {table}, and drawn in {plot}")


def _sizes(flag: str, text: str | None) -> list[float]:
    from testbed.studies.sweep import parse_axis

    if text is None:
        return []
    problem = InputError(f"{flag} {text}: write sizes of 0 or more, as 100,250 or 100:1000:10.")
    try:
        values: list[Any] = parse_axis(f"size={text}")[1]
    except InputError:
        raise problem from None
    if not all(type(each) in (int, float) and 0 <= each <= 1e9 for each in values):
        raise problem
    return sorted(set(map(float, values)))


def _print_tables(rows: list[dict[str, Any]]) -> None:
    from testbed.terminal import print_table

    panels, batteries = (sorted({row[key] for row in rows}) for key in ("panel_wp", "battery_wh"))
    for key, title in _TABLES.items():
        decimals = 2 if max(abs(row[key]) for row in rows) < 30 else 0
        cells = {(row["panel_wp"], row["battery_wh"]): f"{row[key]:.{decimals}f}" for row in rows}
        print(f"\n{title}")
        print_table(
            ["", *(f"{panel:g}" for panel in panels)],
            [
                [f"{battery:g}", *(cells[panel, battery] for panel in panels)]
                for battery in batteries
            ],
        )
    print()
