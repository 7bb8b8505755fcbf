"""Real Prometheus against live daemons, over TLS, with the generated settings."""

import json
import signal
from contextlib import ExitStack

import pytest

from tests.support.deployments import LoopbackLab, site_with_a_real_battery
from tests.support.devices import TasmotaRelay, Victron
from tests.support.processes import wait_for
from tests.support.prometheus import Prometheus

pytestmark = [pytest.mark.slow, pytest.mark.timeout(600)]

# Sites count in watts, so these queries have data only in a lab without them.
IN_UNITS = "heliocell_battery_units"


class WeldedRelay(TasmotaRelay):
    """It stays on the battery, and says so."""

    def answer(self, topic, payload):
        super().answer(topic, "ON")


def grafana_queries(lab):
    panels = json.loads((lab.out / "compose/grafana/dashboards/heliocell.json").read_text())
    return [
        target["expr"].replace("$__rate_interval", "1m")
        for panel in panels["panels"]
        for target in panel["targets"]
    ]


def wait_for_data(prometheus, queries):
    assert queries
    for query in queries:
        wait_for(lambda query=query: prometheus.query(query), f"data from {query}")


def test_a_lab_of_sites_fills_the_panels_and_its_troubles_raise_alerts(tmp_path, mosquitto):
    keys = site_with_a_real_battery(tmp_path / "lab", mosquitto)
    with ExitStack() as held:
        victron = held.enter_context(Victron(mosquitto.port, soc=100, watts=120))
        held.enter_context(WeldedRelay(mosquitto.port))
        lab = held.enter_context(LoopbackLab(tmp_path / "lab", keys))
        prometheus = held.enter_context(Prometheus(lab))
        lab.start()
        victron.client.publish("N/c0ffee/system/0/Dc/Pv/Power", "no number")  # It is a fault.
        queries = grafana_queries(lab)
        assert 'up{job="heliocell"}' in queries
        wait_for_data(prometheus, [query for query in queries if IN_UNITS not in query])
        assert prometheus.by_name("heliocell_reserve_percent") == {"bs0": 30, "bs1": 20}
        wait_for(lambda: prometheus.by_name("heliocell_relay_on_battery") == {"bs0": 1}, "ON")
        [(_, commands_per_slot)] = prometheus.query("heliocell_commands_due_total / heliocell_slot")
        assert 0 < commands_per_slot <= 2
        wait_for(lambda: prometheus.by_name("heliocell_relay_stuck") == {"bs0": 0}, "obedience")
        assert "agent-bs0" not in prometheus.alerts("HeliocellBatteryLow")

        victron.set_soc(31)
        for alert in ("HeliocellRelayStuck", "HeliocellBatteryLow"):
            wait_for(lambda alert=alert: "agent-bs0" in prometheus.alerts(alert), alert)


def test_a_lab_in_units_fills_the_other_panels_and_a_lost_daemon_is_named(tmp_path):
    with LoopbackLab(tmp_path / "lab", {}) as lab, Prometheus(lab.start()) as prometheus:
        wait_for_data(prometheus, [query for query in grafana_queries(lab) if IN_UNITS in query])
        wait_for(lambda: len(prometheus.query("up == 1")) == 6, "every daemon to be scraped")
        wait_for(lambda: not prometheus.alerts("HeliocellDaemonLost"), "no daemon to be lost")
        lab.daemons["cm-cm1"].signal(signal.SIGKILL)
        wait_for(
            lambda: prometheus.alerts("HeliocellDaemonLost", "firing") == {"cm-cm1"}, "the alert"
        )
