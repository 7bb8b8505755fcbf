"""Prometheus's settings: which daemons to scrape, and the alert rules."""

import re
import textwrap

import yaml

from heliocell.scenario.settings.links import split_address
from heliocell.wire.keys import ANY_DAEMON, Identity
from testbed.deploy.places import PlaceWriter
from testbed.deploy.template_files import TEMPLATES, template


def write_prometheus(writer: PlaceWriter, folder: str, hosts: dict[Identity, str]) -> None:
    offset = writer.scenario.deployment.metrics_offset
    targets = {
        daemon: f"{address.rpartition(':')[0]}:{split_address(address)[1] + offset}"
        for daemon, address in writer.addresses(hosts).items()
    }
    relabelings = [
        {
            "source_labels": ["__address__"],
            "regex": re.escape(target),
            "target_label": "daemon",
            "replacement": daemon.stem,
        }
        for daemon, target in targets.items()
    ]
    settings = template(
        "prometheus/prometheus.yml",
        targets=list(targets.values()),
        server_name=ANY_DAEMON,
        relabelings=textwrap.indent(yaml.safe_dump(relabelings, sort_keys=False).strip(), " " * 6),
    )
    writer.output.write(f"{folder}/prometheus.yml", settings)
    writer.output.write(f"{folder}/alerts.yml", (TEMPLATES / "prometheus/alerts.yml").read_bytes())
