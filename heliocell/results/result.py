"""The figures of a run."""

import dataclasses
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True, kw_only=True)
class Result:
    """A run's figures. The fields are the keys of `--json`, which docs/commands.md defines."""

    scenario: str
    policy: str
    beams: str
    seed: int
    slots: int
    warmup: int
    stations: int
    users: int
    cost: float
    mean_queue: float
    mean_delay_slots: float | None
    loss_rate: float
    worst_user_loss_rate: float
    overloaded: bool
    grid_share: float
    grid_dbm: float | None
    active_share: float
    packets: dict[str, int]
    energy: dict[str, int]
    scheduled_slots: dict[str, int]
    trend: dict[str, list[float]]
    digest: str
    simulated_seconds: float
    planned_slots: int | None = None
    trend_slots: list[int] = field(default_factory=list)
    wall_seconds: float | None = None
    slots_per_second: float | None = None
    failure: str | None = None
    faults: dict[str, int] = field(default_factory=dict)
    real_batteries: dict[str, dict[str, int]] = field(default_factory=dict)
    changes: list[dict[str, Any]] = field(default_factory=list)
    mean_delay_ms: float | None = None
    p95_delay_ms: float | None = None
    throughput_mbps: float | None = None
    site: dict[str, Any] | None = None
    by_user: dict[str, dict[str, Any]] = field(default_factory=dict)
    by_station: dict[str, dict[str, Any]] = field(default_factory=dict)
    file_mbps: dict[str, Any] | None = None
    signals_missed: int | None = None
    delay_limit_met: bool | None = None
    stack: dict[str, int] | None = None
    loop: str = "cluster"
    clock: str = "lockstep"
    deadline_misses: int | None = None
    deadline_miss_rate: float | None = None
    absent_station_slots: int | None = None
    lost_slots: int | None = None
    order_slots: int | None = None
    advice: str | None = None
    cautions: list[str] = field(default_factory=list)
    loop_latency_ms: dict[str, float] | None = None
    recent_loop_latency_ms: dict[str, float] | None = None
    channel_frames: dict[str, int] | None = None

    def timed(self, wall_seconds: float, slots: int) -> "Result":
        """With the wall time that `slots` of its slots took."""
        rate = slots / wall_seconds if slots > 0 and wall_seconds > 0 else None
        return dataclasses.replace(self, wall_seconds=wall_seconds, slots_per_second=rate)

    def to_json(self) -> dict[str, Any]:
        return dataclasses.asdict(self)
