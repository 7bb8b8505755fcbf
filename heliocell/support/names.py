"""Turns a name that a user chose into one that is safe in files, units and certificates."""

import hashlib
import re


def slug(name: str) -> str:
    """A name that is safe in a file name, a unit name and a DNS label, and still its own."""
    if re.fullmatch(r"[a-z0-9]([a-z0-9-]{0,38}[a-z0-9])?", name) and "--" not in name:
        return name
    plain = re.sub(r"[^a-z0-9]+", "-", name.lower()).strip("-")[:24].strip("-")
    return f"{plain or 'x'}--{hashlib.blake2b(name.encode(), digest_size=4).hexdigest()}"
