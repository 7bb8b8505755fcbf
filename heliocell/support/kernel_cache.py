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
    """The folder for compiled code, named after this install and its files that hold kernels.

    Numba shares nothing between installs. Whether one kernel's code is still good is decided by
    its fingerprint, not by this name.
    """
    package = Path(__file__).parent.parent
    digest = hashlib.blake2b(os.fsencode(package), digest_size=8)
    for path in sorted(package.rglob("*.py")):
        source = path.read_bytes()
        if b"\n@kernel" in source:
            digest.update(source)
    return cache_home() / digest.hexdigest()


@contextmanager
def compiling(kernel: str) -> Iterator[None]:
    """Lets one process compile a kernel, while any other that needs it waits for the result."""
    with ExitStack() as stack:
        with suppress(OSError):  # Without a writable cache, each compiles for itself.
            cache_folder().mkdir(parents=True, exist_ok=True)
            lock = stack.enter_context((cache_folder() / f"{kernel}.lock").open("w"))
            fcntl.flock(lock, fcntl.LOCK_EX)
        yield


def being_compiled() -> list[str]:
    """The kernels that any process of this install is compiling now."""
    return [lock.stem for lock in sorted(cache_folder().glob("*.lock")) if _is_held(lock)]


def compiled_count() -> int:
    return len(list(cache_folder().glob("*/*.nbi")))  # Numba keeps such an index for each kernel.


def _is_held(lock: Path) -> bool:
    try:
        with lock.open() as file:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False
