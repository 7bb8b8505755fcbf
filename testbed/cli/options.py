"""Arguments that several commands share, and the way that they print results."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from heliocell.support.errors import InputError, RunError

if TYPE_CHECKING:
    from heliocell.results.result import Result
    from heliocell.scenario.schema import Scenario
    from testbed.trust import TrustCheck


def complete_scenario(incomplete: str) -> list[str]:
    """With no match, the shell completes a file's name."""
    from heliocell.scenario.loading import built_in_names

    names = [*built_in_names(), *sorted(path.name for path in Path.cwd().glob("*.toml"))]
    return [name for name in names if name.startswith(incomplete)]


def complete_policy(incomplete: str) -> list[str]:
    from heliocell.control.policies.catalog import OPTIMAL, POLICIES

    return [name for name in (*POLICIES, OPTIMAL) if name.startswith(incomplete)]


ScenarioName = Annotated[
    str,
    typer.Argument(
        metavar="SCENARIO",
        help="A TOML file, or a name from `heliocell scenarios`.",
        autocompletion=complete_scenario,
    ),
]
PolicyName = Annotated[
    str | None,
    typer.Option(
        "--policy",
        metavar="NAME",
        help="A built-in one, such as cell, paper, maxweight, at-once or cycle; or your own, as "
        "FILE.py:Class or module:Class.",
        autocompletion=complete_policy,
    ),
]
Trust = Annotated[
    bool | None,
    typer.Option(
        "--trust/--no-trust",
        envvar="HELIOCELL_TRUST",
        show_default=False,
        help="Allow, or refuse, a scenario file that runs code, writes outside its folder or "
        "sends a secret. By default it is announced, and at a terminal you are asked once.",
    ),
]
Slots = Annotated[int | None, typer.Option(help="Slots to run. Sets run.slots.")]
Warmup = Annotated[
    int | None, typer.Option(help="Slots left out of the averages. By default the first tenth.")
]
Seed = Annotated[int | None, typer.Option(help="Sets run.seed.")]
Seeds = Annotated[int, typer.Option(min=1, max=1000, help="Replications, on consecutive seeds.")]
Dask = Annotated[str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler, or 'local'.")]
WorkerCount = Annotated[
    int | None, typer.Option("--workers", min=1, max=1024, help="By default one for each core.")
]
Clock = Annotated[
    str | None, typer.Option(help="lockstep (virtual time) or realtime (a slot every slot_ms).")
]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="SECTION.KEY=VALUE", help="Override a key. May be repeated."),
]
Out = Annotated[Path | None, typer.Option(help="Record the run in this new folder.")]
StartFrom = Annotated[
    Path | None, typer.Option(help="Start from the tables of the run recorded in this folder.")
]
LogJson = Annotated[bool, typer.Option("--log-json", help="Log a JSON object on each line.")]
At = Annotated[
    str | None,
    typer.Option(metavar="HOST:PORT", help="Any daemon of the run. Not needed with one local run."),
]
KeysFolder = Annotated[
    Path | None,
    typer.Option(
        "--keys", envvar="HELIOCELL_KEYS", help="The observer's or operator's keys, for TLS."
    ),
]
Watch = Annotated[bool, typer.Option("--watch", help="Keep it up to date.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]


def parse_settings(settings: list[str] | None) -> dict[str, object]:
    from heliocell.scenario.loading import parse_value

    overrides = {}
    for setting in settings or []:
        key, equals, value = setting.partition("=")
        if not (equals and key.strip()):
            raise InputError(f"--set {setting}: write SECTION.KEY=VALUE, as traffic.rate=0.3.")
        overrides[key.strip()] = parse_value(value.strip())
    return overrides


def load(
    name: str,
    settings: list[str] | None,
    policy: str | None = None,
    slots: int | None = None,
    warmup: int | None = None,
    seed: int | None = None,
    clock: str | None = None,
    start_from: Path | None = None,
    trust: "TrustCheck | None" = None,
) -> "Scenario":
    """Only a command that runs no policy and opens no link may do without a `trust`."""
    from heliocell.scenario.loading import load_scenario, run_overrides

    flags = {"run.clock": clock, "checkpoint.start_folder": start_from}
    keys = parse_settings(settings) | {key: str(value) for key, value in flags.items() if value}
    overrides = run_overrides(keys, policy, slots, warmup, seed)
    scenario = load_scenario(name, overrides)
    if trust:
        trust.check(scenario, overrides)
    return scenario


def print_json(keys: object) -> None:
    print(json.dumps(keys, indent=2, allow_nan=False))


def finish(
    result: "Result", scenario: "Scenario", as_json: bool, out: Path | None, *unsaved: str
) -> None:
    """Print a run's figures, even those of one that failed or could not be saved."""
    from heliocell.results.recording import finish_recording
    from testbed.result_table import print_result

    if "recording_failed" in result.faults:
        unsaved += ("the record of some or all slots (the disk was full or read-only)",)
    try:
        if out:
            finish_recording(out, result)
    except OSError as error:
        unsaved += (f"the result in {error.filename} ({error.strerror})",)
    if as_json:
        print_json(result.to_json())
    else:
        print_result(result, scenario.radio.slot_ms)
    problems = [f"The run ended early: {result.failure}."] if result.failure else []
    problems += [f"Could not save {', nor '.join(unsaved)}."] if unsaved else []
    if problems:
        raise RunError(" ".join(problems))
