"""Holds the rules of structure that no linter does. Each function below is one."""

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
STATION = ROOT / "heliocell/control/station"
# What a `Network` or a `Scenario` would tell of its kind.
KINDS = {
    "counts_watts",
    "has_imperfect_csi",
    "has_own_radio",
    "is_beyond_the_paper",
    "loop",
    "mcs_table",
    "rates",
    "site",
    "stations_adapt",
    "telemetry",
}
TESTS_WITHOUT_A_PACKAGE = ("data", "deploy", "docs", "runs", "support")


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


def questions_for_assembly() -> Iterator[str]:
    for path in sorted(set(STATION.rglob("*.py")) - {STATION / "assembly.py"}):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Attribute) and node.attr in KINDS:
                place = f"{path.relative_to(ROOT)}:{node.lineno}"
                yield f"{place} reads `{node.attr}`. Let assembly.py choose a part instead."


def tests_out_of_place() -> Iterator[str]:
    for path in sorted((ROOT / "tests").rglob("test_*.py")):
        folder = path.parent.relative_to(ROOT / "tests")
        is_apart = folder.parts[:1] in [(name,) for name in TESTS_WITHOUT_A_PACKAGE]
        if not (is_apart or (ROOT / folder / "__init__.py").exists()):
            yield f"{path.relative_to(ROOT)} mirrors no package. Whole runs go in tests/runs."


if __name__ == "__main__":
    rules = import_circles, shared_class_names, questions_for_assembly, tests_out_of_place
    sys.exit("\n".join(problem for rule in rules for problem in rule()) or 0)
