"""Draws the README's picture of the village: python -m benchmarks.village_picture"""

import tempfile
from dataclasses import replace
from pathlib import Path

from testbed.report.runs import open_run
from testbed.report.site_plot import plot_sites
from tests.support.processes import heliocell

PICTURE = Path(__file__).parents[1] / "docs/images/village.png"


def week_of(policy, folder):
    heliocell("simulate", "village", "--policy", policy, "--out", folder / policy)
    return replace(open_run(folder / policy), folder=Path(policy))  # The folder is its label.


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        plot_sites([week_of(name, Path(scratch)) for name in ("cell", "always-on")]).savefig(
            PICTURE
        )
    print(PICTURE)
