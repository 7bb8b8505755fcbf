"""A disk that fills up, as a limit on the size of each file. It needs no root."""

import resource
import sys
from contextlib import contextmanager
from unittest.mock import patch


@contextmanager
def disk_full_at(size):
    """For this process and those that it starts. Python would leave its own bytecode cut short."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    with (
        patch.dict("os.environ", PYTHONDONTWRITEBYTECODE="1"),
        patch.object(sys, "dont_write_bytecode", True),
    ):
        resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
        try:
            yield
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, before)


def files_in(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
