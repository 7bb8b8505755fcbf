from typing import Annotated

import typer

from testbed.cli import options


def doctor(
    scenario: options.ScenarioName,
    seconds: Annotated[float, typer.Option(min=0.1, max=86_400, help="How long to listen.")] = 5,
    settings: options.Settings = None,
    trust: options.Trust = None,
    as_json: options.Json = False,
) -> None:
    """Listen to each link and device, and say what to fix. Exit status is 1 if anything is."""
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
