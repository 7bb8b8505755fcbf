"""Gathers the commands. Each command's module imports its heavy parts only when it runs."""

from collections.abc import Callable

import typer

from testbed.cli import (
    compare,
    control,
    daemons,
    dashboard,
    deploy,
    doctor,
    examples,
    inspect,
    new,
    policies,
    report,
    reproduce,
    run,
    scenarios,
    schema,
    simulate,
    size,
    solve,
    stability,
    status,
    sweep,
)
from testbed.cli.help import CommandsByTask

_LIVE = "Look inside a live run"
_COMMANDS: dict[str, list[Callable[..., None]]] = {
    "Start out": [
        scenarios.scenarios,
        policies.policies,
        new.new,
        examples.examples,
        schema.schema,
    ],
    "Run a scenario": [simulate.simulate, run.run, report.report],
    "Study it": [
        compare.compare,
        sweep.sweep,
        size.size,
        solve.solve,
        stability.stability,
        reproduce.reproduce,
    ],
    _LIVE: [status.status, inspect.inspect, dashboard.dashboard],
    "Set up a lab": [doctor.doctor, deploy.deploy],
    "Run one daemon": [daemons.bsc, daemons.cm, daemons.agent, daemons.emulator],
}

app = typer.Typer(
    cls=CommandsByTask,
    help="Control solar-powered base stations: in simulation, as daemons, or in a lab.",
    epilog="To begin, try `heliocell simulate village`. `heliocell COMMAND -h` lists its flags.",
    no_args_is_help=True,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(version("heliocell"))
        raise typer.Exit


@app.callback()
def _options(
    version: bool = typer.Option(
        False, "--version", callback=_show_version, is_eager=True, help="Show the version."
    ),
) -> None:
    pass


for task, commands in _COMMANDS.items():
    for command in commands:
        app.command(rich_help_panel=task)(command)
app.add_typer(control.app, name="control", rich_help_panel=_LIVE)
