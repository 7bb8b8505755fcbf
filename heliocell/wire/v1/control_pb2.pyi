from heliocell.wire.v1 import changes_pb2 as _changes_pb2
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Optional as _Optional

DESCRIPTOR: _descriptor.FileDescriptor

class ClockRequest(_message.Message):
    __slots__ = ("slots", "until")
    SLOTS_FIELD_NUMBER: _ClassVar[int]
    UNTIL_FIELD_NUMBER: _ClassVar[int]
    slots: int
    until: int
    def __init__(self, slots: _Optional[int] = ..., until: _Optional[int] = ...) -> None: ...
