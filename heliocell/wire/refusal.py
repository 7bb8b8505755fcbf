"""The error by which a daemon turns a gRPC call down."""

from typing import Any

import grpc

Context = grpc.aio.ServicerContext[Any, Any]


class Refusal(Exception):
    def __init__(self, code: grpc.StatusCode, message: str) -> None:
        super().__init__(message)
        self.code = code
