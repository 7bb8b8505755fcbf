from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from heliocell.support.errors import InputError
from testbed.cli import options
from testbed.cli.delay_limits import DelayLimits, parse_limits_ms

if TYPE_CHECKING:
    from heliocell.scenario.schema import Scenario

_USUAL_FOLDER = Path("results/compare")


def compare(
    scenario: options.ScenarioName = "lab4",
    policies: Annotated[
        list[str] | None,
        typer.Option(
            "--policy",
            metavar="NAME",
            help="Repeat it, or use commas. By default every online policy.",
            autocompletion=options.complete_policy,
        ),
    ] = None,
    grid_dbm: Annotated[
        float | None, typer.Option(min=-200, max=100, help="Compare at this mean grid power.")
    ] = None,
    delay_ms: DelayLimits = None,
    out: Annotated[
        Path | None,
        typer.Option(help=f"Folder for the curves of watts against delay ({_USUAL_FOLDER})."),
    ] = None,
    tune: Annotated[bool, typer.Option(help="Tune each rival's knob for its least cost.")] = True,
    seeds: options.Seeds = 3,
    slots: options.Slots = None,
    warmup: options.Warmup = None,
    seed: options.Seed = None,
    settings: options.Settings = None,
    workers: options.WorkerCount = None,
    trust: options.Trust = None,
    as_json: options.Json = False,
) -> None:
    """Run policies side by side on the same random draws.

    Most policies have a knob, which trades delay against power. By default it is tuned for the
    least cost, on another seed, over 6,000 slots, or over the whole run if the sun or the traffic
    drifts. With --grid-dbm it is set for that power, within 0.25 dB: `on_probability` for the
    baselines, `tradeoff` for maxweight, and `cost.grid_price` for the rest.

    With --delay-ms, which is the default under [site], it is set for the least energy within that
    delay, on short runs through one day. `cell` gets the limit, and a `cost.weight` of 0. `cycle`
    gets the best pair of 3GPP Release 18's cycles and times on, found in at most 30 runs for one
    limit, or 60 for many. `at-once` gets the best of three limits: the delay, one slot, and twice
    the delay. Any other gets the least `cost.weight` that meets it. Users' own limits stay, and no
    station conserves. A `budget` is "too slow" if the delay is 5% over, queues keep growing, or
    over 0.1% of packets are lost other than in the dark.

    Intervals are 95%, over the seeds, or with one seed over 20 periods. "Above best" is paired on
    the same draws. The JSON has `lower_bound`, `delay_ms` and `policies`. Each of those has
    `policy`, `beams`, `tuned`, `budget`, `grid_dbm`, `worst_user_loss_rate`, and with a `_ci95`
    beside each: `cost`, `above_best`, `mean_queue`, `mean_delay_slots`, `loss_rate`, `grid_share`,
    `active_share`, `mean_delay_ms`, `p95_delay_ms` and `throughput_mbps`. Its `site` has
    `grid_kwh`, `load_kwh`, `mean_w` (one station's served load), `bill`, `dark_hours`,
    `equal_charge_bill` (with the net energy from the batteries at the grid's median price),
    `w_above_cell_percent` and `bill_above_cell_percent`.

    With several limits or --out, it writes compare.csv and compare.png. Under [site], --out alone
    takes 0.1, 0.2, 0.5, 1 and 2 times the scenario's limit, or times 50 slots, less any under two
    slots. A point is hollow if it meets none of its limits. The JSON then has `csv`, `plot` and the
    rows as `curve`, with `delay_limit_ms`, `met`, and `least_w` where `solve` knows it. That is for
    the long run, so a short run with light traffic can lie below it.
    """
    from heliocell.control.policies.catalog import BUILT_IN, RIVALS
    from testbed.studies.compare_table import print_comparison
    from testbed.studies.parameters import with_own_parameters
    from testbed.trust import TrustCheck

    first = options.load(scenario, settings, None, slots, warmup, seed)
    limits_ms = _limits_ms(first, parse_limits_ms(delay_ms), grid_dbm, tune, bool(out))
    usual = [*RIVALS, "cell"] if first.site or first.radio.rates else BUILT_IN
    names = [name.strip() for each in policies or usual for name in each.split(",")]
    check = TrustCheck(trust)
    entrants = [
        options.load(scenario, settings, name, slots, warmup, seed, trust=check) for name in names
    ]
    entrants = with_own_parameters(entrants)
    report = {
        "scenario": first.source,
        "slots": first.run.slots,
        "seeds": [first.run.seed + n for n in range(seeds)],
        "budget_dbm": grid_dbm,
        "delay_ms": limits_ms[0] if limits_ms else None,
        "lower_bound": None,
    }
    if limits_ms:
        folder = out or (_USUAL_FOLDER if len(limits_ms) > 1 else None)
        report |= _within_delays(entrants, seeds, limits_ms, folder, workers)
    else:
        report |= _by_cost_or_grid_power(entrants, seeds, tune, grid_dbm, workers)
    (options.print_json if as_json else print_comparison)(report)


def _limits_ms(
    scenario: "Scenario", given: list[float], grid_dbm: float | None, tune: bool, draws: bool
) -> list[float]:
    """There are none unless the policies are to be held to a delay."""
    from testbed.studies.curve import limits_around

    if given and grid_dbm is not None:
        raise InputError("Give one of --delay-ms and --grid-dbm.")
    if grid_dbm is not None and scenario.site:
        raise InputError("--grid-dbm is for the paper's units. Under [site], use --delay-ms.")
    if given:
        return given
    if scenario.site and tune:
        own_ms = scenario.cost.delay_limit_ms
        return limits_around(scenario) if draws else [own_ms] if own_ms else []
    if draws:
        raise InputError("--out draws power against delay. Give limits, as --delay-ms 5,10,20.")
    return []


def _by_cost_or_grid_power(
    entrants: list["Scenario"], seeds: int, tune: bool, grid_dbm: float | None, workers: int | None
) -> dict[str, Any]:
    from heliocell.analysis.bound import lower_bound
    from testbed.studies import compare as study
    from testbed.studies.workers import open_workers
    from testbed.terminal import ProgressBar

    jobs = len(entrants) * (seeds + (tune or grid_dbm is not None))
    with (
        ProgressBar("jobs", jobs) as bar,
        open_workers(workers, bar.update, scenarios=entrants) as pool,
    ):
        entries = study.compare(entrants, seeds, tune, grid_dbm, pool)
    # At equal grid power the prices differ between policies, so their costs do not compare.
    by_cost = grid_dbm is None
    bound = lower_bound(entrants[0]) if by_cost else None
    return {"lower_bound": bound, "policies": study.to_json(entries, by_cost)}


def _within_delays(
    entrants: list["Scenario"],
    seeds: int,
    limits_ms: list[float],
    folder: Path | None,
    workers: int | None,
) -> dict[str, Any]:
    from heliocell.analysis.delay_tuning import most_tuning_runs
    from testbed.studies import compare as study
    from testbed.studies import curve
    from testbed.studies.workers import open_workers
    from testbed.terminal import ProgressBar

    first, names = entrants[0], [each.control.policy for each in entrants]
    if "cell" in names and min(limits_ms) < (slot_ms := first.radio.slot_ms):
        problem = f"{min(limits_ms):g} is less than a slot, which no packet can beat."
        raise InputError(f"--delay-ms: {problem} Use at least {slot_ms:g}.")
    files = curve.CurveFiles(folder, entrants) if folder else None
    jobs = sum(most_tuning_runs(name, len(limits_ms)) + seeds * len(limits_ms) for name in names)
    exact_at_ms = curve.exact_delays_ms(first, limits_ms) if files else []
    with (
        ProgressBar("jobs at most", jobs + len(exact_at_ms)) as bar,
        open_workers(workers, bar.update, scenarios=entrants) as pool,
    ):
        entries = study.compare_within(entrants, seeds, limits_ms, pool)
        least_w = curve.least_w_at(first, exact_at_ms, pool)
    by_limit = {ms: study.to_json(each, by_cost=False) for ms, each in entries.items()}
    rows = curve.curve_rows(by_limit, least_w)
    report: dict[str, Any] = {"policies": by_limit[limits_ms[0]], "curve": rows}
    if files:
        files.save(rows, least_w, f"{first.source}: {seeds} seed{'s' * (seeds > 1)}")
        report |= {"csv": str(files.table), "plot": str(files.plot)}
    return report
