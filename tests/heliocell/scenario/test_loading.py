import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from heliocell import InputError, load_scenario
from heliocell.scenario.loading import built_in_names, to_toml
from heliocell.scenario.sections import BUILT_IN_FOLDER
from tests.support.processes import heliocell

LAB4 = (BUILT_IN_FOLDER / "lab4.toml").read_text()

BAD = [
    ("[radio]\nantenas = 2", "radio.antenas: unknown key. Did you mean 'antennas' or 'rates'?"),
    ("[radio]\nbuffer = 2", "radio.buffer: unknown key. It belongs in [traffic]."),
    ('[traffic]\nrate = "high"', "traffic.rate: is 'high'. Use a number, without quotes."),
    ("[traffic]\nrate = nan", "traffic.rate: is nan. Use a finite number."),
    ("[traffic]\nrate = 1.5", 'traffic.rate: is 1.5. Use at most 1, or set process = "poisson".'),
    ("[traffic]\nbuffer = true", "traffic.buffer: is True. Use a whole number"),
    ("[energy]\nbattery = -1", "energy.battery: is -1. Use at least 0."),
    ('[energy]\nstart = "June"', "energy.start: 'June' is not a local time. Write"),
    ('[cost]\nobjective = "x"', "cost.objective: is 'x'. Use 'queue', 'delay' or 'outage'."),
    ("[run]\nslots = 5\nwarmup = 5", "run.warmup: is 5, of 5 slots. Use less"),
    ('[control]\npatterns = [["bs77"]]', "control.patterns[0]: there is no station 'bs77'. Did"),
    ("[layout]\nstations = 1000000000", "layout.stations: is 1000000000. Use at most 2,000."),
    ("[layout]\nstations = 2000\nusers_per_station = 64", "layout.users_per_station: makes"),
    ('[layout]\nstations = 30\n[control]\nsearch = "exhaustive"', "control.search: "),
    (LAB4.replace("ue5", "ue2"), "station[2].users[1].name: 'ue2' is a duplicate name. Rename"),
    (LAB4.replace("bs3", "bs0"), "station[3].name: 'bs0' is a duplicate name. Rename"),
    (LAB4.replace("cm1", "cm0"), "station[0].cluster: cluster 'cm0' has 4 stations, but a CM"),
    (LAB4.replace("[0, 0]", "[0]"), "station[0].position_m: is a list of 1. Give at least 2."),
    (LAB4.replace('name = "bs1"', ""), "station[1].name: is missing. Add it."),
    ("", "has no keys"),
    ("[radio", "is not valid TOML"),
    ("a = " + "[" * 5000, "is nested too deeply"),
]


@pytest.mark.parametrize(("text", "message"), BAD, ids=[message[:30] for _, message in BAD])
def test_a_bad_scenario_names_file_key_and_remedy(tmp_path, text, message):
    (file := tmp_path / "bad.toml").write_text(text)
    with pytest.raises(InputError, match="^" + re.escape(f"{file}: {message}")):
        load_scenario(file)


@pytest.mark.parametrize("command", ["run", "simulate"])
@pytest.mark.parametrize(
    "text", ["[radio]\nantenas = 2", '[control]\npolicy = "papre"', '[traffic]\ntrace = "no.csv"']
)
def test_the_command_line_gives_one_message_and_status_2(tmp_path, command, text):
    (file := tmp_path / "bad.toml").write_text(text + "\n[layout]\nstations = 1")
    done = heliocell(command, file, "--json", status=2)
    (message,) = done.stderr.splitlines()
    assert message.startswith(f"error: {file}: ")
    assert done.stdout == ""


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends_read_alike(tmp_path, encoding, newline):
    text = LAB4.replace("bs0", "Zürich")
    (tmp_path / "clean.toml").write_text(text, "utf-8")
    (tmp_path / "saved.toml").write_bytes(text.replace("\n", newline).encode(encoding))
    clean, saved = (load_scenario(tmp_path / name) for name in ("clean.toml", "saved.toml"))
    assert saved.model_dump() == clean.model_dump()


def test_a_legacy_code_page_is_harmless_in_comments_and_refused_in_names(tmp_path):
    (file := tmp_path / "old.toml").write_bytes(f"# Zürich\n{LAB4}".encode("cp1252"))
    assert len(load_scenario(file).stations) == 4
    file.write_bytes(LAB4.replace("bs0", "Zürich").encode("cp1252"))
    with pytest.raises(InputError, match="Save the file as UTF-8"):
        load_scenario(file)


def test_keys_left_out_are_those_of_thrifty(tmp_path):
    (tmp_path / "empty.toml").write_text("[radio]")
    empty, thrifty = load_scenario(tmp_path / "empty.toml"), load_scenario("thrifty")
    assert empty.model_dump(exclude={"station"}) == thrifty.model_dump(exclude={"station"})
    assert empty.stations == thrifty.stations


@pytest.mark.parametrize("name", built_in_names())
def test_a_written_scenario_reads_back(tmp_path, name):
    (tmp_path / "copy.toml").write_text(to_toml(load_scenario(name)))
    assert load_scenario(tmp_path / "copy.toml").model_dump() == load_scenario(name).model_dump()


def test_paths_are_relative_to_the_file_and_overrides_to_the_working_folder(tmp_path, monkeypatch):
    (tmp_path / "lab").mkdir()
    (tmp_path / "lab/s.toml").write_text('[traffic]\ntrace = "a.csv"')
    (tmp_path / "b.csv").write_text("1")
    monkeypatch.chdir(tmp_path)
    scenario = load_scenario("lab/s.toml", {"energy.trace": "b.csv"})
    assert scenario.traffic.trace == str(tmp_path / "lab/a.csv")
    assert scenario.energy.trace == str(tmp_path / "b.csv")


def test_one_generated_station_can_be_overridden():
    scenario = load_scenario("paper19", {"station.bs3.battery": 9})
    assert [each.battery for each in scenario.stations[2:5]] == [None, 9, None]
    assert scenario.users == load_scenario("paper19").users
    assert (
        len(load_scenario("paper19", {"station.bs3.battery": 9, "layout.stations": 7}).stations)
        == 7
    )


KEY_PARTS = "radio traffic rate station bs0 users ue0 layout name run slots x"
words = st.sampled_from(KEY_PARTS.split())
values = st.recursive(
    st.integers(-2, 9) | st.floats() | st.text(max_size=3) | st.booleans(),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(words, inner, max_size=2),
    max_leaves=4,
)


@given(st.dictionaries(st.lists(words, min_size=1, max_size=4).map(".".join), values, max_size=2))
def test_any_override_gives_a_scenario_or_an_input_error(overrides):
    try:
        assert load_scenario("lab4", overrides).stations
    except InputError as error:
        assert str(error).startswith("lab4: ")
