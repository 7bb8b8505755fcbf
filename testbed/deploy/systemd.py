"""A folder for each host, with its systemd units."""

import re

from heliocell.support.names import slug
from heliocell.wire.keys import Identity
from testbed.deploy.compose import prometheus_settings
from testbed.deploy.inventory import BROKER
from testbed.deploy.output import template
from testbed.deploy.sites import Place, Sites, arguments

_STATE_FOLDER = "/var/lib/heliocell"


def write_hosts(sites: Sites) -> None:
    hosts, output = (
        {daemon: host.address for daemon, host in sites.plan.homes.items()},
        sites.output,
    )
    places = [
        Place(f"hosts/{slug(host.name)}", f"host-{slug(host.name)}", host.daemons)
        for host in sites.plan.inventory.host
    ]
    sites.write(places, hosts)
    for place in places:
        units = {f"heliocell-{daemon.stem}.service": _unit(daemon) for daemon in place.daemons}
        for name, text in units.items():
            output.write(f"{place.folder}/systemd/{name}", text)
        output.write(
            f"{place.folder}/systemd/heliocell.target",
            template("systemd/heliocell.target", units=" ".join(units)),
        )
        output.write(f"{place.folder}/install.sh", template("systemd/install.sh"))
    output.write("observer/prometheus.yml", prometheus_settings(sites, hosts))


def _unit(daemon: Identity) -> str:
    if daemon == BROKER:
        command, readiness = (
            "mosquitto -c mosquitto.conf",
            "Type=exec\nExecReload=/bin/kill -HUP $MAINPID",
        )
    else:
        command = " ".join(["heliocell", *map(_quoted, arguments(daemon, _STATE_FOLDER))])
        readiness = "Type=notify\nWatchdogSec=30"
    return template(
        "systemd/daemon.service", name=daemon.stem, command=command, readiness=readiness
    )


def _quoted(argument: str) -> str:
    """One word of ExecStart, in which nothing is expanded."""
    if re.fullmatch(r"[A-Za-z0-9_./=-]+", argument):
        return argument
    escaped = argument.replace("\\", "\\\\").replace('"', '\\"')
    return '"' + escaped.replace("%", "%%").replace("$", "$$") + '"'
