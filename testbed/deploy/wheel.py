"""Packs the heliocell that is running into a wheel, with no build tool and no network."""

import base64
import csv
import hashlib
import io
import tomllib
import zipfile
from collections.abc import Iterator
from importlib.metadata import Distribution, distribution
from pathlib import Path
from typing import NamedTuple

from heliocell.support.errors import RunError
from testbed.deploy.template_files import IS_CHECKOUT

_ROOT = Path(__file__).parents[2]
# An installer adds other files to the metadata, which say how this copy came here.
_METADATA = ("METADATA", "WHEEL", "entry_points.txt", "licenses")


class Wheel(NamedTuple):
    name: str
    content: bytes


def pack_running_code() -> Wheel:
    """The same code always gives the same bytes."""
    installed = distribution("heliocell")
    stem = f"heliocell-{installed.version}"
    metadata, code = _installed_files(installed)
    if IS_CHECKOUT:
        code = dict(_checkout_files())
    try:
        contents = {name: path.read_bytes() for name, path in sorted((code | metadata).items())}
    except OSError as error:
        raise RunError(f"{error.filename}: {error.strerror}. Install heliocell again.") from None
    record = f"{stem}.dist-info/RECORD"
    contents[record] = _record(contents, record)
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, content in contents.items():
            entry = zipfile.ZipInfo(name)  # Its date is fixed.
            entry.external_attr = 0o100644 << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)
    return Wheel(f"{stem}-py3-none-any.whl", packed.getvalue())


def _installed_files(installed: Distribution) -> tuple[dict[str, Path], dict[str, Path]]:
    """Its metadata and its code, each by their names in a wheel."""
    if not installed.files:
        raise RunError("This heliocell has no list of its files. Install it again, with pip.")
    metadata, code = {}, {}
    for file in installed.files:
        if file.parts[0].endswith(".dist-info"):
            if file.parts[1] in _METADATA:
                metadata[str(file)] = Path(file.locate())
        elif file.parts[0] != ".." and "__pycache__" not in file.parts:
            code[str(file)] = Path(file.locate())
    return metadata, code


def _checkout_files() -> Iterator[tuple[str, Path]]:
    """What pyproject.toml puts in a wheel."""
    project = tomllib.loads((_ROOT / "pyproject.toml").read_text())
    settings = project["tool"]["hatch"]["build"]["targets"]["wheel"]
    places = {package: package for package in settings["packages"]} | settings["force-include"]
    for source, target in places.items():
        for path in (_ROOT / source, *(_ROOT / source).rglob("*")):
            inner = path.relative_to(_ROOT / source)
            is_litter = any(part == "__pycache__" or part.startswith(".") for part in inner.parts)
            if path.is_file() and not is_litter:
                yield str(target / inner), path


def _record(contents: dict[str, bytes], own_name: str) -> bytes:
    """A wheel's list of its files, with their hashes and sizes."""
    text = io.StringIO()
    rows = csv.writer(text, lineterminator="\n")
    for name, content in contents.items():
        digest = base64.urlsafe_b64encode(hashlib.sha256(content).digest()).rstrip(b"=").decode()
        rows.writerow([name, f"sha256={digest}", len(content)])
    rows.writerow([own_name, "", ""])
    return text.getvalue().encode()
