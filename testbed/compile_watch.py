"""Says what is being compiled, so that a first run is never silent."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from heliocell.support.kernel_cache import being_compiled, compiled_count

_LOOK_EVERY_S, _TELL_EVERY_S = 0.5, 2.0


@contextmanager
def telling_of_compiling(say: Callable[[str], None]) -> Iterator[None]:
    """`say` is called from a thread, as this one may be the one that is compiling."""
    is_over = threading.Event()
    watcher = threading.Thread(target=_watch, args=(say, is_over), daemon=True)
    watcher.start()
    try:
        yield
    finally:
        is_over.set()
        watcher.join()


def _watch(say: Callable[[str], None], is_over: threading.Event) -> None:
    next_line_at = None
    while not is_over.wait(_LOOK_EVERY_S):
        if not (kernels := being_compiled()):
            continue
        if next_line_at is None:
            say("Compiling the inner loops that this scenario needs. This happens once.")
        elif time.monotonic() < next_line_at:
            continue
        next_line_at = time.monotonic() + _TELL_EVERY_S
        say(f"Compiling {_modules(kernels)} ({compiled_count()} loops done)")


def _modules(kernels: list[str]) -> str:
    """`heliocell.control.cluster.search.pick` is of `cluster.search`."""
    return ", ".join(dict.fromkeys(".".join(name.split(".")[-3:-1]) for name in kernels))
