from typing import Annotated, Any

import typer

from heliocell.support.errors import InputError
from testbed.cli import options

_BUDGET_NOTES = {
    "cannot meet": "cannot meet the budget: its most frugal setting draws more.",
    "cannot spend": "cannot spend the budget: its most lavish setting draws less.",
    "falls short": "has no setting at the budget; this is the nearest below it.",
    "too slow": "misses the delay, loses over 0.1% of its packets, or leaves many queued.",
}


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
    delay_ms: Annotated[
        float | None, typer.Option(min=0.01, max=1e9, help="Compare within this mean delay.")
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
    """Run policies side by side on the same random draws."""
    from heliocell.analysis.bound import lower_bound
    from heliocell.control.policies.catalog import BUILT_IN, OPTIMAL, RIVALS, policy_class
    from testbed.studies import compare as study
    from testbed.studies.workers import open_workers
    from testbed.terminal import ProgressBar
    from testbed.trust import TrustCheck

    first = options.load(scenario, settings, None, slots, warmup, seed)
    if delay_ms is not None and grid_dbm is not None:
        raise InputError("Give one of --delay-ms and --grid-dbm.")
    if grid_dbm is not None and first.site:
        raise InputError("--grid-dbm is for the paper's units. Under [site], use --delay-ms.")
    if first.site and delay_ms is None and grid_dbm is None and tune:
        delay_ms = first.cost.delay_limit_ms
    usual = [*RIVALS, "cell"] if first.site or first.radio.rates else BUILT_IN
    names = [name.strip() for each in policies or usual for name in each.split(",")]
    check = TrustCheck(trust)
    entrants = [
        options.load(scenario, settings, name, slots, warmup, seed, trust=check) for name in names
    ]
    for entrant in entrants:
        if entrant.control.policy != OPTIMAL:
            policy_class(entrant)
    jobs = len(entrants) * (seeds + (tune or grid_dbm is not None or delay_ms is not None))
    with (
        ProgressBar("jobs", jobs) as bar,
        open_workers(workers, bar.update, scenarios=entrants) as pool,
    ):
        entries = study.compare(entrants, seeds, tune, grid_dbm, pool, delay_ms)
    # At equal grid power the prices differ between policies, so their costs do not compare.
    by_cost = grid_dbm is None and delay_ms is None
    best = min(entries, key=lambda entry: entry.mean("cost") or 0) if by_cost else None
    report = {
        "scenario": entrants[0].source,
        "slots": entrants[0].run.slots,
        "seeds": [each.seed for each in entries[0].runs],
        "budget_dbm": grid_dbm,
        "delay_ms": delay_ms,
        "lower_bound": lower_bound(entrants[0]) if by_cost else None,
        "policies": [entry.to_json(best) for entry in entries],
    }
    (options.print_json if as_json else _print)(report)


def _print(report: dict[str, Any]) -> None:
    from testbed.terminal import print_table

    rows = [_row(each) for each in report["policies"]]
    seeds = ", ".join(map(str, report["seeds"]))
    has_intervals = any("±" in text for row in rows for text in row.values())
    legend = "; ± is a 95% interval" if has_intervals else ""
    print(f"{report['scenario']}: {report['slots']:,} slots, seeds {seeds}{legend}")
    print_table(list(rows[0]), [list(row.values()) for row in rows])
    if report["lower_bound"] is not None:
        print(f"Lower bound on the long-run cost: {report['lower_bound']:.3f}")
    policies_by_caution: dict[str, list[str]] = {}
    for each in report["policies"]:
        if each["budget"] in _BUDGET_NOTES:
            print(each["policy"], _BUDGET_NOTES[each["budget"]])
        for caution in each["cautions"]:
            policies_by_caution.setdefault(caution, []).append(each["policy"])
    for caution, policies in policies_by_caution.items():
        print(f"{', '.join(policies)}: {caution}")


def _row(entry: dict[str, Any]) -> dict[str, str]:
    from testbed.terminal import money

    def figure(name: str) -> str:
        keys = entry if name in entry else entry["site"]
        mean, width = keys[name], keys.get(f"{name}_ci95")
        write = money if name == "bill" else "{:.2f}".format
        return "-" if mean is None else write(mean) + (f" ± {write(width)}" if width else "")

    tuned = ", ".join(f"{key.partition('.')[2]} {value:g}" for key, value in entry["tuned"].items())
    if "site" in entry:
        figures = {
            "Bill": "bill",
            "Load (kWh)": "load_kwh",
            "Dark (h)": "dark_hours",
            "Delay (ms)": "mean_delay_ms",
        }
        shown = {title: figure(name) for title, name in figures.items()}
        return {
            "Policy": entry["policy"],
            **shown,
            "Loss": f"{entry['loss_rate']:.2%}",
            "Tuned": tuned,
        }
    row = {"Policy": entry["policy"], "Beams": entry["beams"]}
    if "above_best" in entry:
        row |= {"Cost": figure("cost"), "Above best": figure("above_best")}
    return row | {
        "Delay (slots)": figure("mean_delay_slots"),
        "Loss": f"{entry['loss_rate']:.2%}",
        "Grid (dBm)": figure("grid_dbm"),
        "Tuned": tuned,
    }
