from heliocell.wire.v1 import changes_pb2 as _changes_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class PowerSource(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    POWER_SOURCE_UNSPECIFIED: _ClassVar[PowerSource]
    POWER_SOURCE_BATTERY: _ClassVar[PowerSource]
    POWER_SOURCE_GRID: _ClassVar[PowerSource]

class SiteSupply(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    SITE_SUPPLY_UNSPECIFIED: _ClassVar[SiteSupply]
    SITE_SUPPLY_BATTERY: _ClassVar[SiteSupply]
    SITE_SUPPLY_GRID: _ClassVar[SiteSupply]
    SITE_SUPPLY_GRID_CHARGING: _ClassVar[SiteSupply]
POWER_SOURCE_UNSPECIFIED: PowerSource
POWER_SOURCE_BATTERY: PowerSource
POWER_SOURCE_GRID: PowerSource
SITE_SUPPLY_UNSPECIFIED: SiteSupply
SITE_SUPPLY_BATTERY: SiteSupply
SITE_SUPPLY_GRID: SiteSupply
SITE_SUPPLY_GRID_CHARGING: SiteSupply

class FromRadio(_message.Message):
    __slots__ = ("run", "slot", "state", "refusal", "changes")
    RUN_FIELD_NUMBER: _ClassVar[int]
    SLOT_FIELD_NUMBER: _ClassVar[int]
    STATE_FIELD_NUMBER: _ClassVar[int]
    REFUSAL_FIELD_NUMBER: _ClassVar[int]
    CHANGES_FIELD_NUMBER: _ClassVar[int]
    run: str
    slot: int
    state: SlotState
    refusal: str
    changes: _changes_pb2.ChangeLog
    def __init__(self, run: _Optional[str] = ..., slot: _Optional[int] = ..., state: _Optional[_Union[SlotState, _Mapping]] = ..., refusal: _Optional[str] = ..., changes: _Optional[_Union[_changes_pb2.ChangeLog, _Mapping]] = ...) -> None: ...

class FromStation(_message.Message):
    __slots__ = ("run", "slot", "hello", "command")
    RUN_FIELD_NUMBER: _ClassVar[int]
    SLOT_FIELD_NUMBER: _ClassVar[int]
    HELLO_FIELD_NUMBER: _ClassVar[int]
    COMMAND_FIELD_NUMBER: _ClassVar[int]
    run: str
    slot: int
    hello: StationHello
    command: TransmitCommand
    def __init__(self, run: _Optional[str] = ..., slot: _Optional[int] = ..., hello: _Optional[_Union[StationHello, _Mapping]] = ..., command: _Optional[_Union[TransmitCommand, _Mapping]] = ...) -> None: ...

class StationHello(_message.Message):
    __slots__ = ("station", "deployment", "wire_version", "model", "started_unix_ns", "missing", "changes", "books")
    class ModelEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: str
        def __init__(self, key: _Optional[str] = ..., value: _Optional[str] = ...) -> None: ...
    STATION_FIELD_NUMBER: _ClassVar[int]
    DEPLOYMENT_FIELD_NUMBER: _ClassVar[int]
    WIRE_VERSION_FIELD_NUMBER: _ClassVar[int]
    MODEL_FIELD_NUMBER: _ClassVar[int]
    STARTED_UNIX_NS_FIELD_NUMBER: _ClassVar[int]
    MISSING_FIELD_NUMBER: _ClassVar[int]
    CHANGES_FIELD_NUMBER: _ClassVar[int]
    BOOKS_FIELD_NUMBER: _ClassVar[int]
    station: str
    deployment: str
    wire_version: int
    model: _containers.ScalarMap[str, str]
    started_unix_ns: int
    missing: _containers.RepeatedScalarFieldContainer[str]
    changes: _changes_pb2.ChangeLog
    books: bytes
    def __init__(self, station: _Optional[str] = ..., deployment: _Optional[str] = ..., wire_version: _Optional[int] = ..., model: _Optional[_Mapping[str, str]] = ..., started_unix_ns: _Optional[int] = ..., missing: _Optional[_Iterable[str]] = ..., changes: _Optional[_Union[_changes_pb2.ChangeLog, _Mapping]] = ..., books: _Optional[bytes] = ...) -> None: ...

class SlotState(_message.Message):
    __slots__ = ("deadline_ms", "csi", "queues", "arrivals", "last_source", "last_user", "last_ack", "gains", "powered", "user_totals", "last_on_order", "sleep_depth", "is_last_before_pause")
    DEADLINE_MS_FIELD_NUMBER: _ClassVar[int]
    CSI_FIELD_NUMBER: _ClassVar[int]
    QUEUES_FIELD_NUMBER: _ClassVar[int]
    ARRIVALS_FIELD_NUMBER: _ClassVar[int]
    LAST_SOURCE_FIELD_NUMBER: _ClassVar[int]
    LAST_USER_FIELD_NUMBER: _ClassVar[int]
    LAST_ACK_FIELD_NUMBER: _ClassVar[int]
    GAINS_FIELD_NUMBER: _ClassVar[int]
    POWERED_FIELD_NUMBER: _ClassVar[int]
    USER_TOTALS_FIELD_NUMBER: _ClassVar[int]
    LAST_ON_ORDER_FIELD_NUMBER: _ClassVar[int]
    SLEEP_DEPTH_FIELD_NUMBER: _ClassVar[int]
    IS_LAST_BEFORE_PAUSE_FIELD_NUMBER: _ClassVar[int]
    deadline_ms: float
    csi: bytes
    queues: _containers.RepeatedScalarFieldContainer[int]
    arrivals: _containers.RepeatedScalarFieldContainer[int]
    last_source: PowerSource
    last_user: int
    last_ack: bool
    gains: _containers.RepeatedScalarFieldContainer[float]
    powered: SlotsPowered
    user_totals: UserTotals
    last_on_order: bool
    sleep_depth: int
    is_last_before_pause: bool
    def __init__(self, deadline_ms: _Optional[float] = ..., csi: _Optional[bytes] = ..., queues: _Optional[_Iterable[int]] = ..., arrivals: _Optional[_Iterable[int]] = ..., last_source: _Optional[_Union[PowerSource, str]] = ..., last_user: _Optional[int] = ..., last_ack: _Optional[bool] = ..., gains: _Optional[_Iterable[float]] = ..., powered: _Optional[_Union[SlotsPowered, _Mapping]] = ..., user_totals: _Optional[_Union[UserTotals, _Mapping]] = ..., last_on_order: _Optional[bool] = ..., sleep_depth: _Optional[int] = ..., is_last_before_pause: _Optional[bool] = ...) -> None: ...

class SlotsPowered(_message.Message):
    __slots__ = ("battery", "grid", "battery_history")
    BATTERY_FIELD_NUMBER: _ClassVar[int]
    GRID_FIELD_NUMBER: _ClassVar[int]
    BATTERY_HISTORY_FIELD_NUMBER: _ClassVar[int]
    battery: int
    grid: int
    battery_history: bytes
    def __init__(self, battery: _Optional[int] = ..., grid: _Optional[int] = ..., battery_history: _Optional[bytes] = ...) -> None: ...

class UserTotals(_message.Message):
    __slots__ = ("arrived", "acked", "failed")
    ARRIVED_FIELD_NUMBER: _ClassVar[int]
    ACKED_FIELD_NUMBER: _ClassVar[int]
    FAILED_FIELD_NUMBER: _ClassVar[int]
    arrived: _containers.RepeatedScalarFieldContainer[int]
    acked: _containers.RepeatedScalarFieldContainer[int]
    failed: _containers.RepeatedScalarFieldContainer[int]
    def __init__(self, arrived: _Optional[_Iterable[int]] = ..., acked: _Optional[_Iterable[int]] = ..., failed: _Optional[_Iterable[int]] = ...) -> None: ...

class TransmitCommand(_message.Message):
    __slots__ = ("source", "user", "beam", "order", "site_source", "rung", "sleep_depth", "stays_active", "joint", "conserves")
    SOURCE_FIELD_NUMBER: _ClassVar[int]
    USER_FIELD_NUMBER: _ClassVar[int]
    BEAM_FIELD_NUMBER: _ClassVar[int]
    ORDER_FIELD_NUMBER: _ClassVar[int]
    SITE_SOURCE_FIELD_NUMBER: _ClassVar[int]
    RUNG_FIELD_NUMBER: _ClassVar[int]
    SLEEP_DEPTH_FIELD_NUMBER: _ClassVar[int]
    STAYS_ACTIVE_FIELD_NUMBER: _ClassVar[int]
    JOINT_FIELD_NUMBER: _ClassVar[int]
    CONSERVES_FIELD_NUMBER: _ClassVar[int]
    source: PowerSource
    user: int
    beam: bytes
    order: StandingOrder
    site_source: SiteSupply
    rung: int
    sleep_depth: int
    stays_active: bool
    joint: _containers.RepeatedCompositeFieldContainer[JointBeam]
    conserves: bool
    def __init__(self, source: _Optional[_Union[PowerSource, str]] = ..., user: _Optional[int] = ..., beam: _Optional[bytes] = ..., order: _Optional[_Union[StandingOrder, _Mapping]] = ..., site_source: _Optional[_Union[SiteSupply, str]] = ..., rung: _Optional[int] = ..., sleep_depth: _Optional[int] = ..., stays_active: _Optional[bool] = ..., joint: _Optional[_Iterable[_Union[JointBeam, _Mapping]]] = ..., conserves: _Optional[bool] = ...) -> None: ...

class JointBeam(_message.Message):
    __slots__ = ("user", "beam")
    USER_FIELD_NUMBER: _ClassVar[int]
    BEAM_FIELD_NUMBER: _ClassVar[int]
    user: int
    beam: bytes
    def __init__(self, user: _Optional[int] = ..., beam: _Optional[bytes] = ...) -> None: ...

class StandingOrder(_message.Message):
    __slots__ = ("slots", "source", "marks", "empty_battery_marks", "turns")
    SLOTS_FIELD_NUMBER: _ClassVar[int]
    SOURCE_FIELD_NUMBER: _ClassVar[int]
    MARKS_FIELD_NUMBER: _ClassVar[int]
    EMPTY_BATTERY_MARKS_FIELD_NUMBER: _ClassVar[int]
    TURNS_FIELD_NUMBER: _ClassVar[int]
    slots: int
    source: PowerSource
    marks: _containers.RepeatedScalarFieldContainer[int]
    empty_battery_marks: _containers.RepeatedScalarFieldContainer[int]
    turns: _containers.RepeatedScalarFieldContainer[bool]
    def __init__(self, slots: _Optional[int] = ..., source: _Optional[_Union[PowerSource, str]] = ..., marks: _Optional[_Iterable[int]] = ..., empty_battery_marks: _Optional[_Iterable[int]] = ..., turns: _Optional[_Iterable[bool]] = ...) -> None: ...
