"""Serves one host over gRPC, with health checks and reflection."""

import hmac
import threading
import time
import traceback
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import grpc

from vnclear_api.v1 import institution_pb2
from vnclear_api.v1.institution_pb2 import StepRequest, StepResponse
from vnclear_services.host.announcements import announce
from vnclear_services.host.channels import CALL_NUMBER, OPENING, bearer, keepalive, server_options
from vnclear_services.host.host import Host
from vnclear_services.host.publications import add_services, host_for

SERVICE = institution_pb2.DESCRIPTOR.services_by_name["InstitutionService"]
# Seconds after which a call that is still at work makes the service unhealthy.
_STUCK = 60


class _Guard:
    """Lets the engine's calls through to the host, one at a time, and each at most once."""

    def __init__(self, host: Host, token: str) -> None:
        self._host = host
        self._authorization = bearer(token)[0][1].encode()
        self._lock = threading.Lock()
        self._opening = ""
        # By the call's number: the responses that may have gone astray, the latest among them.
        self._responses: dict[int, Any] = {}
        self._busy_since: float | None = None

    def handle(self, method: str, request: Any, context: grpc.ServicerContext) -> Any:
        """Answers a single call."""
        given = self._admit(context)
        number = int(given[CALL_NUMBER]) if given.get(CALL_NUMBER, "").isdecimal() else None
        return self._call(method, request, given.get(OPENING, ""), number, number or 0, context)

    def handle_steps(
        self, requests: Iterator[StepRequest], context: grpc.ServicerContext
    ) -> Iterator[StepResponse]:
        """Answers each step of a stream."""
        opening = self._admit(context).get(OPENING, "")
        for each in requests:
            yield self._call("step", each, opening, each.number, each.earliest, context)

    def _admit(self, context: grpc.ServicerContext) -> dict[str, str]:
        """Returns a call's metadata, or ends a call that lacks the token."""
        given = {key: str(value) for key, value in context.invocation_metadata()}
        if not hmac.compare_digest(given.get("authorization", "").encode(), self._authorization):
            context.abort(grpc.StatusCode.UNAUTHENTICATED, "this call needs the services' token")
        return given

    def _call(
        self,
        method: str,
        request: Any,
        opening: str,
        number: int | None,
        earliest: int,
        context: grpc.ServicerContext,
    ) -> Any:
        with self._lock:
            if method == "open" and opening != self._opening:
                self._opening, self._responses = opening, {}
            elif opening != self._opening:
                # A call that was given up while this process hung must not land on a later state.
                cause = "it has restarted, or another engine has opened it"
                context.abort(grpc.StatusCode.FAILED_PRECONDITION, cause)
            if number in self._responses:
                return self._responses[number]
            if number is not None and number < max(self._responses, default=number):
                context.abort(grpc.StatusCode.FAILED_PRECONDITION, "a later call has overtaken it")
            self._busy_since = time.monotonic()
            try:
                response = getattr(self._host, method)(request)
                if number is not None:
                    kept = {n: each for n, each in self._responses.items() if n >= earliest}
                    self._responses = kept | {number: response}
                return response
            except Exception as error:
                place = traceback.extract_tb(error.__traceback__)[-1]
                failure = f"{error!r} in {place.name}, line {place.lineno}"
            finally:
                self._busy_since = None
        return context.abort(grpc.StatusCode.INTERNAL, failure)

    def trouble(self) -> str:
        since = self._busy_since
        seconds = 0 if since is None else time.monotonic() - since
        return f"one call has been at work for {seconds:.0f} seconds" if seconds > _STUCK else ""


def serve(role: str, address: str, token: str) -> tuple[grpc.Server, int]:
    """Starts serving; returns the server and its port."""
    host = host_for(role)
    guard = _Guard(host, token)
    handlers: dict[str, grpc.RpcMethodHandler[Any, Any]] = {
        method.name: grpc.unary_unary_rpc_method_handler(
            partial(guard.handle, method.name.lower()),
            getattr(institution_pb2, method.input_type.name).FromString,
            getattr(institution_pb2, method.output_type.name).SerializeToString,
        )
        for method in SERVICE.methods
        if not method.client_streaming
    }
    handlers["Steps"] = grpc.stream_stream_rpc_method_handler(
        guard.handle_steps, StepRequest.FromString, StepResponse.SerializeToString
    )
    options = (*server_options(), *keepalive(30, 60))
    server = grpc.server(ThreadPoolExecutor(max_workers=64), options=options)
    server.add_generic_rpc_handlers(
        [grpc.method_handlers_generic_handler(SERVICE.full_name, handlers)]
    )
    announce(server, [SERVICE.full_name, *add_services(host, server)], guard.trouble)
    port = server.add_insecure_port(address)
    server.start()
    return server, port
