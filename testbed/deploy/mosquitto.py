"""The broker's settings: TLS, a password for each place, and what each may read and write."""

import base64
import hashlib
import os
from collections.abc import Iterator

from bs_agent.devices.device import Device
from bs_agent.devices.profiles import profile_for
from bs_agent.devices.relay import RemoteRelay
from heliocell.scenario.settings.stations import Station
from heliocell.wire.keys import Identity
from heliocell.wire.meter import meter_topic
from testbed.deploy.authority import Authority
from testbed.deploy.inventory import EMULATOR, Plan
from testbed.deploy.output import Output
from testbed.deploy.template_files import template

PORT = 8883
# The login that batteries, meters and relays share.
DEVICES = "devices"

_ITERATIONS = 101


def write(
    output: Output,
    folder: str,
    plan: Plan,
    authority: Authority,
    users: dict[str, list[Identity]],
    host: str,
) -> None:
    rights: dict[str, list[str]] = {user: [] for user in (*users, DEVICES)}
    for b, station in enumerate(plan.scenario.stations):
        meter = meter_topic(plan.inventory.name, station.name)
        uses = list(_device_topics(station))
        if plan.scenario.site and (forecast := plan.scenario.site_of(b).forecast_topic):
            uses.append(("read", forecast))
        rights[DEVICES] += [f"readwrite {topic}" for _, topic in uses]
        for user, daemons in users.items():
            if EMULATOR in daemons:
                rights[user].append(f"write {meter}")
            if Identity("agent", station.name) in daemons:
                rights[user] += [f"read {meter}", *map(" ".join, uses)]
    acl = "".join(
        f"user {user}\n" + "".join(f"topic {right}\n" for right in dict.fromkeys(own)) + "\n"
        for user, own in rights.items()
    )
    passwords = "".join(f"{user}:{_hashed(authority.password(user))}\n" for user in rights)
    output.write(f"{folder}/keys/mosquitto.acl", acl, secret=True)
    output.write(f"{folder}/keys/mosquitto.passwords", passwords, secret=True)
    output.write(
        f"{folder}/mosquitto.conf", template("mosquitto/mosquitto.conf", port=PORT, host=host)
    )


def _device_topics(station: Station) -> Iterator[tuple[str, str]]:
    """What the station's agent does with each topic."""
    telemetry, relay = station.telemetry, station.relay
    if telemetry is None or telemetry.mqtt:
        return
    profile = profile_for(telemetry)
    yield from (("read", topic) for topic in Device(profile, lambda *_: None).subscriptions)
    if profile.portal:
        yield "write", f"R/{profile.portal}/keepalive"
    if relay and not relay.mqtt:
        remote = RemoteRelay(relay, lambda *_: None)
        yield from (("read", topic) for topic in remote.subscriptions)
        yield from (
            ("write", each.topic) for each in (remote.to_grid, remote.profile.query) if each
        )


def _hashed(password: str) -> str:
    """As mosquitto_passwd writes it. The passwords are random, so few iterations are enough."""
    salt = os.urandom(12)
    digest = hashlib.pbkdf2_hmac("sha512", password.encode(), salt, _ITERATIONS)
    return f"$7${_ITERATIONS}${base64.b64encode(salt).decode()}${base64.b64encode(digest).decode()}"
