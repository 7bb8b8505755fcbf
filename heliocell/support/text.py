"""Reads the text files that users bring, however they were saved."""

import codecs
import os
from pathlib import Path

from heliocell.support.errors import InputError

UNDECODABLE = "\N{REPLACEMENT CHARACTER}"

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path, limit_mb: int) -> str:
    """The file's text with "\\n" line ends. Bytes in an unknown code page become `UNDECODABLE`."""
    limit = limit_mb * 2**20
    try:
        with path.open("rb") as file:
            # Asking for the limit would reserve that much memory. A pipe has no size to ask for.
            size = os.fstat(file.fileno()).st_size
            data = b"" if size > limit else file.read((size or limit) + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the path.") from None
    if max(size, len(data)) > limit:
        raise InputError(f"{path}: is over the limit of {limit_mb} MB. Use a smaller file.")
    return decode_text(data)


def decode_text(data: bytes) -> str:
    text = data.decode(_encoding(data), errors="replace")
    return text.lstrip("\ufeff").rstrip("\x1a\x00").replace("\r\n", "\n").replace("\r", "\n")


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:200]
    if head[1::2].count(0) > len(head) // 4:
        return "utf-16-le"
    if head[0::2].count(0) > len(head) // 4:
        return "utf-16-be"
    return "utf-8"
