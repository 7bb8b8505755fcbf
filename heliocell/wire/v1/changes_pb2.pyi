from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Change(_message.Message):
    __slots__ = ("unix_ns", "by", "run", "slot", "what", "request")
    UNIX_NS_FIELD_NUMBER: _ClassVar[int]
    BY_FIELD_NUMBER: _ClassVar[int]
    RUN_FIELD_NUMBER: _ClassVar[int]
    SLOT_FIELD_NUMBER: _ClassVar[int]
    WHAT_FIELD_NUMBER: _ClassVar[int]
    REQUEST_FIELD_NUMBER: _ClassVar[int]
    unix_ns: int
    by: str
    run: str
    slot: int
    what: str
    request: ChangeRequest
    def __init__(self, unix_ns: _Optional[int] = ..., by: _Optional[str] = ..., run: _Optional[str] = ..., slot: _Optional[int] = ..., what: _Optional[str] = ..., request: _Optional[_Union[ChangeRequest, _Mapping]] = ...) -> None: ...

class ChangeRequest(_message.Message):
    __slots__ = ("policy", "grid_price", "drop_price", "tradeoff", "station", "user", "addresses", "fail", "restore", "record_q", "every_slots", "slot", "paused_at")
    POLICY_FIELD_NUMBER: _ClassVar[int]
    GRID_PRICE_FIELD_NUMBER: _ClassVar[int]
    DROP_PRICE_FIELD_NUMBER: _ClassVar[int]
    TRADEOFF_FIELD_NUMBER: _ClassVar[int]
    STATION_FIELD_NUMBER: _ClassVar[int]
    USER_FIELD_NUMBER: _ClassVar[int]
    ADDRESSES_FIELD_NUMBER: _ClassVar[int]
    FAIL_FIELD_NUMBER: _ClassVar[int]
    RESTORE_FIELD_NUMBER: _ClassVar[int]
    RECORD_Q_FIELD_NUMBER: _ClassVar[int]
    EVERY_SLOTS_FIELD_NUMBER: _ClassVar[int]
    SLOT_FIELD_NUMBER: _ClassVar[int]
    PAUSED_AT_FIELD_NUMBER: _ClassVar[int]
    policy: str
    grid_price: float
    drop_price: float
    tradeoff: float
    station: str
    user: str
    addresses: _containers.RepeatedScalarFieldContainer[str]
    fail: str
    restore: str
    record_q: str
    every_slots: int
    slot: int
    paused_at: int
    def __init__(self, policy: _Optional[str] = ..., grid_price: _Optional[float] = ..., drop_price: _Optional[float] = ..., tradeoff: _Optional[float] = ..., station: _Optional[str] = ..., user: _Optional[str] = ..., addresses: _Optional[_Iterable[str]] = ..., fail: _Optional[str] = ..., restore: _Optional[str] = ..., record_q: _Optional[str] = ..., every_slots: _Optional[int] = ..., slot: _Optional[int] = ..., paused_at: _Optional[int] = ...) -> None: ...

class ChangeLog(_message.Message):
    __slots__ = ("changes",)
    CHANGES_FIELD_NUMBER: _ClassVar[int]
    changes: _containers.RepeatedCompositeFieldContainer[Change]
    def __init__(self, changes: _Optional[_Iterable[_Union[Change, _Mapping]]] = ...) -> None: ...
