"""A real site's books, wherever a user looks for them."""

import signal
import urllib.request
from datetime import UTC, datetime, timedelta

import pandas as pd
import pytest

from testbed.report.page import render
from testbed.report.runs import open_run
from tests.support.devices import TasmotaRelay, Victron
from tests.support.processes import heliocell, heliocell_json, wait_for
from tests.support.sites import QUIET

LOAD_AND_GRID = {"system/0/Ac/Consumption/L1/Power": 90, "system/0/Ac/ActiveIn/Source": 1}


def write_prices(path, first_hour, price):
    """For some hours from this many ahead."""
    hour = datetime.now(UTC).replace(minute=0, second=0, microsecond=0)
    times = (hour + timedelta(hours=first_hour + n) for n in range(6))
    path.write_text("".join(f"{time.isoformat()},{price}\n" for time in times))


@pytest.mark.slow
def test_they_are_in_the_result_the_recording_the_status_and_the_metrics(lab, mosquitto, tmp_path):
    write_prices(prices := tmp_path / "prices.csv", -1, 0.5)
    keys = {"station.bs0.telemetry": {"profile": "victron"}, "mqtt.port": mosquitto.port}
    keys |= {"station.bs0.relay": {"topic": "cmnd/site/POWER"}, "grid.price_per_kwh": str(prices)}
    keys |= {"run.clock": "realtime", "radio.slot_ms": 50, "run.slots": 10**9}
    keys |= {"site.reserve_percent": 20, "energy.timezone": "Asia/Kolkata"}
    with Victron(mosquitto.port, 21, 0, LOAD_AND_GRID), TasmotaRelay(mosquitto.port):
        bench = lab(QUIET, keys)
        said = " ".join(
            heliocell("doctor", bench.file, "--seconds", 8, "--no-trial").stdout.split()
        )
        assert "load 90 W" in said and "the grid is up" in said and "0.5 to 0.5 a kWh" in said
        bench.start_all(but=["emulator"])
        bench.start("emulator", "--out", tmp_path / "run")
        bench.wait_for_state("emulator", "running")

        def planned_prices():
            steps = heliocell_json("inspect", "--station", "bs0")["plan"]["steps"]
            return steps and (steps[0]["grid_price_per_kwh"], steps[-1]["grid_price_per_kwh"])

        wait_for(lambda: bench.status_of("emulator")["totals"]["site"]["bill"], "a bill")
        write_prices(prices, 5, 0.75)
        wait_for(lambda: planned_prices() == (0.5, 0.75), "tomorrow's prices, beside today's")
        prices.write_text("<html>Too many requests</html>")
        wait_for(lambda: bench.status_of("agent bs0")["faults"].get("bad_grid_file"), "a fault")
        assert planned_prices() == (0.5, 0.75)
        assert "90.0 W against the model's 60.0 W" in " ".join(heliocell("status").stdout.split())
        for daemon, name in (
            ("agent bs0", "books_bill"),
            ("emulator", "station_load_joules_total"),
        ):
            with urllib.request.urlopen(
                f"http://{bench.status_of(daemon)['metrics_address']}"
            ) as page:
                lines = [each for each in page if each.startswith(f"heliocell_{name}{{".encode())]
            assert float(lines[0].split()[-1]) > 0
        bench["emulator"].signal(signal.SIGTERM)
        result = bench.result()
    site, own = result["site"], result["by_station"]["bs0"]
    assert (site["stations"], site["dark_hours"], result["watts"]) == (1, 0, "metered")
    assert (own["load_w"], own["meter"]["modelled_w"]) == pytest.approx((90, 60))
    assert (
        site["bill"] == pytest.approx(0.5 * site["load_kwh"])
        and own["meter"]["to"][-6:] == "+05:30"
    )
    rows = pd.read_csv(tmp_path / "run/site.csv")
    assert rows["unserved_w.bs0"].isna().all() and rows["load_w.bs0"].max() == pytest.approx(90)
    assert rows["local_time"][0] == rows["wall_time"][0][5:16].replace("T", " ")
    assert rows["bill"].sum() == pytest.approx(site["bill"], rel=1e-4)
    assert "90.0 W against the model" in render([open_run(tmp_path / "run")])
