"""Generates docs/reference from the code. With --check, fails if what is there is stale."""

import ast
import asyncio
import inspect
import json
import sys
from contextlib import ExitStack
from importlib import import_module
from itertools import pairwise
from pathlib import Path
from typing import Literal, get_args, get_origin

import typer
import yaml
from pydantic import BaseModel

from bs_agent.daemon import AgentDaemon
from emulator.daemon import EmulatorDaemon
from heliocell import Result, Scenario, load_scenario
from heliocell.runtime.metrics import metric_families
from heliocell.wire.v1.inspect_pb2 import StationView, Status
from testbed.cli.app import app
from testbed.ports import on_free_ports
from testbed.starting.meanings import meaning

ROOT = Path(__file__).parent.parent
TARGET = ROOT / "docs/reference"
# Between them, these have every part that adds a metric.
REAL_SITE = {
    "station.bs0.telemetry": {"profile": "victron", "draw_w": 90},
    "station.bs0.relay": {"profile": "shelly", "device": "relay"},
}
GATE = ROOT / "docs/examples/srsran.toml", {"radio.stack": "gate", "run.clock": "realtime"}


def table(titles, rows):
    cells = ([" ".join(cell.split()).replace("|", "\\|") for cell in row] for row in rows)
    return "\n".join(f"| {' | '.join(row)} |" for row in (titles, ["---"] * len(titles), *cells))


def docstring(module):
    return inspect.getdoc(import_module(module))


def keys():
    yield "# Scenario keys"
    yield (
        "A key with no default is off, or follows from other keys, unless it is *required*. "
        "[Study a network](../how-to/studies.md#describe-it) shows how to write and override them."
    )
    places = {}
    for name, field in Scenario.model_fields.items():
        yield f"## [{name}]"
        yield meaning(Scenario, name)
        for section in parts_of(field.annotation, BaseModel):
            yield from key_tables(section, name, places)


def key_tables(section, place, places):
    """`places` has where each section was first listed."""
    if places.setdefault(section, place) != place:
        yield f"It has the keys of `{places[section]}`."
        return
    fields = section.model_fields.items()
    rows = ([f"`{key}`", default_of(each), words_for(section, key)] for key, each in fields)
    yield table(["Key", "Default", "Meaning"], rows)
    for key, field in fields:
        for inner in parts_of(field.annotation, BaseModel):
            yield f"### {place}.{key}"
            yield from key_tables(inner, f"{place}.{key}", places)


def parts_of(annotation, kind):
    """The sections, or the literals, that are anywhere within a type."""
    is_subclass = get_origin(annotation) is None and kind in getattr(annotation, "__mro__", ())
    if is_subclass or get_origin(annotation) is kind:
        return [annotation]
    return [part for inner in get_args(annotation) for part in parts_of(inner, kind)]


def default_of(field):
    if field.is_required():
        return "*required*"
    is_plain = isinstance(field.default, bool | int | float | str) and field.default != ""
    return f"`{json.dumps(field.default)}`" if is_plain else ""


def words_for(section, key):
    literals = parts_of(section.model_fields[key].annotation, Literal)
    names = [f"`{name}`" for each in literals for name in get_args(each)]
    return meaning(section, key) + (f" Names: {', '.join(names)}." if names else "")


def commands():
    yield "# Commands"
    yield (
        "`heliocell COMMAND -h` prints the same. Progress goes to standard error. With `--json`, "
        "standard output holds one object and nothing else. The exit status is 2 for bad input, 1 "
        "for a failed run, 130 after Ctrl-C and 143 after SIGTERM. `heliocell --install-completion`"
        " sets up completion in bash, zsh or fish."
    )
    yield from subcommands(typer.main.get_command(app), "")


def subcommands(group, prefix):
    for name, command in group.commands.items():
        yield f"## {prefix}{name}"
        yield inspect.cleandoc(command.help)
        if flags := [flag_row(each) for each in command.params]:
            yield table(["Argument", "Default", "Meaning"], flags)
        if hasattr(command, "commands"):
            yield from subcommands(command, f"{name} ")


def flag_row(flag):
    names = [*flag.opts, *flag.secondary_opts]
    names = [f"`{name if name.startswith('-') else name.upper()}`" for name in names]
    default = "" if flag.default in (None, False) else f"`{flag.default}`"
    return [", ".join(names), "*required*" if flag.required else default, flag.help or ""]


def results():
    yield "# Results and stored files"
    yield inspect.getdoc(Result)
    body = ast.parse(inspect.getsource(Result)).body[0].body
    rows = (
        [f"`{field.target.id}`", words.value.value]  # It fails if a field has no docstring.
        for field, words in pairwise(body)
        if isinstance(field, ast.AnnAssign)
    )
    yield table(["Key", "Meaning"], rows)
    yield "## A recording"
    yield docstring("heliocell.results.recording")
    yield "## The trace"
    yield docstring("heliocell.results.trace")
    yield "## The sites' trace"
    yield docstring("heliocell.results.site_trace")
    yield "## Checkpoint files"
    yield docstring("heliocell.control.station.checkpoint")


def metrics():
    yield "# Metrics and alerts"
    yield (
        "Each metric has the labels `role` and `name`. A daemon serves only those that its "
        "scenario has, and leaves out a gauge while its value is unknown. A station's seconds are "
        "of the sites' day, and delays are in the radio's time."
    )
    common = metric_rows(Status(), [])
    station = StationView(queues=[0])
    for field in StationView.DESCRIPTOR.fields:
        if field.has_presence and field.type in (field.TYPE_DOUBLE, field.TYPE_UINT64):
            setattr(station, field.name, 0)
    of_agents, of_emulators = asyncio.run(extra_metrics())
    agent = metric_rows(Status(station=station), of_agents)
    emulator = metric_rows(Status(totals={"site": {}}), of_emulators)
    for title, rows in ("Every daemon", common), ("An agent", agent), ("The emulator", emulator):
        yield f"## {title}"
        own = (row for row in rows if rows is common or row not in common)
        yield table(["Metric", "Type", "Meaning"], own)
    yield "## Alerts"
    (group,) = yaml.safe_load((ROOT / "deploy/prometheus/alerts.yml").read_text())["groups"]
    titles = ["Alert", "Condition", "For", "Severity", "What to do"]
    yield table(titles, map(alert_row, group["rules"]))


async def extra_metrics():
    """From daemons that are made, and never started."""
    with ExitStack() as held:

        def extras(kind, scenario, *arguments):
            daemon = kind(on_free_ports(load_scenario(*scenario), held, None), *arguments)
            held.enter_context(daemon.on_exit)
            return daemon.extra_metrics

        emulators = (extras(EmulatorDaemon, each, print, None) for each in (("village",), GATE))
        of_emulators = {metric.name: metric for each in emulators for metric in each}
        return extras(AgentDaemon, ("village", REAL_SITE), "bs0"), list(of_emulators.values())


def metric_rows(status, extras):
    readings = [(each, {("",) * len(each.by): 0} if each.by else 0) for each in extras]
    status.faults["any"] = 0
    rows = []
    for family in metric_families(status, readings, ["any"]):
        sample = family.samples[0]
        labels = ", ".join(label for label in sample.labels if label not in ("role", "name"))
        name = f"`{sample.name}`" + (f", by {labels}" if labels else "")
        rows.append([name, family.type, family.documentation])
    return sorted(rows)


def alert_row(rule):
    remedy = rule["annotations"]["remedy"].replace("{{ $labels.daemon }}", "DAEMON")
    condition = f"`{rule['expr'].strip()}`"
    return [
        f"`{rule['alert']}`",
        condition,
        rule.get("for", ""),
        rule["labels"]["severity"],
        remedy,
    ]


def interfaces():
    yield "# Interfaces"
    yield "The gRPC services and the radio's messages are in [proto](../../proto/heliocell/v1)."
    yield "## The Gymnasium environment"
    yield docstring("heliocell.gym")
    yield "## The dashboard's routes"
    yield docstring("testbed.dashboard.server")
    yield "## The emulator's meter"
    yield docstring("heliocell.wire.meter")


def generate():
    mark = "*Generated from the code by `make reference`. Change the code, and not this page.*"
    pages = keys, commands, results, metrics, interfaces
    return {f"{page.__name__}.md": "\n\n".join([mark, *page()]) + "\n" for page in pages}


def main():
    fresh = generate()
    if "--check" in sys.argv:
        present = {path.name: path.read_text() for path in TARGET.iterdir()}
        stale = sorted(name for name in fresh | present if fresh.get(name) != present.get(name))
        sys.exit(f"Stale pages: {', '.join(stale)}. Run `make reference`." if stale else 0)
    TARGET.mkdir(exist_ok=True)
    for name, text in fresh.items():
        (TARGET / name).write_text(text)


if __name__ == "__main__":
    main()
