"""Finds a C++ compiler and an ns-3: the one in NS3_PREFIX, or else the system's."""

import os
import re
import shlex
import shutil
import subprocess
from pathlib import Path
from typing import NamedTuple

from heliocell.support.errors import InputError

# Named one by one, because the .pc files of Debian and of ns-3's wheels are both unusable.
_MODULES = ("lte", "core", "network", "mobility", "spectrum", "propagation")
# Debian's is libns3-lte.so. ns-3's own build adds a version and a profile: libns3.44-lte-debug.so.
_LTE_LIBRARY = re.compile(r"libns3(-dev|[.\d]*)-lte(-[a-z]+)?\.so")
_INSTALL = "sudo apt-get install --no-install-recommends libns3-dev g++"


class Toolchain(NamedTuple):
    compiler: list[str]
    lte_library: Path

    def flags(self) -> list[str]:
        """They name this ns-3 in full, lest another one's headers or libraries be mixed in."""
        folder, name = self.lte_library.parent, self.lte_library.name
        includes = [each / "include" for each in folder.parents[:2]]
        return [
            *[f"-I{each}" for each in includes if (each / "ns3").is_dir()],
            *[str(folder / name.replace("-lte", f"-{module}")) for module in _MODULES],
            # Unlike the newer RUNPATH, an RPATH also serves the libraries that these need.
            *["-Wl,--disable-new-dtags", "-Xlinker", f"-rpath={folder}"],
            # ns-3's wheels mention GTK without linking it. The program calls none of it.
            "-Wl,--allow-shlib-undefined",
        ]


def find_toolchain() -> Toolchain:
    """Raises `InputError` if either is missing."""
    compiler = shlex.split(os.environ.get("CXX", "")) or ["g++"]
    if shutil.which(compiler[0]):
        if prefix := os.environ.get("NS3_PREFIX"):
            return Toolchain(compiler, _library_under(Path(prefix).expanduser()))
        if library := _first_library(_system_folders(compiler)):
            return Toolchain(compiler, library)
    raise InputError(
        f'radio.stack = "ns3" needs ns-3 and {compiler[0]}. On Debian 12, run: {_INSTALL}. '
        "For an ns-3 of your own, set NS3_PREFIX."
    )


def _library_under(prefix: Path) -> Path:
    folders = [prefix / "lib", prefix / "lib64", *sorted(prefix.glob("lib/*-linux-*"))]
    if library := _first_library(folders):
        return library
    raise InputError(
        f"NS3_PREFIX is {prefix}, which has no shared library of ns-3's LTE module. "
        "Name the folder that holds include/ns3, and lib or lib64."
    )


def _system_folders(compiler: list[str]) -> list[Path]:
    asking, in_english = [*compiler, "-print-search-dirs"], os.environ | {"LC_ALL": "C"}
    said = subprocess.run(asking, capture_output=True, text=True, env=in_english).stdout
    own = said.partition("libraries: =")[2].strip()
    listed = f"{os.environ.get('LIBRARY_PATH', '')}:{own}:/usr/local/lib:/usr/local/lib64"
    return [Path(each) for each in listed.split(":") if each]


def _first_library(folders: list[Path]) -> Path | None:
    # Of several releases in one folder, the newest has most likely overwritten the headers.
    found = (
        folder.resolve() / path.name
        for folder in folders
        for path in sorted(folder.glob("libns3*-lte*.so"), reverse=True)
        if _LTE_LIBRARY.fullmatch(path.name) and path.exists()
    )
    return next(found, None)
