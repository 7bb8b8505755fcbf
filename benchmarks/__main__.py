import argparse
import json
import os
import platform
import sys
import tempfile
import time
from dataclasses import asdict
from importlib import import_module
from pathlib import Path

import psutil

from benchmarks.row import Row
from testbed.library_settings import tune_libraries
from testbed.terminal import print_table

USUAL = (
    "startup",
    "lab",
    "transports",
    "loop",
    "realtime",
    "lockstep",
    "simulation",
    "search",
    "recovery",
    "files",
)
LONG = (
    "air",
    "backhaul",
    "channels",
    "chaos",
    "gate",
    "least_power",
    "long_search",
    "ns3",
    "orders",
    "outages",
    "planning",
    "power_levels",
    "release",
    "sites",
    "soak",
    "srsran",
    "station_loop",
    "village",
)


def stolen(before):
    """As a share of the time that this machine wanted. Timings mean little when it is high."""
    spent = {key: now - getattr(before, key) for key, now in psutil.cpu_times()._asdict().items()}
    return 100 * spent.get("steal", 0) / (sum(spent.values()) - spent["idle"])


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks")
    parser.add_argument("names", nargs="*", help=f"of {USUAL + LONG}; by default not {LONG}")
    parser.add_argument("--out", type=Path, default=Path("results/benchmarks.json"))
    options = parser.parse_args()
    if unknown := set(options.names) - {*USUAL, *LONG}:
        parser.error(f"there is no benchmark {unknown.pop()!r}")
    tune_libraries()
    rows, started = [], time.monotonic()
    for name in options.names or USUAL:
        with tempfile.TemporaryDirectory() as folder:
            os.environ["XDG_RUNTIME_DIR"] = folder
            before = psutil.cpu_times()
            for row in import_module(f"benchmarks.{name}").measure(Path(folder)):
                print(f"{name}: {row.measure}: {row.cells()[1]}", file=sys.stderr, flush=True)
                rows.append(row)
            rows.append(Row(f"({name}: CPU time taken by the hypervisor)", stolen(before), "%"))
    print_table(["Measure", "Measured", "Floor", "Target", ""], [row.cells() for row in rows])
    machine = {"cores": os.cpu_count(), "system": platform.platform(), "python": sys.version}
    options.out.parent.mkdir(parents=True, exist_ok=True)
    report = {"machine": machine, "rows": [asdict(row) | {"met": row.met} for row in rows]}
    options.out.write_text(json.dumps(report, indent=2))
    print(f"Written to {options.out}, after {(time.monotonic() - started) / 60:.1f} minutes")


if __name__ == "__main__":
    main()
