import argparse
import json
import os
import platform
import sys
import tempfile
from dataclasses import asdict
from importlib import import_module
from pathlib import Path

from testbed.terminal import print_table

USUAL = ("startup", "loop", "lockstep", "simulation", "search", "recovery")
LONG = ("backhaul", "soak")


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks")
    parser.add_argument("names", nargs="*", help=f"of {USUAL + LONG}; by default not {LONG}")
    parser.add_argument("--out", type=Path, default=Path("results/benchmarks.json"))
    options = parser.parse_args()
    if unknown := set(options.names) - {*USUAL, *LONG}:
        parser.error(f"there is no benchmark {unknown.pop()!r}")
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    rows = []
    for name in options.names or USUAL:
        with tempfile.TemporaryDirectory() as folder:
            os.environ["XDG_RUNTIME_DIR"] = folder
            for row in import_module(f"benchmarks.{name}").measure(Path(folder)):
                print(f"{name}: {row.measure}: {row.cells()[1]}", file=sys.stderr, flush=True)
                rows.append(row)
    print_table(["Measure", "Measured", "Floor", "Target", ""], [row.cells() for row in rows])
    machine = {"cores": os.cpu_count(), "system": platform.platform(), "python": sys.version}
    options.out.parent.mkdir(parents=True, exist_ok=True)
    report = {"machine": machine, "rows": [asdict(row) | {"met": row.met} for row in rows]}
    options.out.write_text(json.dumps(report, indent=2))
    print(f"Written to {options.out}")


if __name__ == "__main__":
    main()
