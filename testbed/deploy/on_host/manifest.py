"""host.json, in which `deploy` tells the checks on a host what to expect there."""

from pathlib import Path
from typing import Self

from pydantic import BaseModel, ValidationError

from heliocell.support.errors import InputError
from heliocell.wire.keys import Identity
from testbed.deploy.locks import Install

MANIFEST = "host.json"
STATE_FOLDER = "/var/lib/heliocell"  # The only one in which daemons may keep files.


class DeployedDaemon(BaseModel):
    role: str
    name: str
    address: str
    heard_as: str  # How a peer that misses it names it, such as "cm cm0 at 192.0.2.11:17200".
    is_here: bool

    @property
    def identity(self) -> Identity:
        return Identity(self.role, self.name)

    @property
    def unit(self) -> str:
        return unit_name(self.identity)


class HostManifest(BaseModel):
    install: Install
    files: list[str]  # Those that belong in /etc/heliocell.
    daemons: list[DeployedDaemon]  # Of the whole lab, with the broker.

    @classmethod
    def read(cls, folder: Path) -> Self:
        try:
            return cls.model_validate_json((folder / MANIFEST).read_bytes())
        except (OSError, ValidationError):
            raise InputError(f"{MANIFEST} is damaged. Copy this host's folder again.") from None

    @property
    def here(self) -> list[DeployedDaemon]:
        return [each for each in self.daemons if each.is_here]

    @property
    def holds_the_whole_lab(self) -> bool:
        """With no emulator, the radio is somewhere else."""
        return self.here == self.daemons and any(each.role == "emulator" for each in self.here)


def unit_name(daemon: Identity) -> str:
    return f"heliocell-{daemon.stem}.service"
