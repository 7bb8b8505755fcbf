"""The delay, jitter and loss of one link, in one direction."""

import random
from dataclasses import dataclass, field

from heliocell.scenario.settings.operations import FaultSettings


@dataclass
class LinkFaults:
    """Messages keep their order, as they do in a stream. A `loss` of 1 cuts the link."""

    seed: str
    delay_ms: float = 0.0
    jitter_ms: float = 0.0
    loss: float = 0.0
    _last_arrival: float = field(default=0.0, init=False)

    def __post_init__(self) -> None:
        self._random = random.Random(self.seed)

    def follow(self, settings: FaultSettings) -> None:
        self.delay_ms, self.jitter_ms = settings.delay_ms, settings.jitter_ms
        self.loss = settings.loss

    def arrival(self, sent_at: float) -> float | None:
        """When a message arrives, in seconds. None if it is lost."""
        if self.loss and self._random.random() < self.loss:
            return None
        delay_ms = self.delay_ms + self.jitter_ms * self._random.random()
        self._last_arrival = max(self._last_arrival, sent_at + delay_ms / 1000)
        return self._last_arrival
