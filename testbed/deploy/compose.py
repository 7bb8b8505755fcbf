"""The same deployment as containers on one host, with Prometheus and Grafana."""

import os
from typing import Any

import yaml

from heliocell.wire.keys import OBSERVER, OPERATOR, Identity
from testbed.deploy.inventory import BROKER, EMULATOR
from testbed.deploy.monitoring import write_prometheus
from testbed.deploy.places import Place, PlaceWriter, arguments
from testbed.deploy.software import Software
from testbed.deploy.template_files import TEMPLATES, template

_COPIED = {
    ".dockerignore": "compose/dockerignore",
    "grafana/dashboards/heliocell.json": "grafana/heliocell.json",
    "grafana/dashboards/provider.yml": "grafana/provider.yml",
    "grafana/datasources/prometheus.yml": "grafana/datasource.yml",
}


def write_compose(writer: PlaceWriter, software: Software) -> None:
    output, daemons = writer.output, list(dict.fromkeys([BROKER, EMULATOR, *writer.plan.homes]))
    hosts = {daemon: daemon.stem for daemon in daemons}
    writer.write([Place(f"compose/{each.stem}", each.stem, [each]) for each in daemons], hosts)
    writer.write_keys("compose/prometheus", OBSERVER)
    writer.write_keys("compose/tools", OPERATOR)
    write_prometheus(writer, "compose/prometheus", hosts)
    software.write(output, "compose", "full")
    output.write("compose/Dockerfile", template("compose/Dockerfile", wheel=software.wheel.name))
    for name, source in _COPIED.items():
        output.write(f"compose/{name}", (TEMPLATES / source).read_bytes())
    output.let_anyone_read("compose/grafana")  # Grafana's container has a user of its own.
    # The others run as the user who owns the keys.
    document = yaml.safe_load(template("compose/compose.yaml", user=f"{os.getuid()}:{os.getgid()}"))
    shared = document.pop("x-daemon")
    for daemon in daemons[1:]:
        document["services"][daemon.stem] = shared | _service(daemon)
        (output.folder / "compose/state" / daemon.stem).mkdir(parents=True, exist_ok=True)
    (output.folder / "compose/state/prometheus").mkdir(exist_ok=True)
    output.write(
        "compose/compose.yaml", yaml.safe_dump(document, sort_keys=False, allow_unicode=True)
    )


def _service(daemon: Identity) -> dict[str, Any]:
    return {
        "command": [word.replace("$", "$$") for word in arguments(daemon, "/state")],
        "volumes": [f"./{daemon.stem}:/etc/heliocell:ro", f"./state/{daemon.stem}:/state"],
    }
