"""A deployment's own certificate authority, and every secret that it has handed out."""

import ipaddress
import secrets
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path

import zmq
from cryptography import x509
from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from heliocell.support.errors import InputError
from heliocell.support.writing import write_whole
from heliocell.wire.keys import ANY_DAEMON, AUTHORITY, Identity

RENEW_WITHIN = timedelta(days=90)

_OWNER_ONLY = 0o600
_LIFETIME = timedelta(days=730)
_AUTHORITY_LIFETIME = timedelta(days=7300)
_PEM = serialization.Encoding.PEM
_DAEMONS = ("bsc", "cm", "agent", "emulator")


def expiries(folder: Path) -> dict[str, datetime]:
    found = {}
    for path in sorted(folder.glob("*.pem")):
        with suppress(OSError, ValueError):
            found[path.name] = x509.load_pem_x509_certificate(path.read_bytes()).not_valid_after_utc
    return found


class Authority:
    """Keeps its files in `folder`, and makes a key or a password only if it is missing."""

    def __init__(self, folder: Path, renew: bool) -> None:
        self.folder, self._renew = folder, renew
        if (folder / AUTHORITY).exists() and not (folder / "ca.key").exists():
            raise InputError(
                f"{folder}: has lost ca.key. Restore it, or remove the folder to start anew."
            )
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        self._key = self._private_key("ca.key")
        self._name = x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, "heliocell authority")])
        self._certificate = x509.load_pem_x509_certificate(self._kept(AUTHORITY, self._self_signed))

    def certificate(self, identity: Identity, hosts: Sequence[str] = ()) -> list[str]:
        """Returns its files. It is issued again if its hosts have changed or it expires soon."""
        key, path = self._private_key(f"{identity.stem}.key"), self.folder / f"{identity.stem}.pem"
        names: list[x509.GeneralName] = [x509.UniformResourceIdentifier(identity.uri)]
        if identity.role in _DAEMONS:
            names += [x509.DNSName(identity.dns_name), x509.DNSName(ANY_DAEMON)]
        wanted = x509.SubjectAlternativeName([*names, *map(_host_name, hosts)])
        if self._renew or not self._stands(path, key, wanted):
            uses = [ExtendedKeyUsageOID.CLIENT_AUTH]
            if hosts:
                uses.append(ExtendedKeyUsageOID.SERVER_AUTH)
            subject = x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, identity.stem)])
            extensions = [wanted, x509.ExtendedKeyUsage(uses), x509.BasicConstraints(False, None)]
            write_whole(path, self._sign(subject, key, _LIFETIME, extensions), _OWNER_ONLY)
        return [AUTHORITY, f"{identity.stem}.key", path.name]

    def curve_public_key(self, identity: Identity) -> str:
        return zmq.curve_public(
            self._kept(f"{identity.stem}.curve", lambda: zmq.curve_keypair()[1])
        ).decode()

    def password(self, user: str) -> str:
        return (
            self._kept(f"{user}.password", lambda: secrets.token_urlsafe(24).encode())
            .decode()
            .strip()
        )

    def _kept(self, name: str, make: Callable[[], bytes]) -> bytes:
        if not (self.folder / name).exists():
            write_whole(self.folder / name, make(), _OWNER_ONLY)
        return (self.folder / name).read_bytes()

    def _private_key(self, name: str) -> ec.EllipticCurvePrivateKey:
        def generate() -> bytes:
            plain = serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
            return ec.generate_private_key(ec.SECP256R1()).private_bytes(_PEM, *plain)

        with suppress(ValueError, TypeError):
            key = serialization.load_pem_private_key(self._kept(name, generate), None)
            if isinstance(key, ec.EllipticCurvePrivateKey):
                return key
        raise InputError(
            f"{self.folder / name}: is damaged. Restore it, or delete it for a new key."
        )

    def _stands(
        self, path: Path, key: ec.EllipticCurvePrivateKey, names: x509.SubjectAlternativeName
    ) -> bool:
        try:
            old = x509.load_pem_x509_certificate(path.read_bytes())
            old.verify_directly_issued_by(self._certificate)
        except (OSError, ValueError, InvalidSignature):
            return False
        has_names = (
            old.extensions.get_extension_for_class(x509.SubjectAlternativeName).value == names
        )
        lasts = old.not_valid_after_utc - datetime.now(UTC) > RENEW_WITHIN
        return has_names and lasts and old.public_key() == key.public_key()

    def _self_signed(self) -> bytes:
        signs = x509.KeyUsage(False, False, False, False, False, True, True, False, False)
        return self._sign(
            self._name, self._key, _AUTHORITY_LIFETIME, [x509.BasicConstraints(True, 0), signs]
        )

    def _sign(
        self,
        subject: x509.Name,
        key: ec.EllipticCurvePrivateKey,
        lifetime: timedelta,
        extensions: list[x509.ExtensionType],
    ) -> bytes:
        now = datetime.now(UTC)
        # It starts a day early, for hosts whose clocks are behind.
        builder = x509.CertificateBuilder(
            self._name, subject, key.public_key(), x509.random_serial_number(),
            now - timedelta(days=1), now + lifetime,
        )  # fmt: skip
        own = x509.SubjectKeyIdentifier.from_public_key(key.public_key())
        issuer = x509.AuthorityKeyIdentifier.from_issuer_public_key(self._key.public_key())
        for extension in (*extensions, own, issuer):
            builder = builder.add_extension(extension, isinstance(extension, x509.BasicConstraints))
        return builder.sign(self._key, hashes.SHA256()).public_bytes(_PEM)


def _host_name(host: str) -> x509.GeneralName:
    try:
        return x509.IPAddress(ipaddress.ip_address(host))
    except ValueError:
        return x509.DNSName(host)
