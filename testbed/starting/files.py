"""The files that ship with heliocell, and writing a file without overwriting one."""

from pathlib import Path

from heliocell.results.parts import refuse_to_overwrite
from heliocell.support.writing import open_new

_IN_WHEEL = Path(__file__).parents[1] / "shipped"
_CLONE = Path(__file__).parents[2]


def shipped_files() -> dict[Path, Path]:
    """Each example and .proto file, by its name in the folder that `heliocell examples` writes."""
    examples = _IN_WHEEL / "examples" if _IN_WHEEL.is_dir() else _CLONE / "docs/examples"
    above_proto = _IN_WHEEL if _IN_WHEEL.is_dir() else _CLONE
    files = {Path(path.name): path for path in sorted(examples.iterdir()) if path.is_file()}
    for path in sorted((above_proto / "proto").rglob("*.proto")):
        files[path.relative_to(above_proto)] = path
    return files


def write_new_file(path: Path, content: bytes) -> bool:
    """Returns False, and writes nothing, if something of that name exists."""
    refuse_to_overwrite([path])
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        open_new(path, content).close()
    except FileExistsError:
        return False
    return True
