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
    """Find a small scenario's exact least cost, or under a site its least power.

    The least cost is for up to 200,000 states, with Bernoulli or Poisson arrivals. The JSON has
    `optimal_cost`, `states` and `lower_bound`, which is the cost if no transmission ever failed.

    The least power within a mean delay is for one station that always has power, with one user. It
    must have one rate, of a whole number of packets, at which at most 0.01% of slots fail; poisson,
    bernoulli or files traffic with no daily shape; a buffer that loses at most 0.1%; and at most
    120,000 states. A lost packet is charged as if it had waited behind a full buffer and been sent
    alone. The policy may be a mix in time of two. The JSON has `least_w` and `delay_limit_ms` for
    the first limit, `states`, `least_delay_ms`, and `curve`. No policy meets a limit below
    `least_delay_ms`; if all are below it, the exit status is 2.
    """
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
    with ProgressBar("limits", len(limits_ms)) as bar:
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
