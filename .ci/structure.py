"""Fails if files import each other in a circle, or if two classes share a name."""

import ast
import sys
import tomllib
from collections import defaultdict
from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import grimp

ROOT = Path(__file__).parent.parent
SETTINGS = tomllib.loads((ROOT / "pyproject.toml").read_text())
PACKAGES = SETTINGS["tool"]["importlinter"]["root_packages"]
GENERATED = ROOT / "heliocell/wire/v1"


def import_circles() -> Iterator[str]:
    """Imports inside functions count, and so do those made only for type checking."""
    graph = grimp.build_graph(*PACKAGES, cache_dir=None)
    imports = {name: graph.find_modules_directly_imported_by(name) for name in graph.modules}
    try:
        TopologicalSorter(imports).prepare()
    except CycleError as error:
        yield f"These files import each other: {' -> '.join(reversed(error.args[1]))}"


def shared_class_names() -> Iterator[str]:
    homes = defaultdict(list)
    for package in PACKAGES:
        for path in sorted((ROOT / package).rglob("*.py")):
            if path.parent != GENERATED:
                for node in ast.parse(path.read_text()).body:
                    if isinstance(node, ast.ClassDef):
                        homes[node.name].append(str(path.relative_to(ROOT)))
    for name, files in homes.items():
        if len(files) > 1:
            yield f"{name} is a class in each of {', '.join(files)}. Rename all but one."


if __name__ == "__main__":
    sys.exit("\n".join([*import_circles(), *shared_class_names()]) or 0)
