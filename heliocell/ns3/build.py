"""Builds the C++ program against the installed ns-3, once, and keeps it."""

import fcntl
import hashlib
import subprocess
from pathlib import Path

from heliocell.formats.parsed_files import log
from heliocell.ns3.toolchain import Toolchain, find_toolchain
from heliocell.support.errors import RunError
from heliocell.support.kernel_cache import cache_home

SOURCES = Path(__file__).parent / "program"
# Older releases' headers are not valid C++20, and newer ones' need it. Not all name their release.
_STANDARDS = ("c++17", "c++20")
_LINES_SHOWN = 4


def built_program() -> Path:
    """Raises `InputError` if ns-3 is not installed, and `RunError` if the build fails."""
    toolchain = find_toolchain()
    installed_ns = toolchain.lte_library.stat().st_mtime_ns
    digest = hashlib.blake2b(f"{toolchain} {installed_ns}".encode(), digest_size=8)
    for source in sorted(SOURCES.iterdir()):
        digest.update(source.read_bytes())
    program = cache_home() / f"ns3-{digest.hexdigest()}" / "heliocell-ns3"
    try:
        program.parent.mkdir(parents=True, exist_ok=True)
        if not program.exists():
            with program.with_suffix(".lock").open("w") as lock:
                fcntl.flock(lock, fcntl.LOCK_EX)  # A sweep's workers wait for the first.
                if not program.exists():
                    _compile(toolchain, program)
    except OSError as error:
        remedy = "Set XDG_CACHE_HOME to a writable folder."
        raise RunError(
            f"Cannot build the ns-3 program in {program.parent}: {error.strerror}. {remedy}"
        ) from None
    return program


def _compile(toolchain: Toolchain, program: Path) -> None:
    library = toolchain.lte_library
    log.warning(f"Building the ns-3 program against {library}. That is done once, in about 10 s.")
    unfinished = program.with_suffix(".part")
    source = ["-O1", "-Wfatal-errors", str(SOURCES / "main.cc"), "-o", str(unfinished)]
    failure = [f"The ns-3 program did not build against {library}. It is for ns-3.37 to 3.44."]
    for standard in _STANDARDS:
        command = [*toolchain.compiler, f"-std={standard}", *source, *toolchain.flags()]
        done = subprocess.run(command, capture_output=True, text=True)
        if not done.returncode:
            unfinished.rename(program)
            return
        lines = done.stderr.splitlines()
        errors = [line for line in lines if "error" in line or "undefined" in line] or lines
        failure += [f"As {standard}: {line}" for line in errors[:_LINES_SHOWN]]
    raise RunError("\n".join(failure))
