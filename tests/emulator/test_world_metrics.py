"""The emulator's metrics, as Prometheus gets them."""

import urllib.request

import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.support.sites import ONE_CELL

ODD = 'a"b\\c} 1'
KEYS = {
    "station.bs0.users.ue0.name": ODD,
    "control.policy": "at-once",
    "traffic.process": "files",
    "traffic.file_kb": 6,
    "energy.seconds_per_slot": 36,
    "grid.outages": ["01:00-01:30"],
    "run.slots": 10**6,
    "run.pause_at": 200,
}


@pytest.mark.slow
def test_the_metrics_agree_with_the_result(lab):
    bench = lab(ONE_CELL, KEYS).start_all()
    bench.wait_for_state("emulator", "paused")
    address = bench.status_of("emulator")["metrics_address"]
    with urllib.request.urlopen(f"http://{address}/metrics") as response:
        text = response.read().decode()
    bench["emulator"].process.terminate()
    result = bench.result()
    found = {
        (each.name.removeprefix("heliocell_"), *(each.labels[key] for key in own)): each.value
        for family in text_string_to_metric_families(text)
        for each in family.samples
        for own in [[key for key in ("user", "station", "state") if key in each.labels]]
    }
    user, station, files = result["by_user"][ODD], result["by_station"]["bs0"], result["file_mbps"]
    delivered = result["packets"]["delivered"]
    expected = {
        ("user_packets_delivered_total", ODD): delivered,
        ("user_packets_dropped_total", ODD): result["site"]["packets_lost"],
        ("user_packet_delay_seconds_total", ODD): delivered * user["mean_delay_ms"] / 1000,
        ("user_packet_delay_p95_seconds", ODD): user["p95_delay_ms"] / 1000,
        ("station_load_joules_total", "bs0"): station["load_w"] * 7200,
        ("station_bill", "bs0"): station["bill"],
        ("station_dark_seconds_total", "bs0"): 1800,
        ("station_conserve_seconds_total", "bs0"): 0,
        ("station_availability_ratio", "bs0"): 0.75,
        ("station_signals_missed_total", "bs0"): 6,
        ("files_ended_total",): files["files"],
        ("file_throughput_bytes_per_second_total",): files["files"] * files["mean"] * 1e6 / 8,
    }
    for state, share in station["states"].items():
        expected["station_state_seconds_total", "bs0", state] = 7200 * share
    assert {key: found[key] for key in expected} == pytest.approx(expected)
