"""Lets a benchmark take its measurements in a network of its own."""

import json
import subprocess
import sys
from dataclasses import asdict

from benchmarks.row import Row
from tests.support.own_network import run_in_own_network


def rows_of(module, folder, *arguments):
    """Runs that module there, with the folder and these arguments. It must `hand_back` its rows."""
    done = run_in_own_network("-m", module, folder, *arguments, stdout=subprocess.PIPE, check=True)
    return [Row(**json.loads(line)) for line in done.stdout.splitlines()]


def hand_back(rows):
    for row in rows:
        print(f"  {row.measure}: {row.cells()[1]}", file=sys.stderr, flush=True)
        print(json.dumps(asdict(row)), flush=True)
