import json
import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import jsonschema
import pytest

from heliocell import InputError, load_scenario
from heliocell.control.policies.catalog import BUILT_IN, OPTIMAL, RIVALS
from heliocell.scenario.loading import built_in_names
from heliocell.scenario.sections import BUILT_IN_FOLDER
from testbed.cli import options
from testbed.cli.app import app
from testbed.starting import meanings
from testbed.starting.json_schema import schema_text
from testbed.starting.template import commented_scenario
from tests.support.paths import ROOT
from tests.support.processes import heliocell, heliocell_json

STATION = """[[station]]
name = "a"
position_m = [0, 0]
users = [{ name = "u", position_m = [9, 0], udp = { listen = 9000, forward = 9001 } }]
"""


@pytest.fixture(scope="module")
def schema():
    loaded = json.loads(schema_text())
    jsonschema.Draft7Validator.check_schema(loaded)
    return jsonschema.Draft7Validator(loaded)


def test_scenarios_lists_every_built_in_with_what_it_is():
    listed = {each["name"]: each for each in heliocell_json("scenarios")["scenarios"]}
    assert list(listed) == built_in_names() and listed["village"]["stations"] == 4
    assert all(each["description"].endswith(".") for each in listed.values())


@pytest.mark.parametrize("name", built_in_names())
def test_a_new_scenario_equals_its_built_in_also_with_its_commented_keys_on(name, tmp_path, schema):
    text = commented_scenario(name)
    switched_on, count = re.subn(r"(?m)^# (\w+ = )", r"\1", text)
    assert count >= 3
    for each in (text, switched_on):
        (tmp_path / "new.toml").write_text(each, encoding="utf-8")
        assert load_scenario(tmp_path / "new.toml").model_dump() == load_scenario(name).model_dump()
        schema.validate(tomllib.loads(each))


@pytest.mark.parametrize(
    ("command", "hint"),
    [
        ("new village", "heliocell new site.toml --from village"),
        ("simulate site", "Did you mean 'site.toml'?"),
        ("simulate recorded", "Did you mean 'recorded/scenario.toml'?"),
        ("deploy site.toml", "is a scenario, and deploy needs an inventory"),
        ("status --at http://127.0.0.1:1", "leave out http://"),
    ],
)
def test_a_likely_slip_gets_a_hint_and_writes_nothing(tmp_path, command, hint):
    (folder := tmp_path / "work/recorded").mkdir(parents=True)
    for file in (folder / "scenario.toml", folder.parent / "site.toml"):
        file.write_text("traffic.rate = 0.1")
    assert hint in heliocell(*command.split(), status=2, cwd=folder.parent).stderr
    assert {each.name for each in folder.parent.iterdir()} == {"recorded", "site.toml"}


def test_new_never_overwrites_a_file_or_follows_a_link(tmp_path):
    file, beside = tmp_path / "site/my lab.toml", tmp_path / "site/heliocell.schema.json"
    assert f"simulate '{file}'" in heliocell("new", file, "--from", "two-users").stdout
    assert beside.read_text() == heliocell("schema").stdout and beside.name in file.read_text()
    for path in (file, beside):
        path.write_text("mine")
    (link := tmp_path / "site/link.toml").symlink_to(tmp_path / "elsewhere")
    for taken in (file, link):
        assert "exists already" in heliocell("new", taken, status=2).stderr
    heliocell("new", tmp_path / "site/other.toml")
    assert file.read_text() == beside.read_text() == "mine" and not link.exists()
    assert "'village'" in heliocell("new", tmp_path / "x", "--from", "vilage", status=2).stderr
    assert not (tmp_path / "x").exists()


@pytest.mark.parametrize(
    "text",
    [
        (ROOT / "docs/examples/sdr.toml").read_text(),
        (ROOT / "tests/data/recording-1/scenario.toml").read_text(),
        (ROOT / "tests/data/recording-2/scenario.toml").read_text(),
        '[site]\npower = "micro"\n[grid]\nprice_per_kwh = "prices.csv"',
        '[site]\npower = { preset = "pico", idle_w = 5 }\n' + STATION + "battery_wh = 9",
        '[energy]\nsun = "a.csv"\ncolumn = 3\nunit = "W/m²"',
        '[channel]\nfile = "h.mat"\nvariable = ["a", "b"]\naxes = ["users", 0]',
        STATION + 'telemetry = { profile = "esphome", device = "d", soc = "charge" }\n'
        'relay = { profile = "shelly", device = "s", switch = 1 }',
    ],
    ids=range(8),
)
def test_the_schema_accepts_each_form_that_heliocell_does(text, schema, tmp_path):
    (tmp_path / "s.toml").write_text(text, encoding="utf-8")
    load_scenario(tmp_path / "s.toml")
    schema.validate(tomllib.loads(text))


@pytest.mark.parametrize(
    "text",
    ["radio.antenas = 2", "radio.antennas = 0", 'site.power = "mikro"', 'control.loop = "x"'],
)
def test_the_schema_refuses_what_heliocell_does(text, schema, tmp_path):
    (tmp_path / "s.toml").write_text(text)
    with pytest.raises(InputError):
        load_scenario(tmp_path / "s.toml")
    assert not schema.is_valid(tomllib.loads(text))


def test_no_meaning_is_left_of_a_key_that_is_gone(schema):
    tables = schema.schema["definitions"] | {"Scenario": schema.schema}
    for section, keys in meanings._meanings().items():
        assert keys.keys() <= tables[section]["properties"].keys()


def test_examples_writes_the_examples_and_protos_and_keeps_an_edited_one(tmp_path):
    (tmp_path / "patient.py").write_text("mine")
    assert "patient.py differs" in heliocell("examples", tmp_path).stdout
    assert (tmp_path / "patient.py").read_text() == "mine"
    for ours, written in (
        ("docs/examples/sdr.toml", "sdr.toml"),
        ["proto/heliocell/v1/radio.proto"] * 2,
    ):
        assert (tmp_path / written).read_bytes() == (ROOT / ours).read_bytes()


@pytest.mark.parametrize("columns", ["50", "80"])
def test_help_is_grouped_and_cuts_no_line_short(columns):
    shown = heliocell("-h", env=os.environ | {"COLUMNS": columns}).stdout
    assert "Start out:" in shown and "Set up a lab:" in shown
    for command in app.registered_commands:
        summary = command.callback.__doc__.splitlines()[0]
        assert "".join(summary.split()) in "".join(shown.split())


def test_bash_completes_commands_scenarios_and_policies(tmp_path):
    (tmp_path / "vine.toml").touch()
    script = """
        eval "$(_HELIOCELL_COMPLETE=source_bash heliocell)"
        for line in "sim" "simulate vi" "run lab4 --policy ba"; do
          COMP_WORDS=(heliocell $line); COMP_CWORD=$((${#COMP_WORDS[@]} - 1))
          _heliocell_completion heliocell; echo "${COMPREPLY[@]}"
        done"""
    path = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
    offered = subprocess.check_output(
        ["bash", "-c", script], text=True, cwd=tmp_path, env=os.environ | {"PATH": path}
    )
    assert offered.splitlines() == ["simulate", "village vine.toml", "baseline1 baseline2"]
    assert set(options.complete_policy("")) == {*BUILT_IN, *RIVALS, OPTIMAL}


def test_a_layout_replaces_a_built_ins_stations_but_not_a_files(tmp_path):
    assert len(load_scenario("lab4", {"layout.stations": 7}).stations) == 7
    assert len(load_scenario("lab4", {"layout.users_per_station": 3}).users) == 12
    (file := tmp_path / "mine.toml").write_text((BUILT_IN_FOLDER / "lab4.toml").read_text())
    with pytest.raises(InputError, match=r"mine.toml: layout.stations: .* lists its stations"):
        load_scenario(file, {"layout.stations": 7})
