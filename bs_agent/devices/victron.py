"""Venus OS publishes only while somebody keeps asking it to."""

import math

from heliocell.wire.mqtt import MqttMessage

_RENEW_S = 30.0
_WAKE_S = 2.0
_RENEWAL = b'{"keepalive-options":["suppress-republish"]}'


class Keepalive:
    """Finds the portal id, and says when to send which keepalive."""

    def __init__(self, portal: str, stale_s: float) -> None:
        self._discovers = portal == "+"
        self._portals = set() if self._discovers else {portal}
        self._wake_s = min(_WAKE_S, stale_s)
        self.restart()

    def restart(self) -> None:
        self._sent_at = -math.inf
        self._awake = False

    def accepts(self, message: MqttMessage) -> bool:
        kind, _, rest = message.topic.partition("/")
        is_news = rest.endswith("/system/0/Serial") or not message.retained
        if self._discovers and kind == "N" and is_news and len(self._portals) < 8:
            self._portals.add(rest.partition("/")[0])
        return len(self._portals) == 1

    def problem(self) -> str | None:
        if not self._portals:
            return (
                "no portal id on N/+/system/0/Serial; turn on MQTT in the GX device, or set device"
            )
        if len(self._portals) > 1:
            return (
                f"the broker has portals {' and '.join(sorted(self._portals))}; set device to one"
            )
        return None

    def due(self, now: float, is_alive: bool) -> MqttMessage | None:
        """An empty keepalive makes it send everything. Later ones only keep it talking."""
        self._awake &= is_alive
        if self.problem() or now - self._sent_at < (_RENEW_S if is_alive else self._wake_s):
            return None
        payload, self._awake = _RENEWAL if self._awake else b"", True
        self._sent_at = now
        return MqttMessage(f"R/{next(iter(self._portals))}/keepalive", payload)
