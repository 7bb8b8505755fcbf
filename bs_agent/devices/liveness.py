"""Whether a device is alive, apart from anything that it measures."""

import math
from collections import deque
from datetime import datetime

from bs_agent.devices.payloads import read_availability
from bs_agent.devices.profiles import LivenessRules
from bs_agent.devices.topics import matches_any
from heliocell.wire.mqtt import MqttMessage

# Messages closer than this are parts of one report.
_BURST_S = 1.0
_GAPS_KEPT = 6
_PERIODS_ALLOWED = 2.5
_LONGEST_SILENCE_S = 1800.0


class Cadence:
    """The period at which messages come, and so how long a silence may last."""

    def __init__(self, life: LivenessRules) -> None:
        self._life = life
        self._last_at: float | None = None
        self._gaps: deque[float] = deque(maxlen=_GAPS_KEPT)
        self.period_s = 0.0  # until a gap has been seen

    def add(self, now: float) -> None:
        if self._last_at is not None and now - self._last_at > _BURST_S:
            self._gaps.append(now - self._last_at)
            # Once there are a few gaps the longest is passed over, as it may be an outage.
            self.period_s = sorted(self._gaps)[-2 if len(self._gaps) > 2 else -1]
        self._last_at = now

    @property
    def limit_s(self) -> float:
        if not self._life.follows_period:
            return self._life.stale_s
        return max(self._life.stale_s, min(_PERIODS_ALLOWED * self.period_s, _LONGEST_SILENCE_S))


class Liveness:
    """Time is passed in: `now` is monotonic, and `unix_now` is used only for a device's stamps."""

    def __init__(self, life: LivenessRules) -> None:
        self._life = life
        self.cadence = Cadence(life)
        self.forget()

    def forget(self) -> None:
        self.says_offline = False
        self._says_online = self._was_heard_live = False
        self._seen_at = -math.inf

    @property
    def has_been_seen(self) -> bool:
        return self._seen_at > -math.inf

    @property
    def is_online_only_retained(self) -> bool:
        """Its will may have gone out before we listened, or been lost with a broker's restart."""
        return self._says_online and not self._was_heard_live

    def receive(self, message: MqttMessage, now: float, unix_now: float) -> None:
        life = self._life
        if message.topic == life.availability_topic:
            is_online = read_availability(message.payload)
            self._says_online, self.says_offline = is_online is True, is_online is False
            if is_online and (life.retains_will or not message.retained):
                self._seen_at = now
                self._was_heard_live |= not message.retained
        elif matches_any(life.stamp_topics, message.topic):
            self._seen_at = max(self._seen_at, now - _age_s(message.payload, unix_now))
        elif not message.retained and matches_any(life.topics, message.topic):
            self._see(now)

    def hear_reading(self, now: float) -> None:
        """A live reading came. So the device is online, and its will would say if that ended."""
        self._see(now)
        self._says_online = self._life.availability_topic is not None

    def doubt(self, now: float) -> str | None:
        """Why the device cannot be taken for alive, as a clause about it."""
        if self.says_offline:
            return f"{self._life.availability_topic} says is offline"
        if not self.has_been_seen:
            return "shows no sign of life"
        may_be_silent = self._says_online and self._was_heard_live and not self._life.has_heartbeat
        if not may_be_silent and now - self._seen_at > self.cadence.limit_s:
            return f"has been silent for over {self.cadence.limit_s:.0f} s"
        return None

    def _see(self, now: float) -> None:
        self._seen_at, self._was_heard_live = now, True
        self.cadence.add(now)


def _age_s(stamp: bytes, unix_now: float) -> float:
    try:
        return max(unix_now - datetime.fromisoformat(stamp.decode().strip('" \n')).timestamp(), 0)
    except (ValueError, OverflowError, OSError):
        return math.inf
