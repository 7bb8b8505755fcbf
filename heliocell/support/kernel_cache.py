"""Where compiled kernels are kept between runs."""

import fcntl
import hashlib
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path


def cache_home() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path("~/.cache").expanduser()) / "heliocell"


@cache
def cache_folder() -> Path:
    """The folder for compiled code, named after the files that hold kernels.

    So an upgrade starts an empty folder, and `is_first_run` can warn of the wait. Whether one
    kernel's code is still good is decided by its fingerprint, not by this name.
    """
    package = Path(__file__).parent.parent
    digest = hashlib.blake2b(digest_size=8)
    for path in sorted(package.rglob("*.py")):
        source = path.read_bytes()
        if b"\n@kernel" in source:
            digest.update(source)
    return cache_home() / digest.hexdigest()


def is_first_run() -> bool:
    """Whether no kernel has been compiled yet."""
    return not cache_folder().exists()


@contextmanager
def compiling(part: str) -> Iterator[None]:
    """Lets one daemon compile a part's kernels while others like it wait for the result."""
    done = cache_folder() / f"{part}.done"
    with ExitStack() as stack:
        with suppress(OSError):  # Without a writable cache, each compiles for itself.
            if not done.exists():
                done.parent.mkdir(parents=True, exist_ok=True)
                lock = stack.enter_context(done.with_suffix(".lock").open("w"))
                fcntl.flock(lock, fcntl.LOCK_EX)
        yield
        with suppress(OSError):
            done.touch()
