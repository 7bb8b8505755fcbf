import math
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

import typer

from heliocell.support.errors import InputError
from testbed.cli import options

_SIZES = "a,b,c or FROM:TO:COUNT. By default, ten that suit the load."
_MOST_PAIRS = 10_000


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
    max_dark_hours: Annotated[
        float | None, typer.Option(min=0, help="For the best pair. With no other limit, 0.")
    ] = None,
    availability: Annotated[
        str | None,
        typer.Option(metavar="SHARE", help="That each station must reach, as 0.999 or 99.9%."),
    ] = None,
    each: Annotated[bool, typer.Option("--each", help="Size each station for itself.")] = False,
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
    """Try sizes of panel against sizes of battery, over a year of weather.

    By default it tries ten of each that suit the load. It writes size.csv and size.png, and the
    JSON has `rows`, `cheapest`, `days`, `csv`, `plot`, and with --each `by_station`. With prices,
    the best pair within the limits has the least hardware cost plus years of bills, and else the
    fewest Wp plus Wh. With no other limit, no dark hour is allowed. Nothing is discounted, and
    nothing ages. Random outages are those of one seed, so try several.

    To be quick, it first measures each station's load by the hour, at six prices of energy, by
    simulating a day after a day of learning. Then it runs the sites on those loads without the
    radio, with the planner in hourly steps, 33 levels and one plan a day. So every day has that
    day's traffic. Outages and prices count by the minute. A service's forecast is replaced by
    history, and no station conserves.
    """
    from heliocell.analysis.sizing import PRICE_SHARES
    from heliocell.control.policies.catalog import policy_class
    from heliocell.model.input_files import warn_of_calendar
    from heliocell.model.site.panels import Panels
    from heliocell.scenario.loading import without_hardware
    from testbed.studies import size as study
    from testbed.studies.files import prepare_folder, save_study
    from testbed.studies.size_plot import plot_each, plot_sizes
    from testbed.studies.size_table import no_pair_words, print_each, print_sizes
    from testbed.studies.workers import open_workers
    from testbed.terminal import ProgressBar
    from testbed.trust import TrustCheck

    prices = None
    if panel_price is not None and battery_price is not None:
        prices = study.HardwarePrices(panel_price, battery_price, years)
    elif panel_price is not None or battery_price is not None:
        raise InputError("Give both --panel-price and --battery-price, or neither.")
    limits = study.SizeLimits(max_dark_hours or 0, None)
    if availability is not None:
        limits = study.SizeLimits(max_dark_hours, _share(availability))
    panels, batteries = _sizes("--panel-wp", panel_wp), _sizes("--battery-wh", battery_wh)
    pairs = (len(panels) or study.USUAL_COUNT) * (len(batteries) or study.USUAL_COUNT)
    if pairs > _MOST_PAIRS:
        raise InputError(f"That is {pairs:,} pairs of sizes. Use at most {_MOST_PAIRS:,}.")
    loaded = options.load(scenario, settings, policy, seed=seed, trust=TrustCheck(trust))
    loaded = without_hardware(loaded)
    if not (loaded.site and loaded.energy.sun):
        raise loaded.error(
            "energy.sun" if loaded.site else "site", "is missing, and sizing needs it."
        )
    policy_class(loaded)
    table, plot = out / "size.csv", out / "size.png"
    prepare_folder(out, [table, plot], [loaded])
    days, stations = days or Panels(loaded).days, len(loaded.stations)
    warn_of_calendar(loaded, days)
    jobs = len(PRICE_SHARES) + stations * math.ceil(pairs / study.SIZES_PER_JOB)
    with (
        ProgressBar("jobs", jobs) as bar,
        open_workers(workers, bar.update, dask, [loaded]) as pool,
    ):
        loads_w = study.measure_loads_w(loaded, days, pool)
        sized_for = [loads_w[[b]] if each else loads_w for b in range(stations)]
        sizes = [study.sizes_to_try(own_w, panels, batteries) for own_w in sized_for]
        tables = study.rows_by_station(loaded, loads_w, sizes, days, pool)
    tables = [study.with_costs(own, prices, days) if prices else own for own in tables]
    title, best, best_by_name = f"{loaded.source}: {days:,} days", None, {}
    if each:
        by_name = dict(zip((station.name for station in loaded.stations), tables, strict=True))
        best_by_name = {name: study.best_of(own, limits) for name, own in by_name.items()}
        rows = [{"station": name} | row for name, own in by_name.items() for row in own]
        save_study(table, rows, plot, plot_each(by_name, best_by_name, title))
    else:
        title += f", summed over {stations} station{'s' * (stations > 1)}"
        rows, wants_best = study.summed(tables), bool(prices or availability)
        best = study.best_of(rows, limits) if wants_best else None
        save_study(table, rows, plot, plot_sizes(rows, best, title))
    if as_json:
        found = {"days": days, "rows": rows, "cheapest": best, "by_station": best_by_name}
        options.print_json({"csv": str(table), "plot": str(plot)} | found)
        return
    if each:
        print(f"{title}. Each station's {'cheapest' if prices else 'smallest'} pair:")
        print_each(best_by_name, prices)
    else:
        print(f"{title}. Panels (Wp) are across, and batteries (Wh) down.")
        print_sizes(rows, best, prices)
    unmet = [name for name, row in best_by_name.items() if not row]
    if unmet or (not each and wants_best and not best):
        print(no_pair_words(limits, unmet))
    elif prices and days < 365:
        print(f"Those bills are scaled up from these {days} days, whatever their season.")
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


def _share(text: str) -> float:
    """A number above 1 is a percentage, with or without its sign."""
    with suppress(ValueError):
        number = float(text.removesuffix("%"))
        share = number / 100 if text.endswith("%") or number > 1 else number
        if 0 < share <= 1:
            return share
    raise InputError(f"--availability {text}: write a share, as 0.999 or 99.9%.")
