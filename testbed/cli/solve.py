from typing import TYPE_CHECKING

from heliocell.support.errors import InputError
from testbed.cli import options
from testbed.cli.delay_limits import DelayLimits, parse_limits_ms

if TYPE_CHECKING:
    from heliocell.scenario.schema import Scenario


def solve(
    scenario: options.ScenarioName,
    delay_ms: DelayLimits = None,
    settings: options.Settings = None,
    as_json: options.Json = False,
) -> None:
    """Find a small scenario's exact least cost, or under a site its least power."""
    loaded, limits_ms = options.load(scenario, settings), parse_limits_ms(delay_ms)
    if loaded.site:
        _solve_for_power(loaded, limits_ms, as_json)
    elif limits_ms:
        raise InputError("--delay-ms finds the least power in watts. Add a [site] section.")
    else:
        _solve_for_cost(loaded, as_json)


def _solve_for_cost(loaded: "Scenario", as_json: bool) -> None:
    from heliocell.analysis import optimum
    from heliocell.analysis.bound import lower_bound
    from testbed.terminal import ProgressBar

    with ProgressBar("steps", 1) as bar:
        best = optimum.solve(loaded, bar.update)
    bound, states = lower_bound(loaded), best.potential.size
    if as_json:
        keys = {"optimal_cost": best.cost, "lower_bound": bound, "states": states}
        options.print_json({"scenario": loaded.source, **keys, "sweeps": best.sweeps})
    else:
        print(f"{loaded.source}: {states:,} states, solved in {best.sweeps:,} sweeps")
        print(f"Optimal cost  {best.cost:.5f} per station and slot")
        print(f"Lower bound   {bound:.5f}, if no transmission ever failed")


def _solve_for_power(loaded: "Scenario", limits_ms: list[float], as_json: bool) -> None:
    from heliocell.analysis.least_power import least_power
    from testbed.terminal import ProgressBar, print_table

    limits_ms = limits_ms or [_own_limit_ms(loaded)]
    with ProgressBar("limits", len(limits_ms), compiles=False) as bar:
        least_w, least_delay_ms, states = least_power(loaded, limits_ms, bar.update)
    quickest = f"The least that can be had is {least_delay_ms:.5g} ms."
    if all(watts is None for watts in least_w.values()):
        raise InputError(f"No policy has a mean delay within {max(limits_ms):g} ms. {quickest}")
    if as_json:
        first = {"least_w": least_w[limits_ms[0]], "delay_limit_ms": limits_ms[0]}
        curve = [{"delay_ms": limit, "least_w": watts} for limit, watts in least_w.items()]
        keys = {"least_delay_ms": least_delay_ms, "states": states, "curve": curve}
        options.print_json({"scenario": loaded.source, **first, **keys})
        return
    print(f"{loaded.source}: {states:,} states")
    rows = [[f"{limit:g}", "-" if w is None else f"{w:.2f}"] for limit, w in least_w.items()]
    print_table(["Mean delay within (ms)", "Least power (W)"], rows)
    if None in least_w.values():
        print(f"No policy meets a limit marked -. {quickest}")


def _own_limit_ms(loaded: "Scenario") -> float:
    from heliocell.analysis.lone_cell import LoneCell

    if limit_ms := loaded.users[0].delay_limit_ms or loaded.cost.delay_limit_ms:
        return limit_ms
    LoneCell.of(loaded)  # A scenario that is too large should hear that first.
    raise loaded.error("cost.delay_limit_ms", "is missing. Set it, or give --delay-ms.")
