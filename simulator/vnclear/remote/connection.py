"""One token's connection to a sandbox. It repeats calls safely, and turns statuses into errors."""

import os
import time
from collections.abc import Callable, Iterator
from typing import Any, Self, TypeVar

import grpc
from grpc import StatusCode

from vnclear.errors import InvariantError, ServiceError, input_error
from vnclear.remote.channel import RECOVERING, open_channel, tls_trouble, trouble_at
from vnclear.remote.listing import ListedMember, Listing
from vnclear_api.v1.gateway_pb2 import DescribeRequest
from vnclear_api.v1.gateway_pb2_grpc import (
    GatewayServiceStub,
    OperatorServiceStub,
    SandboxServiceStub,
)
from vnclear_services.host.channels import bearer, was_silent

_Result = TypeVar("_Result")
AnyPath = str | os.PathLike[str]
_REFUSALS = (
    StatusCode.INVALID_ARGUMENT,
    StatusCode.UNAUTHENTICATED,
    StatusCode.PERMISSION_DENIED,
    StatusCode.NOT_FOUND,
    StatusCode.OUT_OF_RANGE,
    StatusCode.RESOURCE_EXHAUSTED,
)
# A server that shuts down cancels its open calls.
_OUT_OF_REACH = (StatusCode.UNAVAILABLE, StatusCode.CANCELLED, StatusCode.DEADLINE_EXCEEDED)
_OUTCOME_UNKNOWN = "it may yet carry out the request"
# Seconds: the least silence that is no mere delay, how often to ask after a slow call's sandbox,
# and how long its health check may take.
_LEAST_PATIENCE, _ASK_EVERY, _CHECK_TAKES = 2, 1, 5


def _ends_soon(call: "grpc.Future[Any]") -> bool:
    try:
        call.exception(_ASK_EVERY)
    except grpc.FutureTimeoutError:
        return False
    return True


class Connection:
    def __init__(
        self, address: str, token: str, *, certificate: AnyPath | None = None, wait: float = 5
    ) -> None:
        """With `certificate`, a PEM file of the authorities to trust, the connection uses TLS."""
        if not (token.isascii() and token.isprintable()):
            raise input_error("is not a token", key="token")
        self.address = address
        self.token = token
        self._certificate = certificate
        self._wait = wait
        self._closed = False
        self._channel = open_channel(address, certificate, max(wait, _LEAST_PATIENCE))
        self._gateway = GatewayServiceStub(self._channel)
        self._operator = OperatorServiceStub(self._channel)

    def _call(self, method: "grpc.UnaryUnaryMultiCallable[Any, _Result]", request: Any) -> _Result:
        deadline = time.monotonic() + self._wait
        while True:
            call = method.future(request, metadata=bearer(self.token))
            try:
                while not _ends_soon(call):
                    deadline = self._renewed(deadline)
                return call.result()
            except grpc.RpcError as error:
                self._wait_or_raise(error, deadline)
            finally:
                call.cancel()

    def _read(
        self,
        method: "grpc.UnaryStreamMultiCallable[Any, Any]",
        request: Any,
        take: Callable[[Iterator[Any]], _Result],
    ) -> _Result:
        """Hands a stream to `take`, and a new one from its start whenever that one is cut."""
        deadline = time.monotonic() + self._wait
        while True:
            stream = method(request, metadata=bearer(self.token))
            try:
                return take(stream)
            except grpc.RpcError as error:
                self._wait_or_raise(error, deadline)
            finally:
                stream.cancel()

    def _renewed(self, deadline: float) -> float:
        """A slow call is given more time for as long as the sandbox is well, or mending itself."""
        trouble = trouble_at(self._channel, max(self._wait, _CHECK_TAKES))
        if not trouble or trouble.startswith(RECOVERING):
            return time.monotonic() + self._wait
        if time.monotonic() >= deadline:
            raise ServiceError(
                f"the sandbox at {self.address} is not serving: {trouble}; {_OUTCOME_UNKNOWN}"
            )
        return deadline

    def _wait_or_raise(self, error: grpc.RpcError, deadline: float) -> None:
        code, details = error.code(), error.details() or ""
        if code in _REFUSALS:
            raise input_error(details) from None
        if code is StatusCode.FAILED_PRECONDITION:
            raise InvariantError(details) from None
        if code is StatusCode.UNIMPLEMENTED:
            raise ServiceError(
                f"the sandbox at {self.address} is of an earlier release; upgrade it"
            )
        if code not in _OUT_OF_REACH:
            raise ServiceError(details) from None
        silent = was_silent(details)
        # A ping that went unanswered has taken the whole wait already.
        has_waited = silent and "connect" not in details
        if has_waited or time.monotonic() >= deadline or self._closed:
            hint = _OUTCOME_UNKNOWN if silent else "if it has stopped, `vnclear serve` resumes it"
            if not (silent or self._closed):
                hint = tls_trouble(self.address, self._certificate) or hint
            raise ServiceError(
                f"no sandbox answers at {self.address}; {hint} ({details})"
            ) from None
        time.sleep(0.05)

    def close(self) -> None:
        self._closed = True
        self._channel.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def listing_at(address: str, token: str, certificate: str | None) -> Listing:
    """Returns what `sandbox.json` would say to the holder of one token."""
    with Connection(address, token, certificate=certificate) as connection:
        found = connection._call(
            SandboxServiceStub(connection._channel).Describe, DescribeRequest()
        )
    host = address.rpartition(":")[0]
    return Listing(
        address=address,
        console_url=f"{'https' if certificate else 'http'}://{host}:{found.console_port}",
        fix_address=f"{host}:{found.fix_port}",
        certificate=certificate and os.path.abspath(certificate),
        operator_token=token if found.holder == "operator" else "",
        clock_token=token if found.holder == "clock" else "",
        members={found.holder: ListedMember(found.bic, token, "")} if found.bic else {},
    )
