"""The figures of a run."""

import dataclasses
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True, kw_only=True)
class Result:
    """A run's figures. The fields are the keys of `--json`.

    A station-slot is one slot at one station. Averages are over the slots from `warmup` on.
    """

    scenario: str
    """The file or the built-in name that was run."""
    policy: str
    """The policy that it began with."""
    beams: str
    """The kind of beam that it began with."""
    seed: int
    """Its `run.seed`."""
    slots: int
    """The slots that were run."""
    warmup: int
    """The first slots, which averages leave out. A stopped run counts at most half as these."""
    stations: int
    """How many there are."""
    users: int
    """How many there are."""
    cost: float
    """Per station and slot: queue cost + `grid_price` × grid slots + `drop_price` × dropped
    packets. Each slot is charged at the prices of its time.
    """
    mean_queue: float
    """Packets per user, at the start of a slot."""
    mean_delay_slots: float | None
    """From arrival to delivery, over delivered packets; at least 1. Null if there were none."""
    loss_rate: float
    """Dropped ÷ arrived."""
    worst_user_loss_rate: float
    """The same, of the user that lost the most."""
    overloaded: bool
    """Whether over 2% of the packets were lost, other than in the dark."""
    grid_share: float
    """The share of station-slots on grid power."""
    grid_dbm: float | None
    """`tx_power_dbm` + 10 log₁₀ `grid_share`. Null at a share of 0."""
    active_share: float
    """The share of station-slots that were on."""
    packets: dict[str, int]
    """Over the whole run: `arrived` = `delivered` + `dropped` + `queued`."""
    energy: dict[str, int]
    """Units in emulated batteries, over the whole run: `harvested` = `used` + `spilled` + `stored`.
    """
    scheduled_slots: dict[str, int]
    """For each user, the slots in which it was transmitted to."""
    trend: dict[str, list[float]]
    """`cost`, `mean_queue`, `harvest_rate` and `grid_share` in 20 equal periods. An unfinished run
    has up to 20, of at most 10,000 slots each, ending at its last slot.
    """
    digest: str
    """A hash of every slot's pattern, sources and users, and any rates and depths of sleep."""
    simulated_seconds: float
    """`slots` × `radio.slot_ms`."""
    planned_slots: int | None = None
    """The slots that were asked for."""
    trend_slots: list[int] = field(default_factory=list)
    """The length of each period of `trend`."""
    wall_seconds: float | None = None
    """By the wall clock, start-up left out."""
    slots_per_second: float | None = None
    """By the same clock."""
    failure: str | None = None
    """Why the run ended early, or null."""
    faults: dict[str, int] = field(default_factory=dict)
    """Counts, by kind, of bad input and stalls that the emulator met and survived."""
    real_batteries: dict[str, dict[str, int]] = field(default_factory=dict)
    """For each station with telemetry, its `battery_slots` and `grid_slots`."""
    changes: list[dict[str, Any]] = field(default_factory=list)
    """The `slot`, `what`, `by` and `time` of each live change. Those of `run.changes` are by
    `scenario`, with no time.
    """
    mean_delay_ms: float | None = None
    """As `mean_delay_slots`."""
    p95_delay_ms: float | None = None
    """The 95th percentile of delay. One above 4,096 slots is given as that."""
    throughput_mbps: float | None = None
    """Delivered, over the whole network, at `traffic.packet_bytes`."""
    site: dict[str, Any] | None = None
    """Under [site], sums over the emulated and the metered sites, and the whole run.

    They balance: `start_kwh` + `harvest_kwh` + `grid_kwh` = `load_kwh` + `spilled_kwh` + `loss_kwh`
    + `stored_kwh`. It also has `bill`, `dark_hours`, `unserved_kwh`, `hours`, `stations`,
    `station_hours` (for which the load is known), a meter's `gap_hours`, `conserve_hours`, and the
    `dispatch` and `forecast` that were asked for. `availability` is the share of station-time with
    power, `load_w` the mean draw of one station, and `packets_lost` those of the `dropped` that
    were lost in the dark. A site with part of the power that it needs is dark for the rest of that
    time.
    """
    watts: str | None = None
    """Under [site]: "metered", from srsRAN's symbols or every site's meter, or else "modelled"."""
    symbols_on: float | None = None
    """Under srsRAN, the share of the cells' OFDM symbols that were not empty."""
    by_user: dict[str, dict[str, Any]] = field(default_factory=dict)
    """Each user's `mean_delay_ms`, `p95_delay_ms`, `throughput_mbps`, `loss_rate` and own
    `delay_limit_ms`.

    The percentile is exact up to 39 slots, and above that up to 3% high. It and `file_mbps` begin
    anew when the planned warm-up ends, even in a run that is stopped early.
    """
    by_station: dict[str, dict[str, Any]] = field(default_factory=dict)
    """Each station's `active_share` and `mean_delay_ms`.

    Under [site] it has, over the whole run, `load_w`, `load_kwh`, `grid_kwh`, `bill`, `dark_hours`,
    `conserve_hours`, `availability`, `signals_missed` and `states`. Those are the shares of slots
    that were `sending`, `signals` (with no data), `idle`, `waking`, `sleep_1` and so on, and
    `dark`, which a slot with only part of its power wholly is.

    A real site has no `signals_missed` or `states.dark`, and no energy, bill or dark hours until a
    meter has given a reading. It then has `meter`: `from` and `to` by its wall clock, `hours`,
    `gap_hours`, `late_kwh`, `outage_hours`, the `modelled_w` to set beside `load_w`, and which
    figures are `measured` and which `reckoned`.
    """
    file_mbps: dict[str, Any] | None = None
    """3GPP's user-perceived throughput: a file's size over the time from its arrival to its end.

    It has the `mean`, the 5th percentile `p5`, good to 0.5%, and the count of `files`. A file that
    lost any packet counts as 0, and one on its way is left out. Null if none has ended.
    """
    signals_missed: int | None = None
    """Station-slots whose signal was not sent, as the site was dark. Null with no signals."""
    delay_limit_met: bool | None = None
    """Whether every delay limit was met, within 5%. Null with no limit.

    Where nothing was delivered, the mean wait so far is judged, and a limit is missed if all its
    packets were lost. Hours of conserving count too, so look at `conserve_hours`.
    """
    stack: dict[str, int] | None = None
    """Under ns-3, its `blocks`, `retransmissions`, `failed_blocks` and `lost_packets`."""
    passed_open: int | None = None
    """Behind a gate, the packets that passed at once, for want of commands."""
    loop: str = "cluster"
    """Its `control.loop`."""
    clock: str = "lockstep"
    """Its `run.clock`."""
    deadline_misses: int | None = None
    """In real time, station-slots whose agent was there, but whose command came too late. A slot
    for which the emulator itself was late counts too.
    """
    deadline_miss_rate: float | None = None
    """Their share of the commands that were due."""
    absent_station_slots: int | None = None
    """In real time, those whose agent had been silent for 0.6 s. The rate leaves these out."""
    lost_slots: int | None = None
    """In real time, slots that never ran, because the emulator fell too far behind."""
    order_slots: int | None = None
    """In real time, station-slots that ran on a standing order."""
    advice: str | None = None
    """With over 5% of commands late, a slot length and a loop that should fit."""
    cautions: list[str] = field(default_factory=list)
    """Sentences on what may mislead, such as a backlog, a missed limit, or sleep with no signals.
    """
    loop_latency_ms: dict[str, float] | None = None
    """`median`, `p99` and `max`, from a slot's start to each station's command."""
    recent_loop_latency_ms: dict[str, float] | None = None
    """The same, over the last 15 to 30 seconds."""
    channel_frames: dict[str, int] | None = None
    """From a flowgraph: `frames` that came, `skipped` for a newer one, `reused` for want of one,
    and `gaps`.
    """

    def timed(self, wall_seconds: float, slots: int) -> "Result":
        """With the wall time that `slots` of its slots took."""
        rate = slots / wall_seconds if slots > 0 and wall_seconds > 0 else None
        return dataclasses.replace(self, wall_seconds=wall_seconds, slots_per_second=rate)

    def to_json(self) -> dict[str, Any]:
        return dataclasses.asdict(self)
