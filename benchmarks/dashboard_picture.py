"""Takes the manual's picture of the dashboard: `python -m benchmarks.dashboard_picture`."""

import tempfile
from pathlib import Path

from heliocell.wire.v1.changes_pb2 import ChangeRequest
from tests.support.browser import chromium
from tests.support.dashboard import Page, dashboard_of
from tests.support.processes import Lab

PICTURE = Path(__file__).parents[1] / "docs/images/dashboard.png"
SLOTS_PER_POLICY = 1000
STATION = "bs15"  # It has packets waiting, and is off for want of charge.


def take_picture(bench):
    with dashboard_of(bench) as url, chromium() as browser:
        bench.wait_for_state("emulator", "paused")
        bench.ask(lambda client: client.clock("Step", SLOTS_PER_POLICY - 2))
        bench.ask(lambda client: client.change(ChangeRequest(policy="cell")))
        bench.ask(lambda client: client.clock("Step", SLOTS_PER_POLICY + 1))
        page = Page(browser, url)
        page.paused_at(2 * SLOTS_PER_POLICY)
        page.click(f"[aria-label='station {STATION}']")
        page.when(lambda seen: seen["facts"].startswith(STATION), STATION)
        browser.save_screenshot(PICTURE)


def main():
    keys = {"control.policy": "paper", "run.pause_at": 1, "run.slots": 10_000}
    with tempfile.TemporaryDirectory() as folder:
        bench = Lab(Path(folder) / "lab", "thrifty", keys)
        try:
            take_picture(bench.start_all())
        finally:
            bench.close()
    print(PICTURE)


if __name__ == "__main__":
    main()
