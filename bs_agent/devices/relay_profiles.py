"""How each kind of relay is commanded, where it replies, and how it shows that it is alive.

docs/how-to/batteries.md names the vendor's source for each.
"""

import json
from dataclasses import dataclass, field, replace

from heliocell.scenario.settings.devices import Relay
from heliocell.wire.mqtt import MqttMessage


@dataclass(frozen=True)
class RelayProfile:
    to_battery: str
    to_grid: str
    # Each reply topic, with the paths at which a JSON reply may have the state.
    replies: dict[str, tuple[str, ...]] = field(default_factory=dict)
    availability_topics: tuple[str, ...] = ()
    on_change: bool = False  # It does not answer a command that changes nothing.
    query: MqttMessage | None = None  # Asks for the state, and switches nothing.
    must_be_asked: bool = False  # It may carry out a command without a reply.
    is_cached: bool = False  # A bridge speaks for it, and repeats its last known state unasked.


def tasmota(settings: Relay) -> RelayProfile:
    head, _, tail = settings.command_topic.partition("cmnd/")
    device, slash, command = tail.rpartition("/")
    replies, telemetry = (f"{head}{prefix}/{device}{slash}" for prefix in ("stat", "tele"))
    # It replies in capitals. Its first relay is POWER if it has only one, and otherwise POWER1.
    command = command.upper()
    names = ("POWER", "POWER1") if command in ("POWER", "POWER1") else (command,)
    return RelayProfile(
        settings.battery,
        settings.grid,
        replies={f"{replies}{name}": names for name in (*names, "RESULT")},
        availability_topics=(f"{telemetry}LWT",),
        query=MqttMessage(settings.command_topic, b""),
    )


def shelly(settings: Relay) -> RelayProfile:
    device, _, switch = settings.command_topic.rpartition("/command/")
    return RelayProfile(
        settings.battery.lower(),
        settings.grid.lower(),
        replies={
            f"{device}/status/{switch}": ("output",),
            f"{device}/events/rpc": (f"params.{switch}.output",),
        },
        availability_topics=(f"{device}/online",),
        query=MqttMessage(settings.command_topic, b"status_update"),
        must_be_asked=True,
    )


def esphome(settings: Relay) -> RelayProfile:
    switch = settings.command_topic.removesuffix("/command")
    return RelayProfile(
        settings.battery,
        settings.grid,
        replies={f"{switch}/state": ()},
        availability_topics=(f"{switch.rpartition('/switch/')[0]}/status",),
        on_change=True,
    )


def zigbee2mqtt(settings: Relay) -> RelayProfile:
    device = settings.command_topic.removesuffix("/set")
    key = f"state_{settings.switch}" if settings.switch else "state"

    def command(word: str) -> str:
        is_as_given = word.startswith("{") or not (settings.profile or settings.switch)
        return word if is_as_given else json.dumps({key: word})

    return RelayProfile(
        command(settings.battery),
        command(settings.grid),
        replies={device: (key,)},
        availability_topics=(f"{device.partition('/')[0]}/bridge/state", f"{device}/availability"),
        query=MqttMessage(f"{device}/get", json.dumps({key: ""}).encode()),
        must_be_asked=True,
        is_cached=True,
    )


def generic(settings: Relay) -> RelayProfile:
    return RelayProfile(settings.battery, settings.grid)


RELAY_PROFILES = {each.__name__: each for each in (tasmota, shelly, esphome, zigbee2mqtt, generic)}


def relay_profile_for(settings: Relay) -> RelayProfile:
    """The make's profile, with the scenario's own choices in place of its defaults."""
    profile = RELAY_PROFILES[settings.make](settings)
    replies = profile.replies
    if settings.state_topic:
        replies = {settings.state_topic: replies.get(settings.state_topic, ())}
    if settings.state_path:
        replies = dict.fromkeys(replies, (settings.state_path,))
    own_availability = (settings.availability_topic,) if settings.availability_topic else ()
    return replace(
        profile,
        replies=replies,
        availability_topics=own_availability or profile.availability_topics,
        on_change=profile.on_change if settings.on_change is None else settings.on_change,
    )
