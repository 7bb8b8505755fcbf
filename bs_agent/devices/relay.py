"""A relay that switches a site between its battery and the grid."""

import math

from bs_agent.devices.payloads import NotThere, read_value
from heliocell.scenario.settings.hardware import Relay
from heliocell.support.errors import Note
from heliocell.wire.mqtt import MqttMessage

_RETRY_S = 2.0
# A command is absolute, so repeating it is harmless, and the reply shows that the relay is there.
_REFRESH_S = 30.0
_BELIEVED_S = 2.5 * _REFRESH_S


class Switch:
    def __init__(self, settings: Relay, note: Note) -> None:
        self.settings = settings
        self._note = note
        self.to_grid = MqttMessage(settings.topic, settings.grid.encode())
        self._to_battery = MqttMessage(settings.topic, settings.battery.encode())
        self._commanded: bool | None = None
        self._sent_at = self._switched_at = -math.inf
        self._last_state: bool | None = None
        self._confirmed_at = -math.inf

    def forget(self) -> None:
        self._confirmed_at = self._sent_at = -math.inf

    def on_battery(self, now: float) -> bool | None:
        """The state that the relay confirmed, or None if it has not done so lately."""
        return self._last_state if now - self._confirmed_at <= _BELIEVED_S else None

    def is_stuck(self, now: float) -> bool:
        """Whether it keeps confirming the opposite of its command."""
        disobeys = self._commanded is not None and self.on_battery(now) is (not self._commanded)
        return disobeys and now - self._switched_at > 2 * _RETRY_S

    def receive(self, message: MqttMessage, now: float) -> None:
        if message.topic != self.settings.reply_topic or message.retained:
            return
        words = {self.settings.battery.casefold(): True, self.settings.grid.casefold(): False}
        try:
            state = words[str(read_value(message.payload, self.settings.state_path)).casefold()]
        except NotThere:
            return
        except (ValueError, KeyError) as error:
            self._note("bad_relay_state", f"{message.topic}: {error}")
            self._confirmed_at = -math.inf
            return
        if self._last_state not in (None, state):
            self._switched_at = now
        self._last_state, self._confirmed_at = state, now

    def due(self, now: float, wants_battery: bool, at_reserve: bool) -> MqttMessage | None:
        """The command to send now, if any. The reserve overrides the dwell time."""
        target, confirmed = wants_battery and not at_reserve, self.on_battery(now)
        if not at_reserve and now - self._switched_at < self.settings.min_dwell_s:
            # Stay, even where something else has moved the relay to the grid.
            target = bool(self._commanded) and (
                confirmed is not False or self._sent_at >= self._confirmed_at
            )
        if target != self._commanded:
            self._commanded, self._switched_at = target, now
        elif now - self._sent_at < (_REFRESH_S if confirmed == target else _RETRY_S):
            return None
        self._sent_at = now
        return self._to_battery if target else self.to_grid
