"""A folder of keys, and the names that certificates carry."""

import ssl
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote

import grpc

from heliocell.support.errors import InputError
from heliocell.support.names import slug

AUTHORITY = "ca.pem"
# Every daemon's certificate has this name too, for a client that may reach any of them.
ANY_DAEMON = "daemon.heliocell.invalid"

# Frames are small and streams mend themselves, so these features would only cost time.
LEAN_OPTIONS = [
    ("grpc.http2.bdp_probe", 0),
    ("grpc.enable_retries", 0),
    ("grpc.enable_channelz", 0),
]
CHANNEL_OPTIONS: list[tuple[str, int | str]] = [
    ("grpc.use_local_subchannel_pool", 1),
    ("grpc.enable_http_proxy", 0),
    *LEAN_OPTIONS,
]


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


OPERATOR, OBSERVER = Identity("operator", "operator"), Identity("observer", "observer")


class Keys:
    """One identity's keys."""

    def __init__(self, folder: Path, identity: Identity) -> None:
        self.folder, self.identity = folder, identity
        self.files = [
            folder / name for name in (AUTHORITY, f"{identity.stem}.key", f"{identity.stem}.pem")
        ]
        self.authority, self.key, self.certificate = (self.read(file.name) for file in self.files)
        try:  # gRPC would only fail each handshake, and not say why.
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
            context.load_verify_locations(self.files[0])
            context.load_cert_chain(self.files[2], self.files[1], password="")
        except ssl.SSLError:
            raise InputError(
                f"{folder}: the keys of {identity.stem} are damaged. Copy them again."
            ) from None

    def read(self, name: str) -> bytes:
        try:
            return (self.folder / name).read_bytes()
        except OSError as error:
            remedy = "Use the folder that `heliocell deploy` wrote for this host."
            raise InputError(f"{error.filename}: {error.strerror}. {remedy}") from None


def open_channel(
    address: str,
    keys: Keys | None,
    expected: Identity | None = None,
    options: Sequence[tuple[str, int]] = (),
) -> grpc.aio.Channel:
    """With `keys` the server must be `expected`, or else any daemon of this deployment."""
    if keys is None:
        return grpc.aio.insecure_channel(address, [*CHANNEL_OPTIONS, *options])
    credentials = grpc.ssl_channel_credentials(keys.authority, keys.key, keys.certificate)
    name = ("grpc.ssl_target_name_override", expected.dns_name if expected else ANY_DAEMON)
    return grpc.aio.secure_channel(address, credentials, [*CHANNEL_OPTIONS, *options, name])
