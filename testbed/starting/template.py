"""A built-in scenario with a comment on each key, and the keys that people most often add."""

import json
import re
import textwrap
from collections.abc import Iterator

from pydantic import BaseModel

from heliocell.scenario.loading import load_scenario
from heliocell.scenario.schema import Scenario
from testbed.starting.built_ins import built_in_file, description_of
from testbed.starting.json_schema import SCHEMA_FILE
from testbed.starting.meanings import short_meaning

_FIRST_STATION = "[[station]]"
_SECTIONS = ("layout", "radio", "traffic", "energy", "site", "grid", "cost", "control", "run")
_OFTEN_CHANGED = (
    "radio.antennas",
    "radio.tx_power_dbm",
    "radio.slot_ms",
    "traffic.buffer",
    "site.reserve_percent",
    "site.start_percent",
    "site.grid_charging",
    "control.policy",
    "control.loop",
    "run.slots",
    "run.seed",
    "run.clock",
)
# These have no effect, or little, on a site in watts.
_OFTEN_CHANGED_IN_UNITS = (
    "radio.sinr_threshold",
    "traffic.rate",
    "traffic.process",
    "energy.rate",
    "energy.battery",
    "cost.grid_price",
    "cost.drop_price",
)


def commented_scenario(name: str) -> str:
    """It runs as the built-in scenario does, and still does if a commented key is switched on."""
    file = built_in_file(name)
    scenario = load_scenario(file)
    sections, first_station, stations = file.read_text(encoding="utf-8").partition(_FIRST_STATION)
    given = _lines_by_key(sections)
    lines = [f"#:schema ./{SCHEMA_FILE}", "", *(f"# {line}" for line in description_of(name))]
    lines += [
        "#",
        "# A key that is commented out shows its default. `heliocell schema` explains every key.",
    ]
    for title in _SECTIONS:
        if section := getattr(scenario, title):
            lines += ["", "", *_comment(Scenario, title), f"[{title}]"]
            lines += _section_lines(title, section, given, _often_changed(scenario))
    if stations:
        lines += ["", "", *_comment(Scenario, "station"), first_station + stations.rstrip()]
    return "\n".join(lines) + "\n"


def _often_changed(scenario: Scenario) -> set[str]:
    keys = {*_OFTEN_CHANGED, *(() if scenario.site else _OFTEN_CHANGED_IN_UNITS)}
    return keys - {"energy.rate"} if scenario.energy.sun else keys


def _lines_by_key(text: str) -> dict[str, str]:
    """The lines that set a key, as "radio.antennas": "antennas = 2". Each is one whole value."""
    lines, title = {}, ""
    for line in text.splitlines():
        if found := re.fullmatch(r"\[(\w+)\]", line):
            title = found[1]
        elif found := re.match(r"(\w+) = ", line):
            lines[f"{title}.{found[1]}"] = line
    return lines


def _section_lines(
    title: str, section: BaseModel, given: dict[str, str], offered: set[str]
) -> Iterator[str]:
    for name in type(section).model_fields:
        key = f"{title}.{name}"
        if key in given or key in offered:
            yield ""
            yield from _comment(type(section), name)
            yield given.get(key) or f"# {name} = {json.dumps(getattr(section, name))}"


def _comment(section: type[BaseModel], key: str) -> list[str]:
    return [f"# {line}" for line in textwrap.wrap(short_meaning(section, key), 90)]
