"""Lays out the report. Everything that a user named is escaped."""

import base64
from collections.abc import Iterable, Iterator
from html import escape
from io import BytesIO
from typing import Any

import tomli_w
from matplotlib.figure import Figure

from testbed.meter_words import meter_words
from testbed.plotting import COLOURS, panels
from testbed.q_settling import WHAT_IS_SHOWN, settling_words
from testbed.report.change_marks import mark_changes
from testbed.report.equal_charge import charge_the_difference
from testbed.report.runs import RecordedRun
from testbed.report.settling_plot import plot_settling
from testbed.report.site_plot import plot_sites
from testbed.report.state_plot import plot_states
from testbed.report.verdict import verdicts

# Also how a report is told from a file that must not be replaced.
TITLE = "<title>heliocell report</title>"

_PLOTS = {
    "mean_delay_slots": ("Delay (slots)", 1),
    "loss_rate": ("Packets lost (%)", 100),
    "harvest_rate": ("Harvest (units per station and slot)", 1),
    "grid_share": ("Station-slots on the grid (%)", 100),
    "mean_queue": ("Queue (packets per user)", 1),
    "active_share": ("Station-slots on (%)", 100),
}
_FIGURES = {
    "policy": ("Policy", "{}"),
    "slots": ("Slots", "{:,}"),
    "cost": ("Cost", "{:.3f}"),
    "mean_delay_slots": ("Delay (slots)", "{:.2f}"),
    "loss_rate": ("Loss", "{:.2%}"),
    "grid_share": ("On the grid", "{:.1%}"),
    "active_share": ("Active", "{:.1%}"),
    "digest": ("Digest", "{}"),
}
_SITE_FIGURES = {
    "policy": ("Policy", "{}"),
    "dispatch": ("Dispatch", "{}"),
    "equal_charge_bill": ("Bill at equal charge", "{:,.3f}"),
    "bill": ("Bill paid", "{:,.3f}"),
    "charge_short_kwh": ("Charge short (kWh)", "{:,.2f}"),
    "grid_kwh": ("Grid (kWh)", "{:,.2f}"),
    "load_kwh": ("Load (kWh)", "{:,.2f}"),
    "dark_hours": ("Dark (h)", "{:,.1f}"),
    "availability": ("Available", "{:.2%}"),
    "mean_delay_ms": ("Delay (ms)", "{:,.1f}"),
    "loss_rate": ("Loss", "{:.2%}"),
    "digest": ("Digest", "{}"),
}
_STATION_FIGURES = {
    "active_share": ("Active", "{:.1%}"),
    "mean_delay_ms": ("Delay (ms)", "{:,.1f}"),
    "load_w": ("Load (W)", "{:,.1f}"),
    "bill": ("Bill", "{:,.3f}"),
    "dark_hours": ("Dark (h)", "{:,.1f}"),
    "availability": ("Available", "{:.2%}"),
    "conserve_hours": ("Conserving (h)", "{:,.1f}"),
    "signals_missed": ("Signals missed", "{:,}"),
}
_USER_FIGURES = {
    "mean_delay_ms": ("Delay (ms)", "{:,.1f}"),
    "p95_delay_ms": ("95% within (ms)", "{:,g}"),
    "delay_limit_ms": ("Own limit (ms)", "{:,g}"),
    "throughput_mbps": ("Mbit/s", "{:,.3f}"),
    "loss_rate": ("Loss", "{:.2%}"),
}
_FILE_FIGURES = {
    "files": ("Files", "{:,}"),
    "mean": ("Mean (Mbit/s)", "{:,.2f}"),
    "p5": ("5th percentile (Mbit/s)", "{:,.2f}"),
}
# A longer table is folded away until it is clicked.
_MOST_OPEN_ROWS = 40
_MOST_Q_PLOTS = 12
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; max-width: 75rem; margin: 2rem auto; padding: 0 1rem }
p, summary { overflow-wrap: anywhere } pre, .wide { overflow: auto }
table { border-collapse: collapse } img { max-width: 100%; min-width: 42rem }
#verdict { padding: .1rem 1rem; background: #eef4f8; border-left: 4px solid #0072b2 }
th, td { text-align: left; padding: .25rem 1.2rem .25rem 0; border-bottom: 1px solid #ddd }
"""


def render(runs: list[RecordedRun]) -> str:
    charge_the_difference(runs)
    in_watts = all(run.is_in_watts for run in runs)
    figures, plot = (_SITE_FIGURES, plot_sites) if in_watts else (_FIGURES, plot_in_units)
    summaries = (_summary(run, figures) for run in runs)
    parts = [
        f'<!doctype html><html lang="en"><meta charset="utf-8">{TITLE}',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<style>{_STYLE}</style>",
        "<h1>heliocell report</h1>",
        *_verdict(runs, in_watts),
        _table(["Run", "Seed", *(title for title, _ in figures.values())], summaries),
        *(f"<p>{escape(f'{run.folder} {note}')}</p>" for run in runs for note in _notes(run)),
        "<h2>Over time</h2>",
        _picture(plot(runs), "Delay, loss, harvest and grid power over time"),
        *_q_factors(runs),
        *_breakdowns(runs),
    ]
    if differences := list(_differences(runs)):
        parts += [
            "<h2>Settings that differ</h2>",
            _table(["Key", *(str(run.folder) for run in runs)], differences),
        ]
    if changes := [
        [run.folder, c["slot"], c["what"], c["by"]] for run in runs for c in run.changes
    ]:
        parts += ["<h2>Live changes</h2>", _table(["Run", "Slot", "Change", "By"], changes)]
    parts.append("<h2>Scenarios</h2>")
    for run in runs:
        versions = ", ".join(f"{name} {number}" for name, number in run.facts["versions"].items())
        title, text = escape(f"{run.folder} ({versions})"), escape(tomli_w.dumps(run.keys))
        parts.append(f"<details><summary>{title}</summary><pre>{text}</pre></details>")
    return "\n".join([*parts, "</html>"])


def _verdict(runs: list[RecordedRun], in_watts: bool) -> Iterator[str]:
    if not (lines := list(verdicts(runs, in_watts))):
        return
    keys = [key for key, *_ in _differences(runs) if key != "control.policy"]
    if keys:
        lines.append(f"Besides any policy, the runs differ in {', '.join(keys)}.")
    yield '<div id="verdict">' + "".join(f"<p>{escape(line)}</p>" for line in lines) + "</div>"


def _q_factors(runs: list[RecordedRun]) -> Iterator[str]:
    users = dict.fromkeys(user for run in runs for user in run.q_histories)
    if not users:
        return
    yield f"<h2>Q-factors over time</h2><p>{escape(WHAT_IS_SHOWN)}</p>"
    rows = (
        [user, run.folder, settling_words(run.q_histories[user])]
        for user in users
        for run in runs
        if user in run.q_histories
    )
    yield _table(["User", "Run", "Has its table settled?"], rows)
    for user in list(users)[:_MOST_Q_PLOTS]:
        yield _picture(plot_settling(runs, user), f"{user}'s Q-factors over time")


def _notes(run: RecordedRun) -> Iterator[str]:
    """Each follows the run's name."""
    if not (result := run.facts["result"]):
        yield "did not finish. Its figures cover its whole trace."
        return
    if result.get("failure"):
        yield f"ended early: {result['failure']}."
    if (short_kwh := run.summary.get("charge_short_kwh", 0)) >= 0.005:
        less = f"ended with {short_kwh:,.2f} kWh less in its batteries than the fullest run"
        yield f"{less}. At equal charge it pays {run.summary['charge_per_kwh']:.3g} a kWh for that."
    if result.get("watts"):
        yield f"has {result['watts']} watts."
    for name, own in result.get("by_station", {}).items():
        if own.get("meter"):
            yield f"has a real site at {name}: {meter_words(own)}."
    if result.get("passed_open"):
        yield f"had {result['passed_open']:,} packets pass an open gate, for want of commands."


def _summary(run: RecordedRun, figures: dict[str, tuple[str, str]]) -> list[object]:
    known = run.summary | {"policy": run.policies()}
    return [run.folder, run.facts["seed"], *_cells(known, figures)]


def _cells(known: dict[str, Any], figures: dict[str, tuple[str, str]]) -> list[str]:
    return [
        "-" if known.get(key) is None else form.format(known[key])
        for key, (_, form) in figures.items()
    ]


def _breakdowns(runs: list[RecordedRun]) -> Iterator[str]:
    """A run that was killed, or made by an earlier release, has none."""
    if states := plot_states(runs):
        yield "<h2>Power states</h2>"
        yield _picture(states, "Share of time in each power state")
    yield from _by_name(runs, "Station", "by_station", _STATION_FIGURES)
    yield from _by_name(runs, "User", "by_user", _USER_FIGURES)
    files = [(run.folder, run.summary.get("file_mbps")) for run in runs]
    if rows := [[folder, *_cells(known, _FILE_FIGURES)] for folder, known in files if known]:
        yield "<h2>File throughput</h2>"
        yield _table(["Run", *(title for title, _ in _FILE_FIGURES.values())], rows)


def _by_name(
    runs: list[RecordedRun], kind: str, key: str, figures: dict[str, tuple[str, str]]
) -> Iterator[str]:
    """Each name's runs are on adjacent rows. A figure that none of them has is left out."""
    tables = [(run.folder, run.summary.get(key, {})) for run in runs]
    names = dict.fromkeys(name for _, table in tables for name in table)
    rows = [(name, run, table[name]) for name in names for run, table in tables if name in table]
    if not rows:
        return
    shown = {k: how for k, how in figures.items() if any(r.get(k) is not None for *_, r in rows)}
    html = _table(
        [kind, "Run", *(title for title, _ in shown.values())],
        ([name, run, *_cells(known, shown)] for name, run, known in rows),
    )
    if len(rows) > _MOST_OPEN_ROWS:
        html = f"<details><summary>{len(rows):,} rows</summary>{html}</details>"
    yield f"<h2>By {kind.lower()}</h2>{html}"


def _table(titles: list[str], rows: Iterable[list[Any]]) -> str:
    def line(tag: str, cells: list[Any]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(str(cell))}</{tag}>" for cell in cells) + "</tr>"

    lines = line("th", titles) + "".join(line("td", row) for row in rows)
    return _scrolling(f"<table>{lines}</table>")


def _scrolling(html: str) -> str:
    """On a narrow screen, by finger or by keyboard."""
    return f'<div class="wide" tabindex="0">{html}</div>'


def _differences(runs: list[RecordedRun]) -> Iterator[list[Any]]:
    flat = [
        {
            f"{name}.{key}": value
            for name, keys in run.keys.items()
            if name != "station"
            for key, value in keys.items()
        }
        for run in runs
    ]
    for key in dict.fromkeys(key for keys in flat for key in keys):
        values = [keys.get(key, "-") for keys in flat]
        if any(value != values[0] for value in values):
            yield [key, *values]
    if any(run.keys["station"] != runs[0].keys["station"] for run in runs):
        yield ["station", *(f"{len(run.keys['station'])} listed" for run in runs)]


def plot_in_units(runs: list[RecordedRun]) -> Figure:
    figure, axes = panels(2, 3)
    for n, run in enumerate(runs):
        course, colour = run.course(), COLOURS[n % len(COLOURS)]
        style = ("-", "--", ":")[n // len(COLOURS) % 3]
        for panel, (name, (title, scale)) in zip(axes, _PLOTS.items(), strict=True):
            # A leading space keeps Matplotlib from hiding a label that starts with an underscore.
            panel.plot(
                course["slot"], scale * course[name], style, color=colour, label=f" {run.folder}"
            )
            panel.set(xlabel="Slot", ylabel=title)
    for panel in axes:
        panel.set_ylim(bottom=0)
    mark_changes(runs, axes, labelled=axes[:2], position=lambda run, slot: slot)
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    return figure


def _picture(figure: Figure, words: str) -> str:
    image = BytesIO()
    figure.savefig(image, format="png")
    source = "data:image/png;base64," + base64.b64encode(image.getvalue()).decode()
    return _scrolling(f'<img alt="{escape(words)}" src="{source}">')
