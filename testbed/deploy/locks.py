"""The two sets of pinned packages that a host can install."""

import re
from typing import Literal

from testbed.deploy.template_files import TEMPLATES

# The light install runs agents, and the full one every command.
Install = Literal["light", "full"]


def lock_text(install: Install) -> str:
    return (TEMPLATES / "locks" / f"{install}.lock").read_text()


def locked_packages(install: Install) -> set[str]:
    return {line.partition("==")[0] for line in lock_text(install).splitlines()}


def lock_name(package: str) -> str:
    """A package's name as a lock spells it."""
    return re.sub(r"[-_.]+", "-", package).lower()
