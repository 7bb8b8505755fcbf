"""What a device has said, and how much of it can be believed now."""

import math
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from paho.mqtt.client import topic_matches_sub

from bs_agent.devices.payloads import NotThere, read_number, read_value
from bs_agent.devices.profiles import Point, Profile, unit_scale
from bs_agent.devices.victron import Keepalive
from heliocell.support.errors import Note
from heliocell.wire.mqtt import MqttMessage

# Sensors read a little below zero in the dark.
_LOWEST_HARVEST_W = -5.0
_HIGHEST_HARVEST_W = 1e6
_MAX_TOPICS = 256


class Reading(NamedTuple):
    """`value` is None if unknown. `detail` says where it came from, or why it is unknown."""

    value: float | None
    detail: str


@dataclass(frozen=True)
class _Heard:
    reading: Reading
    at: float
    retained: bool


class Device:
    """Time is passed in: `now` is monotonic, and `unix_now` is used only for a device's stamps."""

    def __init__(self, profile: Profile, note: Note) -> None:
        self.profile = profile
        self.keepalive = Keepalive(profile.portal, profile.stale_s) if profile.portal else None
        self._note = note
        self._points = [p for group in (*profile.soc, *profile.harvest) for p in group]
        siblings = (
            (p.unit_topic, p.updated_topic, p.age_topic, p.valid_topic) for p in self._points
        )
        self._siblings = {topic for topics in siblings for topic in topics if topic}
        self.forget()

    @property
    def subscriptions(self) -> list[str]:
        topics = [*(point.topic for point in self._points), *sorted(self._siblings)]
        return list(
            dict.fromkeys(
                filter(None, [self.profile.will_topic, *self.profile.life_topics, *topics])
            )
        )

    def forget(self) -> None:
        """Changes may have been missed, as when the broker was away."""
        self._heard: dict[Point, dict[str, _Heard]] = {point: {} for point in self._points}
        self._facts: dict[str, str] = {}
        self._alive_at = -math.inf
        self._offline = False

    def is_alive(self, now: float) -> bool:
        return not self._offline and now - self._alive_at <= self.profile.stale_s

    def receive(self, message: MqttMessage, now: float, unix_now: float) -> None:
        topic = message.topic
        if not any(topic_matches_sub(each, topic) for each in self.subscriptions):
            return
        if self.keepalive:
            if not self.keepalive.accepts(message):
                return
            if not self.is_alive(now):
                self.forget()  # It sends only changes, and will now send everything again.
        if topic == self.profile.will_topic:
            self._offline = self._text(message).casefold() not in ("online", "true", "1")
        # A retained message has an unknown age, except that the broker keeps a will true.
        if not message.retained or topic == self.profile.will_topic:
            self._alive_at = now
        if topic in self._siblings:
            self._facts[topic] = self._text(message)
        for point in self._points:
            if topic == point.updated_topic:
                self._alive_at = max(self._alive_at, now - _age_s(self._facts[topic], unix_now))
            if topic_matches_sub(point.topic, topic) and len(self._heard[point]) < _MAX_TOPICS:
                self._take(point, message, now)

    def soc_percent(self, now: float) -> Reading:
        values, detail = self._best(self.profile.soc, now, 0, 100)
        return Reading(min(values) if values else None, detail)

    def harvest_w(self, now: float) -> Reading:
        values, detail = self._best(
            self.profile.harvest, now, _LOWEST_HARVEST_W, _HIGHEST_HARVEST_W
        )
        return Reading(max(sum(values), 0.0) if values else None, detail)

    def _text(self, message: MqttMessage) -> str:
        try:
            return str(read_value(message.payload))
        except ValueError as error:
            self._note("bad_telemetry", f"{message.topic}: {error}")
            return "unreadable"

    def _take(self, point: Point, message: MqttMessage, now: float) -> None:
        place = message.topic + (f" at {point.path}" if point.path else "")
        is_soc = any(point in group for group in self.profile.soc)
        try:
            value = read_number(message.payload, point.path, min if is_soc else sum)
            reading = Reading(value, place if value is not None else f"{place} has no reading")
        except NotThere:
            earlier = self._heard[point].get(message.topic)
            if earlier and not point.always_present:
                return  # Some devices send only the keys that changed.
            reading = Reading(None, f"{message.topic} has nothing at {point.path}; check the path")
        except ValueError as error:
            reading = Reading(None, f"{place}: {error}")
            self._note("bad_telemetry", reading.detail)
        self._heard[point][message.topic] = _Heard(reading, now, message.retained)

    def _best(
        self, groups: list[list[Point]], now: float, lowest: float, highest: float
    ) -> tuple[list[float], str]:
        if not groups:
            return [], "not configured"
        if self.keepalive and (problem := self.keepalive.problem()):
            return [], problem
        reasons = []
        for group in groups:
            readings = [
                self._judge(point, heard, now, lowest, highest)
                for point in group
                for heard in self._heard[point].values()
            ]
            if known := [(value, detail) for value, detail in readings if value is not None]:
                return [value for value, _ in known], ", ".join(detail for _, detail in known)
            reasons += [reading.detail for reading in readings]
        topics = " or ".join(group[0].topic for group in groups)
        return [], reasons[0] if reasons else f"nothing heard on {topics}"

    def _judge(
        self, point: Point, heard: _Heard, now: float, lowest: float, highest: float
    ) -> Reading:
        value, place = heard.reading
        if value is None:
            return heard.reading
        if doubt := self._doubt(point, heard, now):
            return Reading(None, f"{place} {doubt}")
        unit = self._facts.get(point.unit_topic or "")
        if (scale := unit_scale(unit)) is None:
            return Reading(None, f"{place} is in {unit}, which is neither a power nor a percentage")
        value *= point.scale * scale
        if not lowest <= value <= highest:
            return Reading(
                None, f"{place} reads {value:g}, which is out of range; check unit and scale"
            )
        return Reading(value, place)

    def _doubt(self, point: Point, heard: _Heard, now: float) -> str | None:
        stale_s = self.profile.stale_s
        if self._offline:
            return f"is from a device that {self.profile.will_topic} says is offline"
        if heard.retained and self._alive_at == -math.inf:
            return "is retained, so its age is unknown, and the device shows no sign of life"
        # A retained value may be from a sensor that was removed long ago, so it does not hold.
        holds = point.on_change and not heard.retained
        if not self.is_alive(now) or (not holds and now - heard.at > stale_s):
            return f"is stale: nothing new for over {stale_s:g} s"
        if self._facts.get(point.valid_topic or "", "1") != "1":
            return f"is old data, as {point.valid_topic} shows"
        with suppress(ValueError):
            if float(self._facts.get(point.age_topic or "", "0")) <= stale_s:
                return None
        return f"is old data, as {point.age_topic} shows"


def _age_s(stamp: str, unix_now: float) -> float:
    try:
        return max(unix_now - datetime.fromisoformat(stamp).timestamp(), 0)
    except (ValueError, OverflowError, OSError):
        return math.inf
