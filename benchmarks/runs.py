"""Starts a real run, or its floor."""

import json
import sys
from contextlib import ExitStack

from heliocell.scenario.loading import load_scenario, to_toml
from testbed.ports import on_free_ports
from tests.support.processes import Background, heliocell_json


def real_run(folder, scenario):
    (folder / "real.toml").write_text(to_toml(scenario))
    return heliocell_json("run", folder / "real.toml")


def floor_run(folder, scenario):
    with ExitStack() as held:
        local = on_free_ports(load_scenario(scenario), held)
        (file := folder / "floor.toml").write_text(to_toml(local))
        counts = {"bsc": 1, "cm": len(local.clusters), "agent": len(local.stations), "emulator": 1}
        daemons = [
            held.enter_context(
                Background(
                    [sys.executable, "-m", "benchmarks.floor", file, role, n], folder / f"{role}{n}"
                )
            )
            for role, count in counts.items()
            for n in range(count)
        ]
        assert daemons[-1].wait() == 0, daemons[-1].log
        return json.loads(daemons[-1].output)
