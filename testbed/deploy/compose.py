"""The same deployment as containers on one host, with Prometheus and Grafana."""

import os
from typing import Any

import yaml

from heliocell.scenario.settings.links import split_address
from heliocell.wire.keys import ANY_DAEMON, OBSERVER, OPERATOR, Identity
from testbed.deploy.inventory import BROKER, EMULATOR
from testbed.deploy.output import TEMPLATES, template
from testbed.deploy.sites import Place, Sites, arguments

_COPIED = {
    "Dockerfile": "compose/Dockerfile",
    ".dockerignore": "compose/dockerignore",
    "grafana/dashboards/heliocell.json": "grafana/heliocell.json",
    "grafana/dashboards/provider.yml": "grafana/provider.yml",
    "grafana/datasources/prometheus.yml": "grafana/datasource.yml",
}


def write_compose(sites: Sites) -> None:
    output, daemons = sites.output, list(dict.fromkeys([BROKER, EMULATOR, *sites.plan.homes]))
    hosts = {daemon: daemon.stem for daemon in daemons}
    sites.write([Place(f"compose/{each.stem}", each.stem, [each]) for each in daemons], hosts)
    sites.write_keys("compose/prometheus", OBSERVER)
    sites.write_keys("compose/tools", OPERATOR)
    output.write("compose/prometheus/prometheus.yml", prometheus_settings(sites, hosts))
    for name, source in _COPIED.items():
        output.write(f"compose/{name}", (TEMPLATES / source).read_bytes())
    # Containers run as the user who owns the keys.
    document = yaml.safe_load(template("compose/compose.yaml", user=f"{os.getuid()}:{os.getgid()}"))
    shared = document.pop("x-daemon")
    for daemon in daemons[1:]:
        document["services"][daemon.stem] = shared | _service(daemon)
        (output.folder / "compose/state" / daemon.stem).mkdir(parents=True, exist_ok=True)
    (output.folder / "compose/state/prometheus").mkdir(exist_ok=True)
    output.write(
        "compose/compose.yaml", yaml.safe_dump(document, sort_keys=False, allow_unicode=True)
    )


def prometheus_settings(sites: Sites, hosts: dict[Identity, str]) -> str:
    offset = sites.scenario.deployment.metrics_offset
    targets = [
        f"{address.rpartition(':')[0]}:{split_address(address)[1] + offset}"
        for address in sites.addresses(hosts).values()
    ]
    return template("prometheus/prometheus.yml", targets=targets, server_name=ANY_DAEMON)


def _service(daemon: Identity) -> dict[str, Any]:
    return {
        "command": [word.replace("$", "$$") for word in arguments(daemon, "/state")],
        "volumes": [f"./{daemon.stem}:/etc/heliocell:ro", f"./state/{daemon.stem}:/state"],
    }
