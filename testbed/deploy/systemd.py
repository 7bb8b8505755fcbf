"""A folder for each host, with its systemd units."""

import re
from collections.abc import Iterator

from heliocell.support.names import slug
from heliocell.wire.keys import Identity
from heliocell.wire.roster import Roster
from testbed.deploy import mosquitto
from testbed.deploy.inventory import BROKER, EMULATOR
from testbed.deploy.locks import Install
from testbed.deploy.monitoring import write_prometheus
from testbed.deploy.on_host.manifest import (
    MANIFEST,
    STATE_FOLDER,
    DeployedDaemon,
    HostManifest,
    unit_name,
)
from testbed.deploy.output import Output
from testbed.deploy.places import Place, PlaceWriter, arguments
from testbed.deploy.software import Software
from testbed.deploy.template_files import TEMPLATES, template


def write_hosts(writer: PlaceWriter, software: Software) -> None:
    output, inventory = writer.output, writer.plan.inventory
    hosts = {daemon: host.address for daemon, host in writer.plan.homes.items()}
    places = [
        Place(f"hosts/{slug(host.name)}", f"host-{slug(host.name)}", host.daemons)
        for host in inventory.host
    ]
    writer.write(places, hosts)
    for host, place in zip(inventory.host, places, strict=True):
        install = software.install_for(host)
        manifest = HostManifest(
            install=install,
            files=output.written_in(place.folder),
            daemons=list(_lab_as_seen_from(place, writer, hosts)),
        )
        output.write(f"{place.folder}/{MANIFEST}", manifest.model_dump_json(indent=2))
        _write_units(output, place, has_gate=writer.scenario.radio.has_real_stack)
        _write_installers(output, place, software, install)
    write_prometheus(writer, "observer", hosts)


def _lab_as_seen_from(
    place: Place, writer: PlaceWriter, hosts: dict[Identity, str]
) -> Iterator[DeployedDaemon]:
    labels = {Identity(m.role, m.name): m.label for m in Roster(writer.scenario).everyone}
    addresses = writer.addresses(hosts)
    for daemon, host in hosts.items():
        if daemon == BROKER:
            address = f"{host}:{mosquitto.PORT}"
            heard_as = f"broker at {address}"
        elif daemon == EMULATOR:
            address, heard_as = addresses[daemon], f"radio at {writer.radio_address(hosts)}"
        else:
            address, heard_as = addresses[daemon], f"{labels[daemon]} at {addresses[daemon]}"
        yield DeployedDaemon(
            role=daemon.role,
            name=daemon.name,
            address=address,
            heard_as=heard_as,
            is_here=daemon in place.daemons,
        )


def _write_installers(output: Output, place: Place, software: Software, install: Install) -> None:
    software.write(output, place.folder, install)
    output.write(
        f"{place.folder}/install-software.sh",
        template("systemd/install-software.sh", wheel=software.wheel.name, install=install),
    )
    output.write(f"{place.folder}/install.sh", (TEMPLATES / "systemd/install.sh").read_bytes())


def _write_units(output: Output, place: Place, has_gate: bool) -> None:
    for daemon in place.daemons:
        rights = template("systemd/gate.conf") if has_gate and daemon == EMULATOR else ""
        output.write(f"{place.folder}/systemd/{unit_name(daemon)}", _unit(daemon, place) + rights)
    target = template("systemd/heliocell.target", units=" ".join(map(unit_name, place.daemons)))
    output.write(f"{place.folder}/systemd/heliocell.target", target)


def _unit(daemon: Identity, place: Place) -> str:
    after = "network-online.target"
    if daemon == BROKER:
        command = "mosquitto -c mosquitto.conf"
        readiness = "Type=exec\nExecReload=/bin/kill -HUP $MAINPID"
    else:
        command = " ".join(["heliocell", *map(_quoted, arguments(daemon, STATE_FOLDER))])
        readiness = "Type=notify\nWatchdogSec=30"
        # Units stop in the reverse order, and a stopping agent sends its relay to the grid.
        if BROKER in place.daemons:
            after += f" {unit_name(BROKER)}"
    return template(
        "systemd/daemon.service",
        name=daemon.stem,
        after=after,
        command=command,
        readiness=readiness,
    )


def _quoted(argument: str) -> str:
    """One word of ExecStart, in which nothing is expanded."""
    if re.fullmatch(r"[A-Za-z0-9_./=-]+", argument):
        return argument
    escaped = argument.replace("\\", "\\\\").replace('"', '\\"')
    return '"' + escaped.replace("%", "%%").replace("$", "$$") + '"'
