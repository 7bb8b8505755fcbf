"""Tries a host's new files before they replace the old. Its argument is their folder."""

import re
import sys
from importlib.metadata import distributions, requires
from pathlib import Path

from heliocell.control.policies.catalog import policy_class
from heliocell.scenario.loading import load_scenario
from heliocell.scenario.schema import Scenario
from heliocell.support.errors import InputError
from heliocell.wire.keys import Keys
from testbed.deploy.locks import Install, lock_name, locked_packages
from testbed.deploy.on_host.manifest import HostManifest


def check_folder(folder: Path) -> None:
    manifest = HostManifest.read(folder)
    if lacking := [name for name in manifest.files if not (folder / name).is_file()]:
        raise InputError(f"This folder has no {', '.join(lacking)}. Copy it again.")
    _check_packages(manifest.install)
    for daemon in manifest.here:
        Keys(folder / "keys", daemon.identity)
    if "scenario.toml" in manifest.files:  # A host with only the broker has none.
        _check_policy(load_scenario(folder / "scenario.toml"))


def _check_packages(install: Install) -> None:
    """Only those that heliocell names itself, as a plain `pip install` may differ in the rest."""
    always_needed = (line for line in requires("heliocell") or [] if "extra ==" not in line)
    named = {lock_name(re.split(r"[^\w.-]", line)[0]) for line in always_needed}
    present = {lock_name(each.name) for each in distributions()}
    if lacking := sorted((named & locked_packages(install)) - present):
        raise InputError(
            f"This host needs the {install} install, and /opt/heliocell lacks "
            f"{', '.join(lacking)}. Run ./install-software.sh first."
        )


def _check_policy(scenario: Scenario) -> None:
    try:
        policy_class(scenario)
    except InputError as error:
        # A policy may read /etc/heliocell/environment's variables, which only its daemons have.
        if not isinstance(error.__cause__, KeyError):
            raise


if __name__ == "__main__":
    try:
        check_folder(Path(sys.argv[1]))
    except InputError as error:
        sys.exit(f"error: {error}")
