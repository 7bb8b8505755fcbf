"""What an operator must see to, although the deployment was written."""

from collections.abc import Iterator
from pathlib import Path

from heliocell.scenario.loading import to_keys
from heliocell.scenario.paths import paths_in
from heliocell.scenario.settings.links import is_loopback
from testbed.deploy.inventory import BROKER, Plan

# These stay the hosts' own: a forecast is renewed there, and the others are secrets.
_NOT_COPIED = ("forecast", "password_file", "ca_file", "cert_file", "key_file")
# By ProtectHome and PrivateTmp, in deploy/systemd/daemon.service.
_HIDDEN_FROM_DAEMONS = ("/home", "/root", "/run/user", "/tmp", "/var/tmp")


def cautions(plan: Plan) -> Iterator[str]:
    for file, key in _files_that_hosts_need(plan).items():
        if any(file.is_relative_to(folder) for folder in _HIDDEN_FROM_DAEMONS):
            yield (
                f"warning: {key} is {file}, which systemd hides from the daemons. Name a path "
                f"such as /etc/heliocell/{file.name}, deploy again, and put the file there."
            )
        else:
            yield f"{file} ({key}) is not copied. Keep it there, on each host that uses it."
    local = [host.name for host in plan.inventory.host if is_loopback(host.address)]
    if 0 < len(local) < len(plan.inventory.host):
        yield f"warning: {local[0]} has a loopback address, which other machines cannot reach."
    if plan.scenario.radio.has_real_stack:
        yield "The emulator is the gate: run it on the core network's host, and not under Compose."
    if plan.scenario.deployment.metrics_offset == 0:
        yield "warning: with deployment.metrics_offset = 0, Prometheus cannot find the daemons."


def _files_that_hosts_need(plan: Plan) -> dict[Path, str]:
    """Each with a key that names it."""
    keys = to_keys(plan.scenario)
    if BROKER in plan.homes:  # The deployment's own broker takes the place of this one.
        keys.pop("mqtt", None)
    return {Path(each.value): each.key for each in paths_in(keys) if each.name in _NOT_COPIED}
