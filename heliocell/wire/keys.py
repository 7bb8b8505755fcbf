"""A folder of keys, and the names that certificates carry."""

import hashlib
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote

import grpc

from heliocell.model.errors import InputError

AUTHORITY = "ca.pem"
# Every daemon's certificate has this name too, for a client that may reach any of them.
ANY_DAEMON = "daemon.heliocell.invalid"

CHANNEL_OPTIONS: list[tuple[str, int | str]] = [
    ("grpc.use_local_subchannel_pool", 1),
    ("grpc.enable_http_proxy", 0),
]


def slug(name: str) -> str:
    """A name that is safe in a file name, a unit name and a DNS label, and still its own."""
    if re.fullmatch(r"[a-z0-9]([a-z0-9-]{0,38}[a-z0-9])?", name) and "--" not in name:
        return name
    plain = re.sub(r"[^a-z0-9]+", "-", name.lower()).strip("-")[:24].strip("-")
    return f"{plain or 'x'}--{hashlib.blake2b(name.encode(), digest_size=4).hexdigest()}"


@dataclass(frozen=True)
class Identity:
    role: str  # A daemon's, or "observer" or "operator".
    name: str

    @property
    def stem(self) -> str:
        return (
            self.role
            if self.name == self.role and self.role not in ("cm", "agent")
            else f"{self.role}-{slug(self.name)}"
        )

    @property
    def uri(self) -> str:
        return f"heliocell://{self.role}/{quote(self.name, safe='')}"

    @property
    def dns_name(self) -> str:
        return f"{self.stem}.heliocell.invalid"


class Keys:
    """One identity's keys."""

    def __init__(self, folder: Path, identity: Identity) -> None:
        self.folder = folder
        self.files = [
            folder / name for name in (AUTHORITY, f"{identity.stem}.key", f"{identity.stem}.pem")
        ]
        self.authority, self.key, self.certificate = (self.read(file.name) for file in self.files)

    def read(self, name: str) -> bytes:
        try:
            return (self.folder / name).read_bytes()
        except OSError as error:
            remedy = "Use the folder that `heliocell deploy` wrote for this host."
            raise InputError(f"{error.filename}: {error.strerror}. {remedy}") from None

    def channel(
        self,
        address: str,
        expected: Identity | None = None,
        options: Sequence[tuple[str, int]] = (),
    ) -> grpc.aio.Channel:
        """The server must be `expected`, or else any daemon of this deployment."""
        credentials = grpc.ssl_channel_credentials(self.authority, self.key, self.certificate)
        name = ("grpc.ssl_target_name_override", expected.dns_name if expected else ANY_DAEMON)
        return grpc.aio.secure_channel(address, credentials, [*CHANNEL_OPTIONS, *options, name])
