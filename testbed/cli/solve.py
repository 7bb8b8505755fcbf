from testbed.cli import options


def solve(
    scenario: options.ScenarioName, settings: options.Settings = None, as_json: options.Json = False
) -> None:
    """Find the exact optimum of a small scenario."""
    loaded = options.load(scenario, settings)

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
