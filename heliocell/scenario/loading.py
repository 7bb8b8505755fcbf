"""Reads, overrides and writes scenarios."""

import copy
import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from heliocell.scenario.key_errors import validated
from heliocell.scenario.paths import paths_in
from heliocell.scenario.schema import Scenario
from heliocell.scenario.sections import BUILT_IN_FOLDER
from heliocell.scenario.settings.base import Section
from heliocell.scenario.settings.control import ENDLESS_SLOTS
from heliocell.scenario.settings.stations import REAL_PACKET_KEYS
from heliocell.support.errors import InputError, suggest
from heliocell.support.text import read_text

MAX_FILE_MB = 16
_IN_UNITS = re.compile(r"energy\.(battery|rate|peak_rate)|station\.[^.]*\.(battery|harvest_rate)")
# A preset's name stands for a table at these keys, so an override may reach inside it.
_NAMED_BY_PRESET = ("signals", "power")

ScenarioLike = Scenario | str | os.PathLike[str]


def built_in_names() -> list[str]:
    return sorted(path.stem for path in BUILT_IN_FOLDER.glob("*.toml"))


def load_scenario(
    source: ScenarioLike = "lab4", overrides: Mapping[str, object] | None = None
) -> Scenario:
    """Read a TOML file or a built-in scenario, or copy a loaded one.

    `overrides` maps dotted keys to values, as {"traffic.rate": 0.3}. An entry of a list is
    addressed by its name, as "station.bs0.battery". Their paths are relative to the working
    folder, and a file's to its own. Raises `InputError` for anything unusable.
    """
    overrides = _from_working_folder(overrides or {})
    if isinstance(source, Scenario):
        if not overrides:
            return source
        keys, name, folder = to_keys(source), source.source, Path.cwd()
    else:
        name = os.fspath(source)
        path = _find(name)
        # A file may rely on its overrides, so it need not be valid alone.
        if not (keys := read_toml(path)):
            raise InputError(f"{path}: has no keys. Was it saved? Write at least a [section].")
        folder = path.parent
        _note_policy_folder(keys, folder)
    _make_room_for(overrides, keys, name)
    for key, value in _stations_last(overrides):
        _override(keys, key, value, name)
    scenario = _validate(keys, name, folder)
    _refuse_overrides_without_effect(overrides, scenario)
    return scenario


def is_built_in(source: str) -> bool:
    """A file of the same name goes first."""
    return source in built_in_names() and not os.path.isfile(source)  # noqa: PTH113


def _note_policy_folder(keys: dict[str, Any], folder: Path) -> None:
    """The policy's name stays as written, because daemons on several hosts compare it."""
    control = keys.get("control")
    names_a_file = isinstance(control, dict) and ".py:" in str(control.get("policy"))
    if names_a_file and folder.absolute() != Path.cwd():
        keys["control"].setdefault("policy_folder", ".")


def _make_room_for(overrides: Mapping[str, object], keys: dict[str, Any], source: str) -> None:
    """Remove the keys that the overrides replace."""
    if "control.policy" in overrides and isinstance(keys.get("control"), dict):
        keys["control"].pop("policy_folder", None)
        if keys["control"].get("policy") not in (None, overrides["control.policy"]):
            keys.pop("policy", None)  # Those parameters are the other policy's.
    layout_keys = [key for key in overrides if key.partition(".")[0] == "layout"]
    if not layout_keys or "station" in overrides or not isinstance(keys.get("station"), list):
        return
    if not is_built_in(source):  # Its stations may have devices, which must not go unnoticed.
        raise InputError(
            f"{source}: {layout_keys[0]}: cannot apply, as the file lists its stations. "
            "Replace its [[station]] tables with a [layout] section."
        )
    keys["layout"] = {"stations": len(keys.pop("station"))}


def _refuse_overrides_without_effect(overrides: Mapping[str, object], scenario: Scenario) -> None:
    """A file may keep a key that another replaces, but to override such a key is a mistake."""
    for key in overrides:
        if key == "traffic.rate" and scenario.traffic.mbps is not None:
            raise scenario.error(key, "has no effect while traffic.mbps is set. Change that.")
        if scenario.site and _IN_UNITS.fullmatch(key):
            raise scenario.error(key, "has no effect under [site]. Use battery_wh or panel_wp.")


def run_overrides(
    overrides: Mapping[str, object],
    policy: str | None = None,
    slots: int | None = None,
    warmup: int | None = None,
    seed: int | None = None,
) -> dict[str, object]:
    """`overrides`, and the keys that have arguments of their own."""
    keys = {"control.policy": policy, "run.slots": slots, "run.warmup": warmup, "run.seed": seed}
    return {**overrides, **{key: value for key, value in keys.items() if value is not None}}


def lasting_as_needed(scenario: Scenario) -> Scenario:
    """A phone is in use for as long as its user likes, so unless told such a run has no end."""
    run = scenario.run
    if not scenario.has_ip_packets or "slots" in run.model_fields_set:
        return scenario
    return load_scenario(scenario, {"run.slots": ENDLESS_SLOTS, "run.warmup": run.warmup or 0})


def without_hardware(scenario: Scenario) -> Scenario:
    """The scenario with every real part emulated."""
    if not scenario.hardware:
        return scenario
    keys = to_keys(scenario)
    keys.get("channel", {}).pop("address", None)
    for station in keys.get("station", []):
        if telemetry := station.pop("telemetry", None):
            _emulate_its_battery(station, telemetry, scenario)
        station.pop("relay", None)
        for user in station["users"]:
            for key in REAL_PACKET_KEYS:
                user.pop(key, None)
    if scenario.radio.has_real_stack:
        del keys["radio"]["stack"]
    return _validate(keys, scenario.source, Path.cwd())


def _emulate_its_battery(
    station: dict[str, Any], telemetry: dict[str, Any], scenario: Scenario
) -> None:
    site_keys = {"capacity_wh": "battery_wh", "reserve_percent": "reserve_percent"}
    own = {site_key: telemetry[key] for key, site_key in site_keys.items() if key in telemetry}
    if own and scenario.site:
        station["site"] = station.get("site", {}) | own


def to_keys(section: Section) -> dict[str, Any]:
    """The keys that were given, with absolute paths."""
    return section.model_dump(exclude_unset=True, exclude_none=True)


def to_toml(scenario: Scenario) -> str:
    """Text that `load_scenario` reads back as the same scenario, from any folder."""
    import tomli_w

    return tomli_w.dumps(to_keys(scenario))


def parse_value(text: str) -> object:
    """A value from the command line: TOML if it is that, and otherwise the text itself."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (tomllib.TOMLDecodeError, RecursionError, ValueError):
        return text


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path, MAX_FILE_MB)
    try:
        return tomllib.loads(text)
    except ValueError as error:
        remedy = "Use straight quotes" if set(text) & set("“”‘’") else "Correct that line"
        raise InputError(f"{path}: is not valid TOML: {error}. {remedy}.") from None
    except RecursionError:
        raise InputError(f"{path}: is nested too deeply to be a scenario.") from None


def _find(source: str) -> Path:
    if os.path.isfile(source):  # noqa: PTH113 (Path.is_file raises for an overlong name)
        return Path(source)
    if source in built_in_names():
        return BUILT_IN_FOLDER / f"{source}.toml"
    near_files = list(filter(os.path.isfile, (f"{source}.toml", f"{source}/scenario.toml")))
    remedy = f"Did you mean {near_files[0]!r}?" if near_files else suggest(source, built_in_names())
    raise InputError(f"{source}: is neither a file nor a built-in scenario. {remedy}")


def _from_working_folder(overrides: Mapping[str, object]) -> dict[str, object]:
    """A copy, in which each path is pinned to the working folder."""
    pinned = copy.deepcopy(dict(overrides))
    for path in paths_in(pinned):
        path.change(str(Path(path.value).expanduser().absolute()))
    return pinned


def _stations_last(overrides: Mapping[str, object]) -> list[tuple[str, object]]:
    """One station's key fixes a generated layout, so whatever shapes that layout goes first."""
    return sorted(overrides.items(), key=lambda item: item[0].startswith("station."))


def _override(keys: dict[str, Any], key: str, value: object, source: str) -> None:
    *parents, last = key.split(".")
    table: Any = keys
    for depth, part in enumerate(parents):
        if isinstance(table, list):
            named = {str(each.get("name")): each for each in table if isinstance(each, dict)}
            if part not in named:
                raise InputError(
                    f"{source}: {key}: nothing is named {part!r}. {suggest(part, named)}"
                )
            table = named[part]
        elif isinstance(table, dict):
            if depth == 0 and part == "station" and part not in table:
                table[part] = _listed_stations(table, source)
            if part in _NAMED_BY_PRESET and isinstance(name := table.get(part), str):
                table[part] = {} if name == "none" else {"preset": name}
            table = table.setdefault(part, {})
    if not isinstance(table, dict):
        raise InputError(f"{source}: {key}: {'.'.join(parents)} is not a table. Set it whole.")
    if value is None:
        table.pop(last, None)
    else:
        table[last] = value.item() if hasattr(value, "item") else value


def _listed_stations(keys: dict[str, Any], source: str) -> list[dict[str, Any]]:
    """Replace a generated layout by its stations, so that one of them can be changed."""
    shape: dict[str, Any] = {name: keys[name] for name in ("radio", "layout") if name in keys}
    keys.pop("layout", None)
    return [to_keys(station) for station in _validate(shape, source, Path.cwd()).stations]


def _validate(keys: dict[str, Any], source: str, folder: Path) -> Scenario:
    scenario = validated(Scenario, keys, source, folder)
    scenario._source = source
    return scenario
