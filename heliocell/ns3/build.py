"""Builds the C++ program against the installed ns-3, once, and keeps it."""

import fcntl
import hashlib
import shutil
import subprocess
from pathlib import Path

from heliocell.formats.parsed_files import log
from heliocell.support.errors import InputError, RunError
from heliocell.support.kernel_cache import cache_home

SOURCES = Path(__file__).parent / "program"
# Named one by one, because Debian's ns3-lte.pc is malformed.
_LIBRARIES = ("lte", "core", "network", "mobility", "spectrum", "propagation")
_INSTALL = "sudo apt-get install --no-install-recommends libns3-dev g++"
_LINES_SHOWN = 8


def built_program() -> Path:
    """Raises `InputError` if ns-3 is not installed, and `RunError` if the build fails."""
    compiler, library = _toolchain()
    digest = hashlib.blake2b(f"{library} {library.stat().st_mtime_ns}".encode(), digest_size=8)
    for source in sorted(SOURCES.iterdir()):
        digest.update(source.read_bytes())
    program = cache_home() / f"ns3-{digest.hexdigest()}" / "heliocell-ns3"
    try:
        program.parent.mkdir(parents=True, exist_ok=True)
        if not program.exists():
            with program.with_suffix(".lock").open("w") as lock:
                fcntl.flock(lock, fcntl.LOCK_EX)  # A sweep's workers wait for the first.
                if not program.exists():
                    _compile(compiler, program)
    except OSError as error:
        remedy = "Set XDG_CACHE_HOME to a writable folder."
        raise RunError(
            f"Cannot build the ns-3 program in {program.parent}: {error.strerror}. {remedy}"
        ) from None
    return program


def _toolchain() -> tuple[str, Path]:
    """The compiler, and the LTE library that it would link."""
    if compiler := shutil.which("g++"):
        asking = [compiler, "-print-file-name=libns3-lte.so"]
        library = Path(subprocess.run(asking, capture_output=True, text=True).stdout.strip())
        if library.is_absolute():
            return compiler, library.resolve()
    raise InputError(f'radio.stack = "ns3" needs ns-3 and g++. On Debian 12, run: {_INSTALL}')


def _compile(compiler: str, program: Path) -> None:
    log.warning("Building the ns-3 program. That is done once, and takes about 10 s.")
    unfinished, libraries = program.with_suffix(".part"), [f"-lns3-{name}" for name in _LIBRARIES]
    command = [compiler, "-std=c++17", "-O1", str(SOURCES / "main.cc"), "-o", str(unfinished)]
    done = subprocess.run([*command, *libraries], capture_output=True, text=True)
    if done.returncode:
        errors = [line for line in done.stderr.splitlines() if "error" in line][:_LINES_SHOWN]
        raise RunError("\n".join(["The ns-3 program did not build. It is for ns-3.37.", *errors]))
    unfinished.rename(program)
