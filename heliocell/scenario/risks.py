"""What a scenario would do that its reader may not expect: run code, write afar, send a secret."""

from collections.abc import Iterator
from os.path import realpath
from pathlib import Path
from typing import NamedTuple

from heliocell.scenario.loading import to_keys
from heliocell.scenario.paths import Setting, settings_in
from heliocell.scenario.schema import Scenario
from heliocell.scenario.settings.links import Mqtt

# What each key of a broker sends to it.
_SENT = {
    "password_file": "send the contents of {} to the broker at {}",
    "password_env": "send the environment variable {} to the broker at {}",
    "cert_file": "log in with the certificate {} to the broker at {}",
}


class Risk(NamedTuple):
    key: str
    action: str  # It follows "will".
    needs_daemons: bool  # A simulation does not do it.


def risks_of(scenario: Scenario, own_folder: Path) -> Iterator[Risk]:
    """`own_folder` holds the scenario's file. To write within it is no risk."""
    if module := scenario.control.policy.rpartition(":")[0]:
        source = scenario.policy_file or f"the module {module}"
        yield Risk("control.policy", f"run the Python code in {source}", needs_daemons=False)
    written = (
        ("checkpoint.folder", scenario.checkpoint.folder, True),
        ("channel.record_file", scenario.channel.record_file, False),
    )
    for key, path, needs_daemons in written:
        if path and not Path(realpath(path)).is_relative_to(realpath(own_folder)):
            yield Risk(key, f"write to {realpath(path)}, outside its own folder", needs_daemons)
    for setting in settings_in(to_keys(scenario)):
        if _is_secret(setting):
            broker = Mqtt.model_construct(**setting.table)
            place = f"{broker.host}:{broker.broker_port}"
            action = _SENT[setting.name].format(_true_name(setting), place)
            yield Risk(setting.key, action, needs_daemons=True)


def _is_secret(setting: Setting) -> bool:
    return setting.name in _SENT and setting.key.endswith(f"mqtt.{setting.name}")


def _true_name(setting: Setting) -> str:
    """A link must not hide which file is meant."""
    return str(realpath(setting.value) if setting.is_path else setting.value)
