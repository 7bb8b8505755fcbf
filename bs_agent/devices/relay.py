"""The conversation with a relay: what it has been told, and what it has confirmed."""

import json
import math
from contextlib import suppress

from bs_agent.devices.payloads import NotThere, read_availability, read_value
from bs_agent.devices.relay_profiles import relay_profile_for
from heliocell.scenario.settings.devices import Relay
from heliocell.support.errors import Note
from heliocell.wire.mqtt import MqttMessage

_ASK_AFTER_S = 0.5
_RETRY_S = 2.0
# A command is absolute, so repeating it is harmless. The repeat renews the relay's own timer, and
# its reply shows that the relay is there.
_REFRESH_S = 30.0
_BELIEVED_S = 2.5 * _REFRESH_S
_ANSWERS_APART_S = 1.5 * _RETRY_S
_SYNONYMS = ({"on", "true", "1"}, {"off", "false", "0"})


class RemoteRelay:
    """A state is True for the battery and False for the grid."""

    def __init__(self, settings: Relay, note: Note) -> None:
        self.profile = profile = relay_profile_for(settings)
        self.subscriptions = [*profile.availability_topics, *profile.replies]
        self.to_grid = MqttMessage(settings.command_topic, profile.to_grid.encode())
        self._to_battery = MqttMessage(settings.command_topic, profile.to_battery.encode())
        self._states = _reply_words(settings)
        self._note = note
        self.commanded: bool | None = None
        self._commanded_at = math.inf
        self.is_reachable = True  # whether its broker is
        self.forget()

    def forget(self) -> None:
        """Messages may have been missed, as when the broker was away."""
        self.last_reported: bool | None = None  # which may no longer hold
        self._offline_topics: set[str] = set()
        self._online_topics: set[str] = set()
        self._sent_at = self._reported_at = self._answered_at = -math.inf
        self._is_report_retained = self._has_asked = self._awaits_answer = False

    @property
    def absence(self) -> str | None:
        if not self.is_reachable:
            return "its broker cannot be reached"
        return (
            f"{min(self._offline_topics)} says that it is offline" if self._offline_topics else None
        )

    def state(self, now: float) -> bool | None:
        """What the relay has confirmed, or None if a command or a silence has outdated that."""
        if self.profile.on_change:
            # If a command was lost and then taken back, nothing changed, and no reply will come.
            has_stood = self.commanded is False and now - self._commanded_at > _REFRESH_S
            is_current = self._reported_at > -math.inf or (
                has_stood and self.last_reported is False
            )
            is_current &= bool(self._online_topics) or not self._is_report_retained
        else:
            is_current = now - self._reported_at <= _BELIEVED_S
        return self.last_reported if is_current and not self.absence else None

    def is_overdue(self, now: float) -> bool:
        """Whether it has had the time to confirm its command, and has not."""
        return self.state(now) != self.commanded and now - self._commanded_at > _RETRY_S

    def receive(self, message: MqttMessage, now: float) -> None:
        if message.topic in self.profile.availability_topics:
            self._take_availability(message)
        if message.topic not in self.profile.replies:
            return
        if message.retained and not self.profile.on_change:
            return
        try:
            state = self._read_state(message)
        except NotThere:
            return
        except ValueError as error:
            self._note("bad_relay_state", f"{message.topic}: {error}")
            self._reported_at, self.last_reported = -math.inf, None
            return
        if state != self.last_reported:
            self.last_reported, self._reported_at, self._answered_at = state, -math.inf, -math.inf
        # A cached state looks like an answer, but does not come again each time that we speak.
        is_second_answer = self._awaits_answer and now - self._answered_at <= _ANSWERS_APART_S
        if self._awaits_answer:
            self._awaits_answer, self._answered_at = False, now
        if self.profile.is_cached and not is_second_answer:
            return
        self._reported_at, self._is_report_retained = now, message.retained
        if not message.retained:
            self._offline_topics.clear()

    def due(self, now: float, to_battery: bool) -> MqttMessage | None:
        """The command or the query to send now, if any."""
        since_s = now - self._sent_at
        is_answered = self._reported_at >= self._sent_at
        is_settled = self.state(now) == to_battery and (is_answered or self.profile.on_change)
        if to_battery != self.commanded or since_s >= (_REFRESH_S if is_settled else _RETRY_S):
            if to_battery != self.commanded:
                self._commanded_at, self._answered_at = now, -math.inf
            if to_battery != self.last_reported:
                self._reported_at = -math.inf
            self.commanded, self._sent_at, self._has_asked = to_battery, now, False
            self._awaits_answer = True
            return self._to_battery if to_battery else self.to_grid
        should_ask = self.profile.must_be_asked and not (is_answered or self._has_asked)
        if should_ask and since_s >= _ASK_AFTER_S:
            self._has_asked = self._awaits_answer = True
            return self.profile.query
        return None

    def ask(self) -> MqttMessage | None:
        """The query, unless the last is still unanswered. For those who must not command."""
        was_waiting, self._awaits_answer = self._awaits_answer, True
        return None if was_waiting else self.profile.query

    def _take_availability(self, message: MqttMessage) -> None:
        is_online = read_availability(message.payload)
        self._online_topics.discard(message.topic)
        self._offline_topics.discard(message.topic)
        if is_online is not None:
            (self._online_topics if is_online else self._offline_topics).add(message.topic)
        if is_online is False and not self.profile.on_change:
            self._reported_at = -math.inf  # It may come back in either state.

    def _read_state(self, message: MqttMessage) -> bool:
        """Raises `NotThere` for a message about something else, and `ValueError` for a bad one."""
        paths = self.profile.replies[message.topic]
        if not (paths and message.payload.lstrip().startswith((b"{", b"["))):
            return self._state_of(read_value(message.payload))
        for path in paths:
            with suppress(NotThere):
                return self._state_of(read_value(message.payload, path))
        raise NotThere(paths[0])

    def _state_of(self, reply: object) -> bool:
        word = str(reply)
        if word.casefold() in self._states:
            return self._states[word.casefold()]
        keys = "state_path" if word.startswith("{") else "battery_reply and grid_reply"
        raise ValueError(f"{word[:60]!r} is neither state; set relay.{keys}")


def _reply_words(settings: Relay) -> dict[str, bool]:
    """The state that each reply stands for. By default a relay replies with its command's word."""
    states: dict[str, bool] = {}
    for state, command, reply in (
        (True, settings.battery, settings.battery_reply),
        (False, settings.grid, settings.grid_reply),
    ):
        word = (reply or _word_in(command)).casefold()
        synonyms = next((each for each in _SYNONYMS if word in each), {word})
        states |= dict.fromkeys({*synonyms, (reply or command).casefold()}, state)
    return states


def _word_in(command: str) -> str:
    """ "on" from Shelly's "on,120", which sets a timer too, and from {"state": "on"}."""
    if command.startswith("{"):
        with suppress(ValueError, StopIteration):
            return next(str(v) for key, v in json.loads(command).items() if key.startswith("state"))
    return command.partition(",")[0]
