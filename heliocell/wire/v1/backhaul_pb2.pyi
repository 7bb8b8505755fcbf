from heliocell.wire.v1 import changes_pb2 as _changes_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Frame(_message.Message):
    __slots__ = ("run", "slot", "deadline_ms", "hello", "bid", "pattern", "grant", "changes")
    RUN_FIELD_NUMBER: _ClassVar[int]
    SLOT_FIELD_NUMBER: _ClassVar[int]
    DEADLINE_MS_FIELD_NUMBER: _ClassVar[int]
    HELLO_FIELD_NUMBER: _ClassVar[int]
    BID_FIELD_NUMBER: _ClassVar[int]
    PATTERN_FIELD_NUMBER: _ClassVar[int]
    GRANT_FIELD_NUMBER: _ClassVar[int]
    CHANGES_FIELD_NUMBER: _ClassVar[int]
    run: str
    slot: int
    deadline_ms: float
    hello: PeerHello
    bid: Bid
    pattern: OnOffPattern
    grant: Grant
    changes: _changes_pb2.ChangeLog
    def __init__(self, run: _Optional[str] = ..., slot: _Optional[int] = ..., deadline_ms: _Optional[float] = ..., hello: _Optional[_Union[PeerHello, _Mapping]] = ..., bid: _Optional[_Union[Bid, _Mapping]] = ..., pattern: _Optional[_Union[OnOffPattern, _Mapping]] = ..., grant: _Optional[_Union[Grant, _Mapping]] = ..., changes: _Optional[_Union[_changes_pb2.ChangeLog, _Mapping]] = ...) -> None: ...

class PeerHello(_message.Message):
    __slots__ = ("role", "name", "deployment", "wire_version", "model", "started_unix_ns")
    class ModelEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: str
        def __init__(self, key: _Optional[str] = ..., value: _Optional[str] = ...) -> None: ...
    ROLE_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    DEPLOYMENT_FIELD_NUMBER: _ClassVar[int]
    WIRE_VERSION_FIELD_NUMBER: _ClassVar[int]
    MODEL_FIELD_NUMBER: _ClassVar[int]
    STARTED_UNIX_NS_FIELD_NUMBER: _ClassVar[int]
    role: str
    name: str
    deployment: str
    wire_version: int
    model: _containers.ScalarMap[str, str]
    started_unix_ns: int
    def __init__(self, role: _Optional[str] = ..., name: _Optional[str] = ..., deployment: _Optional[str] = ..., wire_version: _Optional[int] = ..., model: _Optional[_Mapping[str, str]] = ..., started_unix_ns: _Optional[int] = ...) -> None: ...

class Bid(_message.Message):
    __slots__ = ("on_price", "weights", "csi", "gains", "other_weights", "off_unless_told")
    ON_PRICE_FIELD_NUMBER: _ClassVar[int]
    WEIGHTS_FIELD_NUMBER: _ClassVar[int]
    CSI_FIELD_NUMBER: _ClassVar[int]
    GAINS_FIELD_NUMBER: _ClassVar[int]
    OTHER_WEIGHTS_FIELD_NUMBER: _ClassVar[int]
    OFF_UNLESS_TOLD_FIELD_NUMBER: _ClassVar[int]
    on_price: float
    weights: _containers.RepeatedScalarFieldContainer[float]
    csi: bytes
    gains: _containers.RepeatedScalarFieldContainer[float]
    other_weights: _containers.RepeatedScalarFieldContainer[float]
    off_unless_told: bool
    def __init__(self, on_price: _Optional[float] = ..., weights: _Optional[_Iterable[float]] = ..., csi: _Optional[bytes] = ..., gains: _Optional[_Iterable[float]] = ..., other_weights: _Optional[_Iterable[float]] = ..., off_unless_told: _Optional[bool] = ...) -> None: ...

class OnOffPattern(_message.Message):
    __slots__ = ("on", "tolls", "idle", "bid_is_late", "unheard", "is_rotation")
    ON_FIELD_NUMBER: _ClassVar[int]
    TOLLS_FIELD_NUMBER: _ClassVar[int]
    IDLE_FIELD_NUMBER: _ClassVar[int]
    BID_IS_LATE_FIELD_NUMBER: _ClassVar[int]
    UNHEARD_FIELD_NUMBER: _ClassVar[int]
    IS_ROTATION_FIELD_NUMBER: _ClassVar[int]
    on: bytes
    tolls: _containers.RepeatedScalarFieldContainer[float]
    idle: bytes
    bid_is_late: bytes
    unheard: bytes
    is_rotation: bool
    def __init__(self, on: _Optional[bytes] = ..., tolls: _Optional[_Iterable[float]] = ..., idle: _Optional[bytes] = ..., bid_is_late: _Optional[bytes] = ..., unheard: _Optional[bytes] = ..., is_rotation: _Optional[bool] = ...) -> None: ...

class Grant(_message.Message):
    __slots__ = ("on", "user", "beam", "tolls", "pattern", "follows_bsc")
    ON_FIELD_NUMBER: _ClassVar[int]
    USER_FIELD_NUMBER: _ClassVar[int]
    BEAM_FIELD_NUMBER: _ClassVar[int]
    TOLLS_FIELD_NUMBER: _ClassVar[int]
    PATTERN_FIELD_NUMBER: _ClassVar[int]
    FOLLOWS_BSC_FIELD_NUMBER: _ClassVar[int]
    on: bool
    user: int
    beam: bytes
    tolls: _containers.RepeatedScalarFieldContainer[float]
    pattern: bytes
    follows_bsc: bool
    def __init__(self, on: _Optional[bool] = ..., user: _Optional[int] = ..., beam: _Optional[bytes] = ..., tolls: _Optional[_Iterable[float]] = ..., pattern: _Optional[bytes] = ..., follows_bsc: _Optional[bool] = ...) -> None: ...
