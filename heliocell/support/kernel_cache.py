"""Where compiled kernels are kept between runs."""

import fcntl
import hashlib
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path


@cache
def cache_folder() -> Path:
    """Where compiled code is kept.

    Numba notices an edit to a kernel's own file, but not one to a kernel that it calls. So the
    folder is named after all of the kernels' sources.
    """
    package = Path(__file__).parent.parent
    digest = hashlib.blake2b(digest_size=8)
    for path in sorted(package.rglob("*.py")):
        source = path.read_bytes()
        if b"\n@kernel" in source:
            digest.update(source)
    home = os.environ.get("XDG_CACHE_HOME") or Path("~/.cache").expanduser()
    return Path(home) / "heliocell" / digest.hexdigest()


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
