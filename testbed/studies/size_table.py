"""A sizing, for people."""

from testbed.studies.size import HardwarePrices, Row, SizeLimits
from testbed.terminal import money, print_table

_TABLES = {"grid_kwh": "From the grid, kWh", "bill": "Bill", "dark_hours": "Dark, station-hours"}


def print_sizes(rows: list[Row], best: Row | None, prices: HardwarePrices | None) -> None:
    _print_tables(rows)
    if best is None:
        return
    pair = f"{best['panel_wp']:g} Wp and {best['battery_wh']:g} Wh at each station"
    words = f"Smallest: {pair}."
    if prices:
        words = (
            f"Cheapest: {pair}. The hardware costs {best['hardware_cost']:,.0f}, "
            f"or {best['total_cost']:,.0f} with {prices.years:g} years of bills."
        )
    print(f"{words} The worst station is {best['availability']:.3%} available.")


def print_each(best: dict[str, Row | None], prices: HardwarePrices | None) -> None:
    titles = ["Station", "Panel, Wp", "Battery, Wh", "Available", "Dark, h", "Grid, kWh", "Bill"]
    titles += ["Hardware", f"With {prices.years:g} years of bills"] if prices else []

    def cells(row: Row) -> list[str]:
        sizes = [f"{row['panel_wp']:g}", f"{row['battery_wh']:g}", f"{row['availability']:.3%}"]
        energy = [f"{row['dark_hours']:,.1f}", f"{row['grid_kwh']:,.1f}", money(row["bill"])]
        costs = [f"{row[key]:,.0f}" for key in ("hardware_cost", "total_cost") if key in row]
        return sizes + energy + costs

    unmet = ["-"] * (len(titles) - 1)
    print_table(titles, [[name, *(cells(row) if row else unmet)] for name, row in best.items()])


def no_pair_words(limits: SizeLimits, stations: list[str]) -> str:
    """`stations` are those that were sized for themselves."""
    kept = (
        [f"dark for at most {limits.dark_hours:g} hours"] if limits.dark_hours is not None else []
    )
    kept += [f"{100 * limits.availability:g}% available"] if limits.availability else []
    where = f" at {', '.join(stations)}" if stations else ""
    return f"No pair is {' and '.join(kept)}{where}. Try larger sizes."


def _print_tables(rows: list[Row]) -> None:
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
