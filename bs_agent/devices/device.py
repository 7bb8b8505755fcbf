"""What a device has said, and how much of it can be believed now."""

from bs_agent.devices.judging import HeardTopic, Reading, ReadingJudge
from bs_agent.devices.liveness import Cadence, Liveness
from bs_agent.devices.payloads import NotThere, read_grid_state, read_numbers, read_value
from bs_agent.devices.profiles import Point, Profile
from bs_agent.devices.quantities import GRID, HARVEST, SOC, Quantity
from bs_agent.devices.topics import matches, matches_any, without_overlaps
from bs_agent.devices.victron import Keepalive
from heliocell.support.errors import Note
from heliocell.wire.mqtt import MqttMessage

_MAX_TOPICS = 256
# Retained and republished values come in any order, so a second choice waits for the first.
_SECOND_CHOICE_WAITS_S = 0.5


class Device:
    def __init__(
        self, profile: Profile, note: Note, quantities: tuple[Quantity, ...] = (SOC, HARVEST)
    ) -> None:
        self.profile = profile
        self.liveness = Liveness(profile.life)
        self.keepalive = Keepalive(profile.portal, profile.life.stale_s) if profile.portal else None
        self._note = note
        self._points = [
            (quantity, point)
            for quantity in quantities
            for group in profile.groups(quantity)
            for point in group
        ]
        self._fact_topics = [
            topic
            for _, point in self._points
            for topic in (point.unit_topic, *(check.topic for check in point.checks))
        ]
        life, own = profile.life, [point.topic for _, point in self._points]
        self.subscriptions = without_overlaps(
            [life.availability_topic, *life.topics, *life.stamp_topics, *self._fact_topics, *own]
        )
        self.forget()

    def forget(self) -> None:
        """Changes may have been missed, as when the broker was away."""
        self._heard: dict[Point, dict[str, HeardTopic]] = {point: {} for _, point in self._points}
        self._judge = ReadingJudge(self.liveness, self.profile.poll_s)
        self.liveness.forget()

    def is_alive(self, now: float) -> bool:
        return self.liveness.doubt(now) is None

    def receive(self, message: MqttMessage, now: float, unix_now: float) -> None:
        if not matches_any(self.subscriptions, message.topic):
            return
        if self.keepalive:
            if not self.keepalive.accepts(message):
                return
            if not (self.is_alive(now) or self.liveness.says_offline):
                self.forget()  # It sends only changes, and will now send everything again.
        self.liveness.receive(message, now, unix_now)
        if message.topic in self._fact_topics:
            self._judge.facts[message.topic] = self._text(message)
        for quantity, point in self._points:
            if matches(point.topic, message.topic):
                self._take(quantity, point, message, now)
            elif point.needs_neighbours and not message.retained:
                for topic, heard in self._heard[point].items():
                    if topic.rpartition("/")[0] == message.topic.rpartition("/")[0]:
                        heard.neighbour_at = now

    def soc_percent(self, now: float) -> Reading:
        return self.read(SOC, now)

    def harvest_w(self, now: float) -> Reading:
        return self.read(HARVEST, now)

    def read(self, quantity: Quantity, now: float) -> Reading:
        groups = self.profile.groups(quantity)
        if not groups:
            return Reading(None, "not configured")
        if self.keepalive and (problem := self.keepalive.problem()):
            return Reading(None, problem)
        unknown: Reading | None = None
        for group in groups:
            if unknown and not group[0].stands_in:
                break
            wait_s = 0 if group is groups[0] else _SECOND_CHOICE_WAITS_S
            readings = [
                self._judge.judge(quantity, point, heard, now)
                for point in group
                for heard in self._heard[point].values()
                if now - heard.first_at >= wait_s
            ]
            if known := [each for each in readings if each.value is not None]:
                value = max(quantity.combine([each.value or 0.0 for each in known]), 0.0)
                details = ", ".join(each.detail for each in known)
                return Reading(value, details, max(each.period_s for each in known))
            unknown = unknown or next(iter(readings), None)
        topics = " or ".join(group[0].topic for group in groups)
        return unknown or Reading(None, f"nothing heard on {topics}")

    def has_heard(self, quantity: Quantity) -> bool:
        return any(self._heard[point] for each, point in self._points if each is quantity)

    def is_unit_assumed(self, quantity: Quantity) -> bool:
        points = (point for each, point in self._points if each is quantity)
        return any(not (point.unit or point.unit_topic in self._judge.facts) for point in points)

    def longest_period_s(self) -> float:
        """Of the values that are sent periodically, as seen so far."""
        periodic = (topics for point, topics in self._heard.items() if not point.on_change)
        return max(
            (each.cadence.period_s for topics in periodic for each in topics.values()), default=0
        )

    def _text(self, message: MqttMessage) -> str:
        try:
            return str(read_value(message.payload))
        except ValueError as error:
            self._note("bad_telemetry", f"{message.topic}: {error}")
            return "unreadable"

    def _take(self, quantity: Quantity, point: Point, message: MqttMessage, now: float) -> None:
        topics = self._heard[point]
        self._judge.has_heard_soc |= quantity is SOC
        if not message.retained:
            self.liveness.hear_reading(now)
        if message.topic not in topics and len(topics) >= _MAX_TOPICS:
            return
        try:
            reading = self._parse(quantity, point, message)
        except NotThere:
            if message.topic in topics and not point.always_present:
                return  # Some devices send only the keys that changed.
            advice = point.caution or f"check {quantity.key}.path"
            reading = Reading(None, f"{message.topic} has nothing at {point.path}; {advice}")
        heard = topics.setdefault(
            message.topic, HeardTopic(Cadence(self.profile.life), now, reading, now)
        )
        heard.reading, heard.at = reading, now
        heard.highest = max(heard.highest, abs(reading.value or 0))
        if not message.retained:
            heard.cadence.add(now)

    def _parse(self, quantity: Quantity, point: Point, message: MqttMessage) -> Reading:
        place = message.topic + (f" at {point.path}" if point.path else "")
        try:
            if quantity is GRID:
                channels = [read_grid_state(message.payload, point)]
            else:
                channels = read_numbers(message.payload, point.path)
        except ValueError as error:
            self._note("bad_telemetry", f"{place}: {error}")
            return Reading(None, f"{place}: {error}")
        known = [each for each in channels if each is not None]
        if not known or (quantity.needs_every_channel and len(known) < len(channels)):
            return Reading(None, f"{place} has no reading")
        return Reading(quantity.combine(known), place)
