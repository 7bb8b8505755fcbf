"""Makes runs' bills comparable. One that ends with emptier batteries has put off a part of its."""

from heliocell.model.site.grid import Grid
from heliocell.results.parts import SCENARIO
from heliocell.scenario.loading import load_scenario
from heliocell.support.errors import InputError
from testbed.report.runs import RecordedRun


def charge_the_difference(runs: list[RecordedRun]) -> None:
    """Add to each finished run's `summary` what it lacks of the charge that the best one kept."""
    finished = [run for run in runs if run.is_in_watts and "stored_kwh" in run.summary]
    if not finished:
        return
    used_kwh = [run.summary["start_kwh"] - run.summary["stored_kwh"] for run in finished]
    per_kwh = _worth_of_charge(finished[0])
    for run, own_kwh in zip(finished, used_kwh, strict=True):
        short_kwh = own_kwh - min(used_kwh)
        run.summary.update(
            charge_short_kwh=short_kwh,
            charge_per_kwh=per_kwh,
            equal_charge_bill=run.summary["bill"] + per_kwh * short_kwh,
        )


def _worth_of_charge(run: RecordedRun) -> float:
    """For each kWh: the grid's usual price, as `compare` has it, or else its median in the run."""
    try:
        return Grid(load_scenario(run.folder / SCENARIO)).usual_per_kwh
    except InputError:  # A large file of prices has stayed behind.
        assert run.site_trace is not None
        return float(run.site_trace["grid_price_per_kwh"].fillna(0).median())
