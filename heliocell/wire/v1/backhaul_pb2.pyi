from heliocell.wire.v1 import changes_pb2 as _changes_pb2
from heliocell.wire.v1 import radio_pb2 as _radio_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Frame(_message.Message):
    __slots__ = ("run", "slot", "deadline_ms", "hello", "bid", "pattern", "grant", "changes", "usage", "cluster_usage", "network_prices", "prices")
    RUN_FIELD_NUMBER: _ClassVar[int]
    SLOT_FIELD_NUMBER: _ClassVar[int]
    DEADLINE_MS_FIELD_NUMBER: _ClassVar[int]
    HELLO_FIELD_NUMBER: _ClassVar[int]
    BID_FIELD_NUMBER: _ClassVar[int]
    PATTERN_FIELD_NUMBER: _ClassVar[int]
    GRANT_FIELD_NUMBER: _ClassVar[int]
    CHANGES_FIELD_NUMBER: _ClassVar[int]
    USAGE_FIELD_NUMBER: _ClassVar[int]
    CLUSTER_USAGE_FIELD_NUMBER: _ClassVar[int]
    NETWORK_PRICES_FIELD_NUMBER: _ClassVar[int]
    PRICES_FIELD_NUMBER: _ClassVar[int]
    run: str
    slot: int
    deadline_ms: float
    hello: PeerHello
    bid: Bid
    pattern: OnOffPattern
    grant: Grant
    changes: _changes_pb2.ChangeLog
    usage: Usage
    cluster_usage: ClusterUsage
    network_prices: NetworkPrices
    prices: Prices
    def __init__(self, run: _Optional[str] = ..., slot: _Optional[int] = ..., deadline_ms: _Optional[float] = ..., hello: _Optional[_Union[PeerHello, _Mapping]] = ..., bid: _Optional[_Union[Bid, _Mapping]] = ..., pattern: _Optional[_Union[OnOffPattern, _Mapping]] = ..., grant: _Optional[_Union[Grant, _Mapping]] = ..., changes: _Optional[_Union[_changes_pb2.ChangeLog, _Mapping]] = ..., usage: _Optional[_Union[Usage, _Mapping]] = ..., cluster_usage: _Optional[_Union[ClusterUsage, _Mapping]] = ..., network_prices: _Optional[_Union[NetworkPrices, _Mapping]] = ..., prices: _Optional[_Union[Prices, _Mapping]] = ...) -> None: ...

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
    __slots__ = ("on", "user", "beam", "tolls", "pattern", "follows_bsc", "by_prices", "interference", "joint", "joint_signal")
    ON_FIELD_NUMBER: _ClassVar[int]
    USER_FIELD_NUMBER: _ClassVar[int]
    BEAM_FIELD_NUMBER: _ClassVar[int]
    TOLLS_FIELD_NUMBER: _ClassVar[int]
    PATTERN_FIELD_NUMBER: _ClassVar[int]
    FOLLOWS_BSC_FIELD_NUMBER: _ClassVar[int]
    BY_PRICES_FIELD_NUMBER: _ClassVar[int]
    INTERFERENCE_FIELD_NUMBER: _ClassVar[int]
    JOINT_FIELD_NUMBER: _ClassVar[int]
    JOINT_SIGNAL_FIELD_NUMBER: _ClassVar[int]
    on: bool
    user: int
    beam: bytes
    tolls: _containers.RepeatedScalarFieldContainer[float]
    pattern: bytes
    follows_bsc: bool
    by_prices: bool
    interference: _containers.RepeatedScalarFieldContainer[float]
    joint: _containers.RepeatedCompositeFieldContainer[_radio_pb2.JointBeam]
    joint_signal: float
    def __init__(self, on: _Optional[bool] = ..., user: _Optional[int] = ..., beam: _Optional[bytes] = ..., tolls: _Optional[_Iterable[float]] = ..., pattern: _Optional[bytes] = ..., follows_bsc: _Optional[bool] = ..., by_prices: _Optional[bool] = ..., interference: _Optional[_Iterable[float]] = ..., joint: _Optional[_Iterable[_Union[_radio_pb2.JointBeam, _Mapping]]] = ..., joint_signal: _Optional[float] = ...) -> None: ...

class Usage(_message.Message):
    __slots__ = ("station", "activity", "stake", "fragility", "leakage", "gains", "slot", "verdict", "by_phase")
    STATION_FIELD_NUMBER: _ClassVar[int]
    ACTIVITY_FIELD_NUMBER: _ClassVar[int]
    STAKE_FIELD_NUMBER: _ClassVar[int]
    FRAGILITY_FIELD_NUMBER: _ClassVar[int]
    LEAKAGE_FIELD_NUMBER: _ClassVar[int]
    GAINS_FIELD_NUMBER: _ClassVar[int]
    SLOT_FIELD_NUMBER: _ClassVar[int]
    VERDICT_FIELD_NUMBER: _ClassVar[int]
    BY_PHASE_FIELD_NUMBER: _ClassVar[int]
    station: int
    activity: bytes
    stake: bytes
    fragility: bytes
    leakage: bytes
    gains: _containers.RepeatedScalarFieldContainer[float]
    slot: int
    verdict: Verdict
    by_phase: Usage
    def __init__(self, station: _Optional[int] = ..., activity: _Optional[bytes] = ..., stake: _Optional[bytes] = ..., fragility: _Optional[bytes] = ..., leakage: _Optional[bytes] = ..., gains: _Optional[_Iterable[float]] = ..., slot: _Optional[int] = ..., verdict: _Optional[_Union[Verdict, _Mapping]] = ..., by_phase: _Optional[_Union[Usage, _Mapping]] = ...) -> None: ...

class Verdict(_message.Message):
    __slots__ = ("on", "user", "success", "worth", "price", "harm")
    ON_FIELD_NUMBER: _ClassVar[int]
    USER_FIELD_NUMBER: _ClassVar[int]
    SUCCESS_FIELD_NUMBER: _ClassVar[int]
    WORTH_FIELD_NUMBER: _ClassVar[int]
    PRICE_FIELD_NUMBER: _ClassVar[int]
    HARM_FIELD_NUMBER: _ClassVar[int]
    on: bool
    user: int
    success: float
    worth: float
    price: float
    harm: float
    def __init__(self, on: _Optional[bool] = ..., user: _Optional[int] = ..., success: _Optional[float] = ..., worth: _Optional[float] = ..., price: _Optional[float] = ..., harm: _Optional[float] = ...) -> None: ...

class ClusterUsage(_message.Message):
    __slots__ = ("usages",)
    USAGES_FIELD_NUMBER: _ClassVar[int]
    usages: _containers.RepeatedCompositeFieldContainer[Usage]
    def __init__(self, usages: _Optional[_Iterable[_Union[Usage, _Mapping]]] = ...) -> None: ...

class NetworkPrices(_message.Message):
    __slots__ = ("activity", "outside_harm", "by_phase")
    ACTIVITY_FIELD_NUMBER: _ClassVar[int]
    OUTSIDE_HARM_FIELD_NUMBER: _ClassVar[int]
    BY_PHASE_FIELD_NUMBER: _ClassVar[int]
    activity: bytes
    outside_harm: bytes
    by_phase: NetworkPrices
    def __init__(self, activity: _Optional[bytes] = ..., outside_harm: _Optional[bytes] = ..., by_phase: _Optional[_Union[NetworkPrices, _Mapping]] = ...) -> None: ...

class Prices(_message.Message):
    __slots__ = ("interference", "stake", "fragility", "outside_harm", "by_phase")
    INTERFERENCE_FIELD_NUMBER: _ClassVar[int]
    STAKE_FIELD_NUMBER: _ClassVar[int]
    FRAGILITY_FIELD_NUMBER: _ClassVar[int]
    OUTSIDE_HARM_FIELD_NUMBER: _ClassVar[int]
    BY_PHASE_FIELD_NUMBER: _ClassVar[int]
    interference: bytes
    stake: bytes
    fragility: bytes
    outside_harm: bytes
    by_phase: Prices
    def __init__(self, interference: _Optional[bytes] = ..., stake: _Optional[bytes] = ..., fragility: _Optional[bytes] = ..., outside_harm: _Optional[bytes] = ..., by_phase: _Optional[_Union[Prices, _Mapping]] = ...) -> None: ...
