from typing import TYPE_CHECKING, Annotated

import typer

from testbed.cli import options

if TYPE_CHECKING:
    from heliocell.scenario.schema import Scenario
    from testbed.doctor.finding import Finding


def doctor(
    scenario: options.ScenarioName,
    seconds: Annotated[float, typer.Option(min=0.1, max=86_400, help="How long to listen.")] = 5,
    trial: Annotated[
        bool, typer.Option(help="If all is well, find the shortest slot that this host keeps.")
    ] = True,
    settings: options.Settings = None,
    trust: options.Trust = None,
    as_json: options.Json = False,
) -> None:
    """Listen to each link and device, and say what to fix. Exit status is 1 if anything is.

    It switches no relay, and takes no phone's route. Stop the emulator first if it holds UDP ports,
    a phone or a ZeroMQ PULL socket.

    If all is well, it then runs the scenario's daemons in real time, with all hardware emulated,
    for 4 s at each of a few slot lengths. It names the shortest at which at most 5% of commands
    were late. It skips that on a deployed lab's host. Timing never changes the exit status.

    The JSON has `ok`, `links` and `stations`, whose `soc_percent` and `harvest_w` are null when
    unknown. `links.timing` has the timers' `jitter_ms`, `trials` and `shortest_slot_ms`.
    `links.arrivals.sun` has `column`, `series`, `quantity`, `unit`, `time_zone`,
    `sun_hours_per_day`, and `mean_day` by the half hour.
    """
    from testbed.trust import TrustCheck

    loaded = options.load(scenario, settings, trust=TrustCheck(trust, starts_daemons=True))

    from heliocell.runtime.event_loop import run_with_fine_timers
    from testbed.doctor.examination import examine
    from testbed.file_log import show_only_progress
    from testbed.terminal import console

    if loaded.hardware:
        console(stderr=True).print(f"Listening for {seconds:g} s")
    show_only_progress()
    groups = run_with_fine_timers(examine(loaded, seconds))
    findings = [*groups["links"], *groups["stations"]]
    is_well = not any(finding.fixes for finding in findings)
    if trial and is_well and not loaded.deployment.keys:  # A lab's host runs only some daemons.
        _try_slots(loaded, groups["links"])
    if as_json:
        found = {name: {f.subject: f.to_json() for f in group} for name, group in groups.items()}
        options.print_json({"ok": is_well, **found})
    else:
        out = console()
        for finding in findings:
            verdict, colour = ("FIX", "bold red") if finding.fixes else ("ok ", "bold green")
            out.print(f"{verdict} {finding.subject}", style=colour)
            picture = finding.picture if out.encoding.startswith("utf") else []
            for line in (*finding.heard, *picture, *(f"-> {fix}" for fix in finding.fixes)):
                out.print(f"    {line}", soft_wrap=True)
    raise typer.Exit(0 if is_well else 1)


def _try_slots(scenario: "Scenario", links: list["Finding"]) -> None:
    import asyncio

    from testbed.compile_watch import telling_of_compiling
    from testbed.doctor.slot_trial import check_slot
    from testbed.terminal import console

    out = console(stderr=True)
    timing = next(each for each in links if each.subject == "timing")
    out.print("Nothing needs fixing. Finding the shortest slot, which --no-trial skips.")
    with out.status("running"), telling_of_compiling(out.print):
        asyncio.run(check_slot(scenario, out.print, timing))
