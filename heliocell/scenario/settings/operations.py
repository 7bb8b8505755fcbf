"""[checkpoint], [q_history] and [faults]: what is kept, and what is made to fail."""

from typing import Annotated

from pydantic import Field

from heliocell.scenario.settings.base import FilePath, Name, Probability, Section

Milliseconds = Annotated[float, Field(ge=0, le=60_000)]


class CheckpointSettings(Section):
    folder: FilePath | None = None
    interval_s: Annotated[float, Field(ge=0.05, le=1e6)] = 10.0
    start_folder: FilePath | None = None


class QHistorySettings(Section):
    users: list[Name] = Field(default_factory=list)
    every_slots: Annotated[int, Field(ge=1, lt=2**32)] = 50


class Outage(Section):
    daemon: str  # "bsc", "broker", "cm NAME" or "agent NAME"
    start_slot: Annotated[int, Field(ge=0)]
    slots: Annotated[int, Field(ge=1)]


class FaultSettings(Section):
    """Faults to inject. Delay, jitter and loss are for each message, one way."""

    delay_ms: Milliseconds = 0.0
    jitter_ms: Milliseconds = 0.0
    loss: Probability = 0.0
    cluster_links: bool = False
    ack_delay_slots: Annotated[int, Field(ge=0, le=1000)] = 0
    outage: Annotated[list[Outage], Field(max_length=10_000)] = Field(default_factory=list)

    @property
    def impairs_links(self) -> bool:
        return bool(self.delay_ms or self.jitter_ms or self.loss)

    @property
    def any(self) -> bool:
        return self.impairs_links or bool(self.outage or self.ack_delay_slots)

    def impairs_link(self, one_role: str, other_role: str) -> bool:
        """Whether the delay, jitter and loss apply between daemons of these two roles."""
        roles = {one_role, other_role}
        is_named = "bsc" in roles or (self.cluster_links and roles == {"agent", "cm"})
        return self.impairs_links and is_named
