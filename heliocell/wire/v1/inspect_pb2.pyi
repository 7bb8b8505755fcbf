from heliocell.wire.v1 import changes_pb2 as _changes_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class ViewRequest(_message.Message):
    __slots__ = ("interval_ms", "stay_ms")
    INTERVAL_MS_FIELD_NUMBER: _ClassVar[int]
    STAY_MS_FIELD_NUMBER: _ClassVar[int]
    interval_ms: int
    stay_ms: int
    def __init__(self, interval_ms: _Optional[int] = ..., stay_ms: _Optional[int] = ...) -> None: ...

class StationRequest(_message.Message):
    __slots__ = ("interval_ms", "station")
    INTERVAL_MS_FIELD_NUMBER: _ClassVar[int]
    STATION_FIELD_NUMBER: _ClassVar[int]
    interval_ms: int
    station: str
    def __init__(self, interval_ms: _Optional[int] = ..., station: _Optional[str] = ...) -> None: ...

class UserRequest(_message.Message):
    __slots__ = ("interval_ms", "user", "pattern")
    INTERVAL_MS_FIELD_NUMBER: _ClassVar[int]
    USER_FIELD_NUMBER: _ClassVar[int]
    PATTERN_FIELD_NUMBER: _ClassVar[int]
    interval_ms: int
    user: str
    pattern: StationSet
    def __init__(self, interval_ms: _Optional[int] = ..., user: _Optional[str] = ..., pattern: _Optional[_Union[StationSet, _Mapping]] = ...) -> None: ...

class QHistoryRequest(_message.Message):
    __slots__ = ("user", "most_rows", "most_columns")
    USER_FIELD_NUMBER: _ClassVar[int]
    MOST_ROWS_FIELD_NUMBER: _ClassVar[int]
    MOST_COLUMNS_FIELD_NUMBER: _ClassVar[int]
    user: str
    most_rows: int
    most_columns: int
    def __init__(self, user: _Optional[str] = ..., most_rows: _Optional[int] = ..., most_columns: _Optional[int] = ...) -> None: ...

class QHistoryView(_message.Message):
    __slots__ = ("user", "every_slots", "samples")
    USER_FIELD_NUMBER: _ClassVar[int]
    EVERY_SLOTS_FIELD_NUMBER: _ClassVar[int]
    SAMPLES_FIELD_NUMBER: _ClassVar[int]
    user: str
    every_slots: int
    samples: _containers.RepeatedCompositeFieldContainer[QSample]
    def __init__(self, user: _Optional[str] = ..., every_slots: _Optional[int] = ..., samples: _Optional[_Iterable[_Union[QSample, _Mapping]]] = ...) -> None: ...

class QSample(_message.Message):
    __slots__ = ("slot", "q_factor", "convergence")
    SLOT_FIELD_NUMBER: _ClassVar[int]
    Q_FACTOR_FIELD_NUMBER: _ClassVar[int]
    CONVERGENCE_FIELD_NUMBER: _ClassVar[int]
    slot: int
    q_factor: _containers.RepeatedCompositeFieldContainer[Row]
    convergence: float
    def __init__(self, slot: _Optional[int] = ..., q_factor: _Optional[_Iterable[_Union[Row, _Mapping]]] = ..., convergence: _Optional[float] = ...) -> None: ...

class ResultView(_message.Message):
    __slots__ = ("json",)
    JSON_FIELD_NUMBER: _ClassVar[int]
    json: str
    def __init__(self, json: _Optional[str] = ...) -> None: ...

class StationSet(_message.Message):
    __slots__ = ("on",)
    ON_FIELD_NUMBER: _ClassVar[int]
    on: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, on: _Optional[_Iterable[str]] = ...) -> None: ...

class Status(_message.Message):
    __slots__ = ("role", "name", "address", "pid", "run", "slot", "state", "missing", "faults", "policy", "metrics_address", "station", "totals", "failed", "q_history_users")
    class FaultsEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: int
        def __init__(self, key: _Optional[str] = ..., value: _Optional[int] = ...) -> None: ...
    ROLE_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    ADDRESS_FIELD_NUMBER: _ClassVar[int]
    PID_FIELD_NUMBER: _ClassVar[int]
    RUN_FIELD_NUMBER: _ClassVar[int]
    SLOT_FIELD_NUMBER: _ClassVar[int]
    STATE_FIELD_NUMBER: _ClassVar[int]
    MISSING_FIELD_NUMBER: _ClassVar[int]
    FAULTS_FIELD_NUMBER: _ClassVar[int]
    POLICY_FIELD_NUMBER: _ClassVar[int]
    METRICS_ADDRESS_FIELD_NUMBER: _ClassVar[int]
    STATION_FIELD_NUMBER: _ClassVar[int]
    TOTALS_FIELD_NUMBER: _ClassVar[int]
    FAILED_FIELD_NUMBER: _ClassVar[int]
    Q_HISTORY_USERS_FIELD_NUMBER: _ClassVar[int]
    role: str
    name: str
    address: str
    pid: int
    run: str
    slot: int
    state: str
    missing: _containers.RepeatedScalarFieldContainer[str]
    faults: _containers.ScalarMap[str, int]
    policy: str
    metrics_address: str
    station: StationView
    totals: Totals
    failed: _containers.RepeatedScalarFieldContainer[str]
    q_history_users: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, role: _Optional[str] = ..., name: _Optional[str] = ..., address: _Optional[str] = ..., pid: _Optional[int] = ..., run: _Optional[str] = ..., slot: _Optional[int] = ..., state: _Optional[str] = ..., missing: _Optional[_Iterable[str]] = ..., faults: _Optional[_Mapping[str, int]] = ..., policy: _Optional[str] = ..., metrics_address: _Optional[str] = ..., station: _Optional[_Union[StationView, _Mapping]] = ..., totals: _Optional[_Union[Totals, _Mapping]] = ..., failed: _Optional[_Iterable[str]] = ..., q_history_users: _Optional[_Iterable[str]] = ...) -> None: ...

class StationView(_message.Message):
    __slots__ = ("source", "user", "decided_by", "battery_units", "capacity_units", "soc_percent", "harvest_w", "queues", "slots", "harvested_units", "active_slots", "grid_slots", "alone_slots", "why_on_grid", "stored_wh", "load_w", "energy_price_per_kwh", "name", "grid_price", "drop_prices", "sleep_depth", "missed_command", "is_dark", "conserves", "conserving", "books", "has_lost_grid")
    SOURCE_FIELD_NUMBER: _ClassVar[int]
    USER_FIELD_NUMBER: _ClassVar[int]
    DECIDED_BY_FIELD_NUMBER: _ClassVar[int]
    BATTERY_UNITS_FIELD_NUMBER: _ClassVar[int]
    CAPACITY_UNITS_FIELD_NUMBER: _ClassVar[int]
    SOC_PERCENT_FIELD_NUMBER: _ClassVar[int]
    HARVEST_W_FIELD_NUMBER: _ClassVar[int]
    QUEUES_FIELD_NUMBER: _ClassVar[int]
    SLOTS_FIELD_NUMBER: _ClassVar[int]
    HARVESTED_UNITS_FIELD_NUMBER: _ClassVar[int]
    ACTIVE_SLOTS_FIELD_NUMBER: _ClassVar[int]
    GRID_SLOTS_FIELD_NUMBER: _ClassVar[int]
    ALONE_SLOTS_FIELD_NUMBER: _ClassVar[int]
    WHY_ON_GRID_FIELD_NUMBER: _ClassVar[int]
    STORED_WH_FIELD_NUMBER: _ClassVar[int]
    LOAD_W_FIELD_NUMBER: _ClassVar[int]
    ENERGY_PRICE_PER_KWH_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    GRID_PRICE_FIELD_NUMBER: _ClassVar[int]
    DROP_PRICES_FIELD_NUMBER: _ClassVar[int]
    SLEEP_DEPTH_FIELD_NUMBER: _ClassVar[int]
    MISSED_COMMAND_FIELD_NUMBER: _ClassVar[int]
    IS_DARK_FIELD_NUMBER: _ClassVar[int]
    CONSERVES_FIELD_NUMBER: _ClassVar[int]
    CONSERVING_FIELD_NUMBER: _ClassVar[int]
    BOOKS_FIELD_NUMBER: _ClassVar[int]
    HAS_LOST_GRID_FIELD_NUMBER: _ClassVar[int]
    source: str
    user: str
    decided_by: str
    battery_units: int
    capacity_units: int
    soc_percent: float
    harvest_w: float
    queues: _containers.RepeatedScalarFieldContainer[int]
    slots: int
    harvested_units: int
    active_slots: int
    grid_slots: int
    alone_slots: int
    why_on_grid: str
    stored_wh: float
    load_w: float
    energy_price_per_kwh: float
    name: str
    grid_price: float
    drop_prices: _containers.RepeatedScalarFieldContainer[float]
    sleep_depth: int
    missed_command: bool
    is_dark: bool
    conserves: bool
    conserving: Conserving
    books: SiteBooks
    has_lost_grid: bool
    def __init__(self, source: _Optional[str] = ..., user: _Optional[str] = ..., decided_by: _Optional[str] = ..., battery_units: _Optional[int] = ..., capacity_units: _Optional[int] = ..., soc_percent: _Optional[float] = ..., harvest_w: _Optional[float] = ..., queues: _Optional[_Iterable[int]] = ..., slots: _Optional[int] = ..., harvested_units: _Optional[int] = ..., active_slots: _Optional[int] = ..., grid_slots: _Optional[int] = ..., alone_slots: _Optional[int] = ..., why_on_grid: _Optional[str] = ..., stored_wh: _Optional[float] = ..., load_w: _Optional[float] = ..., energy_price_per_kwh: _Optional[float] = ..., name: _Optional[str] = ..., grid_price: _Optional[float] = ..., drop_prices: _Optional[_Iterable[float]] = ..., sleep_depth: _Optional[int] = ..., missed_command: _Optional[bool] = ..., is_dark: _Optional[bool] = ..., conserves: _Optional[bool] = ..., conserving: _Optional[_Union[Conserving, _Mapping]] = ..., books: _Optional[_Union[SiteBooks, _Mapping]] = ..., has_lost_grid: _Optional[bool] = ...) -> None: ...

class SiteBooks(_message.Message):
    __slots__ = ("began_unix_s", "hours", "metered_hours", "gap_hours", "load_kwh", "late_kwh", "modelled_kwh", "harvest_kwh", "grid_kwh", "bill", "outage_hours", "dark_hours", "measures_grid", "unix_s", "utc_offset_s", "price_per_kwh", "has_grid", "stored_wh", "soc_percent", "knows_harvest")
    BEGAN_UNIX_S_FIELD_NUMBER: _ClassVar[int]
    HOURS_FIELD_NUMBER: _ClassVar[int]
    METERED_HOURS_FIELD_NUMBER: _ClassVar[int]
    GAP_HOURS_FIELD_NUMBER: _ClassVar[int]
    LOAD_KWH_FIELD_NUMBER: _ClassVar[int]
    LATE_KWH_FIELD_NUMBER: _ClassVar[int]
    MODELLED_KWH_FIELD_NUMBER: _ClassVar[int]
    HARVEST_KWH_FIELD_NUMBER: _ClassVar[int]
    GRID_KWH_FIELD_NUMBER: _ClassVar[int]
    BILL_FIELD_NUMBER: _ClassVar[int]
    OUTAGE_HOURS_FIELD_NUMBER: _ClassVar[int]
    DARK_HOURS_FIELD_NUMBER: _ClassVar[int]
    MEASURES_GRID_FIELD_NUMBER: _ClassVar[int]
    UNIX_S_FIELD_NUMBER: _ClassVar[int]
    UTC_OFFSET_S_FIELD_NUMBER: _ClassVar[int]
    PRICE_PER_KWH_FIELD_NUMBER: _ClassVar[int]
    HAS_GRID_FIELD_NUMBER: _ClassVar[int]
    STORED_WH_FIELD_NUMBER: _ClassVar[int]
    SOC_PERCENT_FIELD_NUMBER: _ClassVar[int]
    KNOWS_HARVEST_FIELD_NUMBER: _ClassVar[int]
    began_unix_s: float
    hours: float
    metered_hours: float
    gap_hours: float
    load_kwh: float
    late_kwh: float
    modelled_kwh: float
    harvest_kwh: float
    grid_kwh: float
    bill: float
    outage_hours: float
    dark_hours: float
    measures_grid: bool
    unix_s: float
    utc_offset_s: float
    price_per_kwh: float
    has_grid: bool
    stored_wh: float
    soc_percent: float
    knows_harvest: bool
    def __init__(self, began_unix_s: _Optional[float] = ..., hours: _Optional[float] = ..., metered_hours: _Optional[float] = ..., gap_hours: _Optional[float] = ..., load_kwh: _Optional[float] = ..., late_kwh: _Optional[float] = ..., modelled_kwh: _Optional[float] = ..., harvest_kwh: _Optional[float] = ..., grid_kwh: _Optional[float] = ..., bill: _Optional[float] = ..., outage_hours: _Optional[float] = ..., dark_hours: _Optional[float] = ..., measures_grid: _Optional[bool] = ..., unix_s: _Optional[float] = ..., utc_offset_s: _Optional[float] = ..., price_per_kwh: _Optional[float] = ..., has_grid: _Optional[bool] = ..., stored_wh: _Optional[float] = ..., soc_percent: _Optional[float] = ..., knows_harvest: _Optional[bool] = ...) -> None: ...

class Conserving(_message.Message):
    __slots__ = ("reason", "dark_at", "delay_limit_ms", "period_ms")
    REASON_FIELD_NUMBER: _ClassVar[int]
    DARK_AT_FIELD_NUMBER: _ClassVar[int]
    DELAY_LIMIT_MS_FIELD_NUMBER: _ClassVar[int]
    PERIOD_MS_FIELD_NUMBER: _ClassVar[int]
    reason: str
    dark_at: str
    delay_limit_ms: float
    period_ms: float
    def __init__(self, reason: _Optional[str] = ..., dark_at: _Optional[str] = ..., delay_limit_ms: _Optional[float] = ..., period_ms: _Optional[float] = ...) -> None: ...

class PlanView(_message.Message):
    __slots__ = ("run", "slot", "station", "local_time", "stored_wh", "battery_wh", "source", "price_per_kwh", "forecast", "why_history", "step_s", "steps", "is_planned", "sleep_depth", "queued_packets", "made_at", "conserving", "outages_per_week", "outage_hours", "is_grid_lost")
    RUN_FIELD_NUMBER: _ClassVar[int]
    SLOT_FIELD_NUMBER: _ClassVar[int]
    STATION_FIELD_NUMBER: _ClassVar[int]
    LOCAL_TIME_FIELD_NUMBER: _ClassVar[int]
    STORED_WH_FIELD_NUMBER: _ClassVar[int]
    BATTERY_WH_FIELD_NUMBER: _ClassVar[int]
    SOURCE_FIELD_NUMBER: _ClassVar[int]
    PRICE_PER_KWH_FIELD_NUMBER: _ClassVar[int]
    FORECAST_FIELD_NUMBER: _ClassVar[int]
    WHY_HISTORY_FIELD_NUMBER: _ClassVar[int]
    STEP_S_FIELD_NUMBER: _ClassVar[int]
    STEPS_FIELD_NUMBER: _ClassVar[int]
    IS_PLANNED_FIELD_NUMBER: _ClassVar[int]
    SLEEP_DEPTH_FIELD_NUMBER: _ClassVar[int]
    QUEUED_PACKETS_FIELD_NUMBER: _ClassVar[int]
    MADE_AT_FIELD_NUMBER: _ClassVar[int]
    CONSERVING_FIELD_NUMBER: _ClassVar[int]
    OUTAGES_PER_WEEK_FIELD_NUMBER: _ClassVar[int]
    OUTAGE_HOURS_FIELD_NUMBER: _ClassVar[int]
    IS_GRID_LOST_FIELD_NUMBER: _ClassVar[int]
    run: str
    slot: int
    station: str
    local_time: str
    stored_wh: float
    battery_wh: float
    source: str
    price_per_kwh: float
    forecast: str
    why_history: str
    step_s: float
    steps: _containers.RepeatedCompositeFieldContainer[PlanStep]
    is_planned: bool
    sleep_depth: int
    queued_packets: int
    made_at: str
    conserving: Conserving
    outages_per_week: float
    outage_hours: float
    is_grid_lost: bool
    def __init__(self, run: _Optional[str] = ..., slot: _Optional[int] = ..., station: _Optional[str] = ..., local_time: _Optional[str] = ..., stored_wh: _Optional[float] = ..., battery_wh: _Optional[float] = ..., source: _Optional[str] = ..., price_per_kwh: _Optional[float] = ..., forecast: _Optional[str] = ..., why_history: _Optional[str] = ..., step_s: _Optional[float] = ..., steps: _Optional[_Iterable[_Union[PlanStep, _Mapping]]] = ..., is_planned: _Optional[bool] = ..., sleep_depth: _Optional[int] = ..., queued_packets: _Optional[int] = ..., made_at: _Optional[str] = ..., conserving: _Optional[_Union[Conserving, _Mapping]] = ..., outages_per_week: _Optional[float] = ..., outage_hours: _Optional[float] = ..., is_grid_lost: _Optional[bool] = ...) -> None: ...

class PlanStep(_message.Message):
    __slots__ = ("harvest_w", "load_w", "has_grid", "grid_price_per_kwh", "stored_wh", "source", "price_per_kwh")
    HARVEST_W_FIELD_NUMBER: _ClassVar[int]
    LOAD_W_FIELD_NUMBER: _ClassVar[int]
    HAS_GRID_FIELD_NUMBER: _ClassVar[int]
    GRID_PRICE_PER_KWH_FIELD_NUMBER: _ClassVar[int]
    STORED_WH_FIELD_NUMBER: _ClassVar[int]
    SOURCE_FIELD_NUMBER: _ClassVar[int]
    PRICE_PER_KWH_FIELD_NUMBER: _ClassVar[int]
    harvest_w: float
    load_w: float
    has_grid: bool
    grid_price_per_kwh: float
    stored_wh: float
    source: str
    price_per_kwh: float
    def __init__(self, harvest_w: _Optional[float] = ..., load_w: _Optional[float] = ..., has_grid: _Optional[bool] = ..., grid_price_per_kwh: _Optional[float] = ..., stored_wh: _Optional[float] = ..., source: _Optional[str] = ..., price_per_kwh: _Optional[float] = ...) -> None: ...

class Totals(_message.Message):
    __slots__ = ("arrived", "delivered", "dropped", "queued", "delay_slots", "deadline_misses", "latency_median_ms", "latency_p99_ms", "clock", "lost_slots", "order_slots", "delay_ms", "site", "station_slots", "grid_station_slots", "emulated_harvest_units")
    ARRIVED_FIELD_NUMBER: _ClassVar[int]
    DELIVERED_FIELD_NUMBER: _ClassVar[int]
    DROPPED_FIELD_NUMBER: _ClassVar[int]
    QUEUED_FIELD_NUMBER: _ClassVar[int]
    DELAY_SLOTS_FIELD_NUMBER: _ClassVar[int]
    DEADLINE_MISSES_FIELD_NUMBER: _ClassVar[int]
    LATENCY_MEDIAN_MS_FIELD_NUMBER: _ClassVar[int]
    LATENCY_P99_MS_FIELD_NUMBER: _ClassVar[int]
    CLOCK_FIELD_NUMBER: _ClassVar[int]
    LOST_SLOTS_FIELD_NUMBER: _ClassVar[int]
    ORDER_SLOTS_FIELD_NUMBER: _ClassVar[int]
    DELAY_MS_FIELD_NUMBER: _ClassVar[int]
    SITE_FIELD_NUMBER: _ClassVar[int]
    STATION_SLOTS_FIELD_NUMBER: _ClassVar[int]
    GRID_STATION_SLOTS_FIELD_NUMBER: _ClassVar[int]
    EMULATED_HARVEST_UNITS_FIELD_NUMBER: _ClassVar[int]
    arrived: int
    delivered: int
    dropped: int
    queued: int
    delay_slots: int
    deadline_misses: int
    latency_median_ms: float
    latency_p99_ms: float
    clock: str
    lost_slots: int
    order_slots: int
    delay_ms: float
    site: SiteTotals
    station_slots: int
    grid_station_slots: int
    emulated_harvest_units: int
    def __init__(self, arrived: _Optional[int] = ..., delivered: _Optional[int] = ..., dropped: _Optional[int] = ..., queued: _Optional[int] = ..., delay_slots: _Optional[int] = ..., deadline_misses: _Optional[int] = ..., latency_median_ms: _Optional[float] = ..., latency_p99_ms: _Optional[float] = ..., clock: _Optional[str] = ..., lost_slots: _Optional[int] = ..., order_slots: _Optional[int] = ..., delay_ms: _Optional[float] = ..., site: _Optional[_Union[SiteTotals, _Mapping]] = ..., station_slots: _Optional[int] = ..., grid_station_slots: _Optional[int] = ..., emulated_harvest_units: _Optional[int] = ...) -> None: ...

class SiteTotals(_message.Message):
    __slots__ = ("harvest_kwh", "load_kwh", "grid_kwh", "bill", "dark_hours", "hours", "stations", "station_hours", "gap_hours")
    HARVEST_KWH_FIELD_NUMBER: _ClassVar[int]
    LOAD_KWH_FIELD_NUMBER: _ClassVar[int]
    GRID_KWH_FIELD_NUMBER: _ClassVar[int]
    BILL_FIELD_NUMBER: _ClassVar[int]
    DARK_HOURS_FIELD_NUMBER: _ClassVar[int]
    HOURS_FIELD_NUMBER: _ClassVar[int]
    STATIONS_FIELD_NUMBER: _ClassVar[int]
    STATION_HOURS_FIELD_NUMBER: _ClassVar[int]
    GAP_HOURS_FIELD_NUMBER: _ClassVar[int]
    harvest_kwh: float
    load_kwh: float
    grid_kwh: float
    bill: float
    dark_hours: float
    hours: float
    stations: int
    station_hours: float
    gap_hours: float
    def __init__(self, harvest_kwh: _Optional[float] = ..., load_kwh: _Optional[float] = ..., grid_kwh: _Optional[float] = ..., bill: _Optional[float] = ..., dark_hours: _Optional[float] = ..., hours: _Optional[float] = ..., stations: _Optional[int] = ..., station_hours: _Optional[float] = ..., gap_hours: _Optional[float] = ...) -> None: ...

class Directory(_message.Message):
    __slots__ = ("deployment", "daemons", "stations", "buffer", "loop", "has_sites", "scenario", "clock", "slot_ms", "planned_slots", "has_rates", "failable")
    DEPLOYMENT_FIELD_NUMBER: _ClassVar[int]
    DAEMONS_FIELD_NUMBER: _ClassVar[int]
    STATIONS_FIELD_NUMBER: _ClassVar[int]
    BUFFER_FIELD_NUMBER: _ClassVar[int]
    LOOP_FIELD_NUMBER: _ClassVar[int]
    HAS_SITES_FIELD_NUMBER: _ClassVar[int]
    SCENARIO_FIELD_NUMBER: _ClassVar[int]
    CLOCK_FIELD_NUMBER: _ClassVar[int]
    SLOT_MS_FIELD_NUMBER: _ClassVar[int]
    PLANNED_SLOTS_FIELD_NUMBER: _ClassVar[int]
    HAS_RATES_FIELD_NUMBER: _ClassVar[int]
    FAILABLE_FIELD_NUMBER: _ClassVar[int]
    deployment: str
    daemons: _containers.RepeatedCompositeFieldContainer[DaemonEntry]
    stations: _containers.RepeatedCompositeFieldContainer[Site]
    buffer: int
    loop: str
    has_sites: bool
    scenario: str
    clock: str
    slot_ms: float
    planned_slots: int
    has_rates: bool
    failable: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, deployment: _Optional[str] = ..., daemons: _Optional[_Iterable[_Union[DaemonEntry, _Mapping]]] = ..., stations: _Optional[_Iterable[_Union[Site, _Mapping]]] = ..., buffer: _Optional[int] = ..., loop: _Optional[str] = ..., has_sites: _Optional[bool] = ..., scenario: _Optional[str] = ..., clock: _Optional[str] = ..., slot_ms: _Optional[float] = ..., planned_slots: _Optional[int] = ..., has_rates: _Optional[bool] = ..., failable: _Optional[_Iterable[str]] = ...) -> None: ...

class DaemonEntry(_message.Message):
    __slots__ = ("role", "name", "address")
    ROLE_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    ADDRESS_FIELD_NUMBER: _ClassVar[int]
    role: str
    name: str
    address: str
    def __init__(self, role: _Optional[str] = ..., name: _Optional[str] = ..., address: _Optional[str] = ...) -> None: ...

class Site(_message.Message):
    __slots__ = ("name", "x_m", "y_m", "cluster", "users", "has_real_battery")
    NAME_FIELD_NUMBER: _ClassVar[int]
    X_M_FIELD_NUMBER: _ClassVar[int]
    Y_M_FIELD_NUMBER: _ClassVar[int]
    CLUSTER_FIELD_NUMBER: _ClassVar[int]
    USERS_FIELD_NUMBER: _ClassVar[int]
    HAS_REAL_BATTERY_FIELD_NUMBER: _ClassVar[int]
    name: str
    x_m: float
    y_m: float
    cluster: str
    users: _containers.RepeatedCompositeFieldContainer[Site]
    has_real_battery: bool
    def __init__(self, name: _Optional[str] = ..., x_m: _Optional[float] = ..., y_m: _Optional[float] = ..., cluster: _Optional[str] = ..., users: _Optional[_Iterable[_Union[Site, _Mapping]]] = ..., has_real_battery: _Optional[bool] = ...) -> None: ...

class Row(_message.Message):
    __slots__ = ("values",)
    VALUES_FIELD_NUMBER: _ClassVar[int]
    values: _containers.RepeatedScalarFieldContainer[float]
    def __init__(self, values: _Optional[_Iterable[float]] = ...) -> None: ...

class UserView(_message.Message):
    __slots__ = ("run", "slot", "user", "station", "policy", "q_factor", "potential", "battery_units", "battery_level", "queue", "pattern", "success", "step_size", "arrival_rate", "harvest_rate", "convergence", "toll", "rows", "row", "actions", "by_phase")
    RUN_FIELD_NUMBER: _ClassVar[int]
    SLOT_FIELD_NUMBER: _ClassVar[int]
    USER_FIELD_NUMBER: _ClassVar[int]
    STATION_FIELD_NUMBER: _ClassVar[int]
    POLICY_FIELD_NUMBER: _ClassVar[int]
    Q_FACTOR_FIELD_NUMBER: _ClassVar[int]
    POTENTIAL_FIELD_NUMBER: _ClassVar[int]
    BATTERY_UNITS_FIELD_NUMBER: _ClassVar[int]
    BATTERY_LEVEL_FIELD_NUMBER: _ClassVar[int]
    QUEUE_FIELD_NUMBER: _ClassVar[int]
    PATTERN_FIELD_NUMBER: _ClassVar[int]
    SUCCESS_FIELD_NUMBER: _ClassVar[int]
    STEP_SIZE_FIELD_NUMBER: _ClassVar[int]
    ARRIVAL_RATE_FIELD_NUMBER: _ClassVar[int]
    HARVEST_RATE_FIELD_NUMBER: _ClassVar[int]
    CONVERGENCE_FIELD_NUMBER: _ClassVar[int]
    TOLL_FIELD_NUMBER: _ClassVar[int]
    ROWS_FIELD_NUMBER: _ClassVar[int]
    ROW_FIELD_NUMBER: _ClassVar[int]
    ACTIONS_FIELD_NUMBER: _ClassVar[int]
    BY_PHASE_FIELD_NUMBER: _ClassVar[int]
    run: str
    slot: int
    user: str
    station: str
    policy: str
    q_factor: _containers.RepeatedCompositeFieldContainer[Row]
    potential: _containers.RepeatedCompositeFieldContainer[Row]
    battery_units: _containers.RepeatedScalarFieldContainer[int]
    battery_level: int
    queue: int
    pattern: _containers.RepeatedScalarFieldContainer[str]
    success: float
    step_size: float
    arrival_rate: float
    harvest_rate: float
    convergence: float
    toll: float
    rows: str
    row: int
    actions: _containers.RepeatedCompositeFieldContainer[ActionView]
    by_phase: PhaseView
    def __init__(self, run: _Optional[str] = ..., slot: _Optional[int] = ..., user: _Optional[str] = ..., station: _Optional[str] = ..., policy: _Optional[str] = ..., q_factor: _Optional[_Iterable[_Union[Row, _Mapping]]] = ..., potential: _Optional[_Iterable[_Union[Row, _Mapping]]] = ..., battery_units: _Optional[_Iterable[int]] = ..., battery_level: _Optional[int] = ..., queue: _Optional[int] = ..., pattern: _Optional[_Iterable[str]] = ..., success: _Optional[float] = ..., step_size: _Optional[float] = ..., arrival_rate: _Optional[float] = ..., harvest_rate: _Optional[float] = ..., convergence: _Optional[float] = ..., toll: _Optional[float] = ..., rows: _Optional[str] = ..., row: _Optional[int] = ..., actions: _Optional[_Iterable[_Union[ActionView, _Mapping]]] = ..., by_phase: _Optional[_Union[PhaseView, _Mapping]] = ...) -> None: ...

class ActionView(_message.Message):
    __slots__ = ("name", "q_factor", "from_depth", "is_allowed")
    NAME_FIELD_NUMBER: _ClassVar[int]
    Q_FACTOR_FIELD_NUMBER: _ClassVar[int]
    FROM_DEPTH_FIELD_NUMBER: _ClassVar[int]
    IS_ALLOWED_FIELD_NUMBER: _ClassVar[int]
    name: str
    q_factor: _containers.RepeatedCompositeFieldContainer[Row]
    from_depth: int
    is_allowed: _containers.RepeatedScalarFieldContainer[bool]
    def __init__(self, name: _Optional[str] = ..., q_factor: _Optional[_Iterable[_Union[Row, _Mapping]]] = ..., from_depth: _Optional[int] = ..., is_allowed: _Optional[_Iterable[bool]] = ...) -> None: ...

class PhaseView(_message.Message):
    __slots__ = ("sleeping_actions", "backlogs", "signal_phases", "phase", "column", "backlog", "sleep_depth", "in_signal_slot", "weight_w", "planned_delay_ms", "conserves")
    SLEEPING_ACTIONS_FIELD_NUMBER: _ClassVar[int]
    BACKLOGS_FIELD_NUMBER: _ClassVar[int]
    SIGNAL_PHASES_FIELD_NUMBER: _ClassVar[int]
    PHASE_FIELD_NUMBER: _ClassVar[int]
    COLUMN_FIELD_NUMBER: _ClassVar[int]
    BACKLOG_FIELD_NUMBER: _ClassVar[int]
    SLEEP_DEPTH_FIELD_NUMBER: _ClassVar[int]
    IN_SIGNAL_SLOT_FIELD_NUMBER: _ClassVar[int]
    WEIGHT_W_FIELD_NUMBER: _ClassVar[int]
    PLANNED_DELAY_MS_FIELD_NUMBER: _ClassVar[int]
    CONSERVES_FIELD_NUMBER: _ClassVar[int]
    sleeping_actions: _containers.RepeatedCompositeFieldContainer[ActionView]
    backlogs: _containers.RepeatedScalarFieldContainer[int]
    signal_phases: _containers.RepeatedScalarFieldContainer[int]
    phase: int
    column: int
    backlog: int
    sleep_depth: int
    in_signal_slot: bool
    weight_w: float
    planned_delay_ms: float
    conserves: bool
    def __init__(self, sleeping_actions: _Optional[_Iterable[_Union[ActionView, _Mapping]]] = ..., backlogs: _Optional[_Iterable[int]] = ..., signal_phases: _Optional[_Iterable[int]] = ..., phase: _Optional[int] = ..., column: _Optional[int] = ..., backlog: _Optional[int] = ..., sleep_depth: _Optional[int] = ..., in_signal_slot: _Optional[bool] = ..., weight_w: _Optional[float] = ..., planned_delay_ms: _Optional[float] = ..., conserves: _Optional[bool] = ...) -> None: ...

class Choice(_message.Message):
    __slots__ = ("users", "success", "value")
    USERS_FIELD_NUMBER: _ClassVar[int]
    SUCCESS_FIELD_NUMBER: _ClassVar[int]
    VALUE_FIELD_NUMBER: _ClassVar[int]
    users: _containers.RepeatedScalarFieldContainer[str]
    success: _containers.RepeatedScalarFieldContainer[float]
    value: float
    def __init__(self, users: _Optional[_Iterable[str]] = ..., success: _Optional[_Iterable[float]] = ..., value: _Optional[float] = ...) -> None: ...

class ScheduleView(_message.Message):
    __slots__ = ("run", "slot", "cluster", "on", "chosen", "runners_up", "alone", "by_prices")
    RUN_FIELD_NUMBER: _ClassVar[int]
    SLOT_FIELD_NUMBER: _ClassVar[int]
    CLUSTER_FIELD_NUMBER: _ClassVar[int]
    ON_FIELD_NUMBER: _ClassVar[int]
    CHOSEN_FIELD_NUMBER: _ClassVar[int]
    RUNNERS_UP_FIELD_NUMBER: _ClassVar[int]
    ALONE_FIELD_NUMBER: _ClassVar[int]
    BY_PRICES_FIELD_NUMBER: _ClassVar[int]
    run: str
    slot: int
    cluster: str
    on: _containers.RepeatedScalarFieldContainer[str]
    chosen: Choice
    runners_up: _containers.RepeatedCompositeFieldContainer[Choice]
    alone: bool
    by_prices: bool
    def __init__(self, run: _Optional[str] = ..., slot: _Optional[int] = ..., cluster: _Optional[str] = ..., on: _Optional[_Iterable[str]] = ..., chosen: _Optional[_Union[Choice, _Mapping]] = ..., runners_up: _Optional[_Iterable[_Union[Choice, _Mapping]]] = ..., alone: _Optional[bool] = ..., by_prices: _Optional[bool] = ...) -> None: ...

class PatternView(_message.Message):
    __slots__ = ("run", "slot", "on", "off")
    RUN_FIELD_NUMBER: _ClassVar[int]
    SLOT_FIELD_NUMBER: _ClassVar[int]
    ON_FIELD_NUMBER: _ClassVar[int]
    OFF_FIELD_NUMBER: _ClassVar[int]
    run: str
    slot: int
    on: _containers.RepeatedScalarFieldContainer[str]
    off: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, run: _Optional[str] = ..., slot: _Optional[int] = ..., on: _Optional[_Iterable[str]] = ..., off: _Optional[_Iterable[str]] = ...) -> None: ...

class Explanation(_message.Message):
    __slots__ = ("run", "slot", "station", "on", "reason", "price", "worth", "harm", "users", "harms", "interferers")
    RUN_FIELD_NUMBER: _ClassVar[int]
    SLOT_FIELD_NUMBER: _ClassVar[int]
    STATION_FIELD_NUMBER: _ClassVar[int]
    ON_FIELD_NUMBER: _ClassVar[int]
    REASON_FIELD_NUMBER: _ClassVar[int]
    PRICE_FIELD_NUMBER: _ClassVar[int]
    WORTH_FIELD_NUMBER: _ClassVar[int]
    HARM_FIELD_NUMBER: _ClassVar[int]
    USERS_FIELD_NUMBER: _ClassVar[int]
    HARMS_FIELD_NUMBER: _ClassVar[int]
    INTERFERERS_FIELD_NUMBER: _ClassVar[int]
    run: str
    slot: int
    station: str
    on: bool
    reason: str
    price: float
    worth: float
    harm: float
    users: _containers.RepeatedCompositeFieldContainer[UserTerm]
    harms: _containers.RepeatedCompositeFieldContainer[Amount]
    interferers: _containers.RepeatedCompositeFieldContainer[Amount]
    def __init__(self, run: _Optional[str] = ..., slot: _Optional[int] = ..., station: _Optional[str] = ..., on: _Optional[bool] = ..., reason: _Optional[str] = ..., price: _Optional[float] = ..., worth: _Optional[float] = ..., harm: _Optional[float] = ..., users: _Optional[_Iterable[_Union[UserTerm, _Mapping]]] = ..., harms: _Optional[_Iterable[_Union[Amount, _Mapping]]] = ..., interferers: _Optional[_Iterable[_Union[Amount, _Mapping]]] = ...) -> None: ...

class UserTerm(_message.Message):
    __slots__ = ("user", "weight", "success")
    USER_FIELD_NUMBER: _ClassVar[int]
    WEIGHT_FIELD_NUMBER: _ClassVar[int]
    SUCCESS_FIELD_NUMBER: _ClassVar[int]
    user: str
    weight: float
    success: float
    def __init__(self, user: _Optional[str] = ..., weight: _Optional[float] = ..., success: _Optional[float] = ...) -> None: ...

class Amount(_message.Message):
    __slots__ = ("station", "value")
    STATION_FIELD_NUMBER: _ClassVar[int]
    VALUE_FIELD_NUMBER: _ClassVar[int]
    station: str
    value: float
    def __init__(self, station: _Optional[str] = ..., value: _Optional[float] = ...) -> None: ...

class SlotRequest(_message.Message):
    __slots__ = ("slot", "wait_ms", "user", "with_q_factors")
    SLOT_FIELD_NUMBER: _ClassVar[int]
    WAIT_MS_FIELD_NUMBER: _ClassVar[int]
    USER_FIELD_NUMBER: _ClassVar[int]
    WITH_Q_FACTORS_FIELD_NUMBER: _ClassVar[int]
    slot: int
    wait_ms: int
    user: str
    with_q_factors: bool
    def __init__(self, slot: _Optional[int] = ..., wait_ms: _Optional[int] = ..., user: _Optional[str] = ..., with_q_factors: _Optional[bool] = ...) -> None: ...

class SlotView(_message.Message):
    __slots__ = ("run", "slot", "was_asked_late", "policy", "tradeoff", "stations", "totals", "figures", "grid", "explanation", "decision", "plan", "q_factors")
    RUN_FIELD_NUMBER: _ClassVar[int]
    SLOT_FIELD_NUMBER: _ClassVar[int]
    WAS_ASKED_LATE_FIELD_NUMBER: _ClassVar[int]
    POLICY_FIELD_NUMBER: _ClassVar[int]
    TRADEOFF_FIELD_NUMBER: _ClassVar[int]
    STATIONS_FIELD_NUMBER: _ClassVar[int]
    TOTALS_FIELD_NUMBER: _ClassVar[int]
    FIGURES_FIELD_NUMBER: _ClassVar[int]
    GRID_FIELD_NUMBER: _ClassVar[int]
    EXPLANATION_FIELD_NUMBER: _ClassVar[int]
    DECISION_FIELD_NUMBER: _ClassVar[int]
    PLAN_FIELD_NUMBER: _ClassVar[int]
    Q_FACTORS_FIELD_NUMBER: _ClassVar[int]
    run: str
    slot: int
    was_asked_late: bool
    policy: str
    tradeoff: float
    stations: _containers.RepeatedCompositeFieldContainer[StationView]
    totals: Totals
    figures: Figures
    grid: GridView
    explanation: Explanation
    decision: Decision
    plan: PlanView
    q_factors: UserView
    def __init__(self, run: _Optional[str] = ..., slot: _Optional[int] = ..., was_asked_late: _Optional[bool] = ..., policy: _Optional[str] = ..., tradeoff: _Optional[float] = ..., stations: _Optional[_Iterable[_Union[StationView, _Mapping]]] = ..., totals: _Optional[_Union[Totals, _Mapping]] = ..., figures: _Optional[_Union[Figures, _Mapping]] = ..., grid: _Optional[_Union[GridView, _Mapping]] = ..., explanation: _Optional[_Union[Explanation, _Mapping]] = ..., decision: _Optional[_Union[Decision, _Mapping]] = ..., plan: _Optional[_Union[PlanView, _Mapping]] = ..., q_factors: _Optional[_Union[UserView, _Mapping]] = ...) -> None: ...

class Figures(_message.Message):
    __slots__ = ("warmup", "cost", "mean_delay_ms", "p95_delay_ms", "throughput_mbps", "loss_rate", "worst_user_loss_rate", "overloaded", "grid_share", "grid_dbm", "active_share")
    WARMUP_FIELD_NUMBER: _ClassVar[int]
    COST_FIELD_NUMBER: _ClassVar[int]
    MEAN_DELAY_MS_FIELD_NUMBER: _ClassVar[int]
    P95_DELAY_MS_FIELD_NUMBER: _ClassVar[int]
    THROUGHPUT_MBPS_FIELD_NUMBER: _ClassVar[int]
    LOSS_RATE_FIELD_NUMBER: _ClassVar[int]
    WORST_USER_LOSS_RATE_FIELD_NUMBER: _ClassVar[int]
    OVERLOADED_FIELD_NUMBER: _ClassVar[int]
    GRID_SHARE_FIELD_NUMBER: _ClassVar[int]
    GRID_DBM_FIELD_NUMBER: _ClassVar[int]
    ACTIVE_SHARE_FIELD_NUMBER: _ClassVar[int]
    warmup: int
    cost: float
    mean_delay_ms: float
    p95_delay_ms: float
    throughput_mbps: float
    loss_rate: float
    worst_user_loss_rate: float
    overloaded: bool
    grid_share: float
    grid_dbm: float
    active_share: float
    def __init__(self, warmup: _Optional[int] = ..., cost: _Optional[float] = ..., mean_delay_ms: _Optional[float] = ..., p95_delay_ms: _Optional[float] = ..., throughput_mbps: _Optional[float] = ..., loss_rate: _Optional[float] = ..., worst_user_loss_rate: _Optional[float] = ..., overloaded: _Optional[bool] = ..., grid_share: _Optional[float] = ..., grid_dbm: _Optional[float] = ..., active_share: _Optional[float] = ...) -> None: ...

class GridView(_message.Message):
    __slots__ = ("clock_s", "seconds_per_slot", "price_per_kwh", "is_up", "is_connected")
    CLOCK_S_FIELD_NUMBER: _ClassVar[int]
    SECONDS_PER_SLOT_FIELD_NUMBER: _ClassVar[int]
    PRICE_PER_KWH_FIELD_NUMBER: _ClassVar[int]
    IS_UP_FIELD_NUMBER: _ClassVar[int]
    IS_CONNECTED_FIELD_NUMBER: _ClassVar[int]
    clock_s: float
    seconds_per_slot: float
    price_per_kwh: float
    is_up: bool
    is_connected: bool
    def __init__(self, clock_s: _Optional[float] = ..., seconds_per_slot: _Optional[float] = ..., price_per_kwh: _Optional[float] = ..., is_up: _Optional[bool] = ..., is_connected: _Optional[bool] = ...) -> None: ...

class Decision(_message.Message):
    __slots__ = ("basis", "rest", "table", "why_no_table", "has_learned_since", "made_offer", "q_factors")
    BASIS_FIELD_NUMBER: _ClassVar[int]
    REST_FIELD_NUMBER: _ClassVar[int]
    TABLE_FIELD_NUMBER: _ClassVar[int]
    WHY_NO_TABLE_FIELD_NUMBER: _ClassVar[int]
    HAS_LEARNED_SINCE_FIELD_NUMBER: _ClassVar[int]
    MADE_OFFER_FIELD_NUMBER: _ClassVar[int]
    Q_FACTORS_FIELD_NUMBER: _ClassVar[int]
    basis: str
    rest: Rest
    table: DecisionTable
    why_no_table: str
    has_learned_since: bool
    made_offer: bool
    q_factors: UserView
    def __init__(self, basis: _Optional[str] = ..., rest: _Optional[_Union[Rest, _Mapping]] = ..., table: _Optional[_Union[DecisionTable, _Mapping]] = ..., why_no_table: _Optional[str] = ..., has_learned_since: _Optional[bool] = ..., made_offer: _Optional[bool] = ..., q_factors: _Optional[_Union[UserView, _Mapping]] = ...) -> None: ...

class Rest(_message.Message):
    __slots__ = ("from_depth", "to_depth", "planned_wait_ms", "state")
    FROM_DEPTH_FIELD_NUMBER: _ClassVar[int]
    TO_DEPTH_FIELD_NUMBER: _ClassVar[int]
    PLANNED_WAIT_MS_FIELD_NUMBER: _ClassVar[int]
    STATE_FIELD_NUMBER: _ClassVar[int]
    from_depth: int
    to_depth: int
    planned_wait_ms: float
    state: str
    def __init__(self, from_depth: _Optional[int] = ..., to_depth: _Optional[int] = ..., planned_wait_ms: _Optional[float] = ..., state: _Optional[str] = ...) -> None: ...

class DecisionTable(_message.Message):
    __slots__ = ("user", "battery_units", "queues", "row", "column", "on_less_off", "on_price", "weights", "by_best_user")
    USER_FIELD_NUMBER: _ClassVar[int]
    BATTERY_UNITS_FIELD_NUMBER: _ClassVar[int]
    QUEUES_FIELD_NUMBER: _ClassVar[int]
    ROW_FIELD_NUMBER: _ClassVar[int]
    COLUMN_FIELD_NUMBER: _ClassVar[int]
    ON_LESS_OFF_FIELD_NUMBER: _ClassVar[int]
    ON_PRICE_FIELD_NUMBER: _ClassVar[int]
    WEIGHTS_FIELD_NUMBER: _ClassVar[int]
    BY_BEST_USER_FIELD_NUMBER: _ClassVar[int]
    user: str
    battery_units: _containers.RepeatedScalarFieldContainer[int]
    queues: _containers.RepeatedScalarFieldContainer[int]
    row: int
    column: int
    on_less_off: _containers.RepeatedCompositeFieldContainer[Row]
    on_price: _containers.RepeatedCompositeFieldContainer[Row]
    weights: _containers.RepeatedCompositeFieldContainer[Table]
    by_best_user: bool
    def __init__(self, user: _Optional[str] = ..., battery_units: _Optional[_Iterable[int]] = ..., queues: _Optional[_Iterable[int]] = ..., row: _Optional[int] = ..., column: _Optional[int] = ..., on_less_off: _Optional[_Iterable[_Union[Row, _Mapping]]] = ..., on_price: _Optional[_Iterable[_Union[Row, _Mapping]]] = ..., weights: _Optional[_Iterable[_Union[Table, _Mapping]]] = ..., by_best_user: _Optional[bool] = ...) -> None: ...

class Table(_message.Message):
    __slots__ = ("rows",)
    ROWS_FIELD_NUMBER: _ClassVar[int]
    rows: _containers.RepeatedCompositeFieldContainer[Row]
    def __init__(self, rows: _Optional[_Iterable[_Union[Row, _Mapping]]] = ...) -> None: ...
