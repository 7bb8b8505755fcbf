"""Every daemon's metrics under `promtool check metrics`."""

import re
import subprocess
import urllib.request

import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.support.paths import ROOT
from tests.support.processes import program

# promtool objects to the name itself, and users' queries have it.
COMPLAINT = 'heliocell_site_dark_hours_total use base unit "seconds" instead of "hours"'
SITES_AND_FILES = {
    "control.policy": "at-once",
    "traffic.process": "files",
    "traffic.file_kb": 1.5,
    "site.power": "pico",
    "site.battery_wh": 9,
    "energy.seconds_per_slot": 900,
    "grid.outages": ["01:00-05:00"],
    "run.warmup": 0,
}


def complaints(text):
    command = [program("promtool"), "check", "metrics"]
    done = subprocess.run(command, input=text, text=True, capture_output=True)
    return set((done.stdout + done.stderr).splitlines())


def pages_of(bench):
    bench.start_all().wait_for_state("emulator", "paused")
    for status in bench.statuses().values():
        with urllib.request.urlopen(f"http://{status['metrics_address']}/metrics") as response:
            yield response.read().decode()


def samples_named(name, pages):
    families = (family for page in pages for family in text_string_to_metric_families(page))
    return [each for family in families for each in family.samples if each.name == name]


@pytest.mark.slow
def test_a_lab_in_units_gets_no_complaint_and_its_latency_keeps_its_series(lab):
    pages = list(pages_of(lab("two-stations", {"run.pause_at": 60})))
    assert [complaints(page) for page in pages] == [set()] * 6
    latencies = samples_named("heliocell_loop_latency_seconds", pages)
    assert [each.labels for each in latencies] == [
        {"role": "emulator", "name": "emulator", "quantile": share} for share in ("0.5", "0.99")
    ]
    assert 0 < latencies[0].value <= latencies[1].value


@pytest.mark.slow
def test_a_lab_of_sites_gets_one_about_an_old_name_that_has_a_successor(lab):
    pages = list(pages_of(lab("two-stations", SITES_AND_FILES | {"run.pause_at": 60})))
    assert set().union(*map(complaints, pages)) == {COMPLAINT}
    (hours,) = samples_named("heliocell_site_dark_hours_total", pages)
    seconds = samples_named("heliocell_station_dark_seconds_total", pages)
    assert sum(each.value for each in seconds) == pytest.approx(3600 * hours.value)
    assert hours.value > 0


def test_so_do_the_manuals_names_among_which_are_those_that_need_hardware():
    manual = (ROOT / "docs/reference/metrics.md").read_text()
    names = re.findall(r"^\| `(heliocell_\w+)`", manual, re.M)
    kinds = {name: "counter" if name.endswith("_total") else "gauge" for name in names}
    page = "".join(f"# HELP {n} Words\n# TYPE {n} {kind}\n{n} 1\n" for n, kind in kinds.items())
    assert "heliocell_relay_stuck" in names and complaints(page) == {COMPLAINT}
