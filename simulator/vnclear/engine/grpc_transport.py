"""The transport that runs each institution as a gRPC service in a process of its own."""

import secrets
import threading
import weakref
from collections.abc import Callable, Mapping
from functools import partial
from itertools import count
from time import monotonic
from typing import Any

import grpc
from google.protobuf.message import Message
from grpc_health.v1 import health_pb2, health_pb2_grpc

from vnclear.engine.children import Child, start_child
from vnclear.engine.step_stream import CallFailedError, Metadata, StepStream
from vnclear.engine.transport import Node
from vnclear.errors import ServiceError
from vnclear.logs import log
from vnclear_api.v1.institution_pb2 import StepRequest
from vnclear_api.v1.institution_pb2_grpc import InstitutionServiceStub
from vnclear_services.host.channels import CALL_NUMBER, OPENING, bearer, channel_options

# Seconds. A service hangs if its process is silent for the transport's patience, or is still at
# work on one call after so many times as long.
_PATIENCE, _LONGEST_CALL = 20.0, 30
_SECONDS_TO_RETURN = 20
# A response to a step can then arrive whole while the engine is busy with something else.
_READ_AHEAD = ("grpc.http2.lookahead_bytes", 2**22)


def _keep_deadlines(
    streams: Mapping[str, StepStream], is_closed: threading.Event, owner: Callable[[], object]
) -> None:
    """Gives each step on a stream the deadline that gRPC gives only to a whole call.

    `owner` is a weak reference, so that a transport that is dropped unclosed ends its services.
    """
    while not is_closed.wait(1):
        if owner() is None:
            for stream in streams.values():
                stream.close()
            return
        for stream in list(streams.values()):
            stream.cancel_if_overdue()


class GrpcTransport:
    """Starts a child for each node, except those that `addresses` says are already running.

    Steps go on a stream to each service that offers one. All else is a call of its own.
    """

    def __init__(
        self,
        nodes: list[Node],
        addresses: Mapping[str, str] | None = None,
        token: str = "",
        patience: float | None = None,
    ) -> None:
        self.nodes = nodes
        self.takes_slices = False
        self.addresses = dict(addresses or {})
        self.processes: dict[str, Child] = {}
        self._token = token or secrets.token_urlsafe(32)
        self._channels: dict[str, grpc.Channel] = {}
        self._patience = patience or _PATIENCE
        self._metadata, self._numbers = self._new_opening(), count()
        # The services that have died or hung since the last `revive`.
        self._lost: set[str] = set()
        self._stubs: dict[str, InstitutionServiceStub] = {}
        self._streams: dict[str, StepStream] = {}
        self._is_closed = threading.Event()
        watched = self._streams, self._is_closed, weakref.ref(self)
        threading.Thread(target=_keep_deadlines, args=watched, daemon=True).start()
        try:
            for node in nodes:
                if node.name not in self.addresses:
                    self.processes[node.name] = start_child(node.role, self._token)
            for node in nodes:
                self._connect(node.name)
        except BaseException:
            self.close()
            raise

    def _new_opening(self) -> Metadata:
        return *bearer(self._token), (OPENING, secrets.token_hex(8))

    def _connect(self, name: str) -> None:
        if process := self.processes.get(name):
            if not (port := process.wait_for_port()):
                self._lost.add(name)
                raise ServiceError(f"service {name} failed to start")
            self.addresses[name] = address = f"127.0.0.1:{port}"
            log("info", "", "service started", service=name, address=address, pid=process.pid)
        options = (*channel_options(self._patience), _READ_AHEAD)
        self._channels[name] = grpc.insecure_channel(self.addresses[name], options)
        self._stubs[name] = InstitutionServiceStub(self._channels[name])

    def revive(self) -> None:
        """Restarts dead and hung children and waits for joined services. All then need an Open."""
        # A step still on its way must not land on the state that is about to be restored.
        self._metadata = self._new_opening()
        self._close_streams()
        lost, self._lost = self._lost, set()
        for name in lost & self.processes.keys():
            self.processes[name].end()
        for node in self.nodes:
            if process := self.processes.get(node.name):
                if process.has_ended():
                    process.end()
                    self._channels[node.name].close()
                    self.processes[node.name] = start_child(node.role, self._token)
                    self._connect(node.name)
                continue
            ready = grpc.channel_ready_future(self._channels[node.name])
            try:
                ready.result(_SECONDS_TO_RETURN)
            except grpc.FutureTimeoutError:
                ready.cancel()
                address = self.addresses[node.name]
                raise ServiceError(f"service {node.name} does not answer at {address}") from None

    def start(self, node: str, method: str, request: Message) -> Callable[[], Any]:
        if isinstance(request, StepRequest) and (stream := self._streams.get(node)):
            return partial(self._result, node, stream.start(next(self._numbers), request))
        call, options = self._prepare(node, method)
        wait, again = call.future(request, **options).result, partial(call, request, **options)
        return partial(self._answer, node, method, wait, again, monotonic())

    def call(self, node: str, method: str, request: Message) -> Any:
        if isinstance(request, StepRequest) and (stream := self._streams.get(node)):
            return self._result(node, partial(stream.call, next(self._numbers), request))
        call, options = self._prepare(node, method)
        wait = partial(call, request, **options)
        return self._answer(node, method, wait, wait, monotonic())

    def _prepare(self, node: str, method: str) -> tuple[Any, dict[str, Any]]:
        if stream := self._streams.get(node):
            self._result(node, stream.drain)
        metadata = *self._metadata, (CALL_NUMBER, str(next(self._numbers)))
        options = {"metadata": metadata, "timeout": self._patience * _LONGEST_CALL}
        return getattr(self._stubs[node], method), options

    def _answer(
        self,
        node: str,
        method: str,
        wait: Callable[[], Any],
        again: Callable[[], Any],
        since: float,
    ) -> Any:
        """Waits for a single call, and makes it again if its time limit was untimely."""

        def unless_paused() -> Any:
            try:
                return wait()
            except grpc.RpcError as error:
                failure = CallFailedError(error.code(), error.details())
                limit = self._patience * (_LONGEST_CALL if failure.is_overdue else 1)
                if failure.is_untimely(limit, since):
                    return again()
                raise

        response = self._result(node, unless_paused)
        if method == "Open" and not response.streams:
            log("warning", "", f"service {node} has older protos, and ignores newer scenario keys")
        elif method == "Open" and node not in self._streams:
            limits = self._patience, self._patience * _LONGEST_CALL
            self._streams[node] = StepStream(self._channels[node], self._metadata, *limits)
            self.takes_slices = len(self._streams) == len(self.nodes)
        return response

    def _result(self, node: str, wait: Callable[[], Any]) -> Any:
        """Waits, and puts a failure into words."""
        try:
            return wait()
        except grpc.RpcError as error:
            failure = CallFailedError(error.code(), error.details())
        except CallFailedError as error:
            failure = error
        cause = failure.details
        if failure.hangs or failure.is_gone:
            self._lost.add(node)
            cause = (
                "it hangs, and does not answer" if failure.hangs else "it is not running, or died"
            )
        raise ServiceError(f"service {node} failed: {cause}")

    def _ask_health(self, seconds: float) -> dict[str, Any]:
        stubs: dict[str, Any] = {
            name: health_pb2_grpc.HealthStub(channel) for name, channel in self._channels.items()
        }
        request = health_pb2.HealthCheckRequest()
        return {name: stub.Check.future(request, timeout=seconds) for name, stub in stubs.items()}

    def trouble(self, seconds: float) -> str:
        """Names a service that is not serving. Any thread may ask, and nothing follows from it."""
        for name, answer in self._ask_health(seconds).items():
            if answer.exception():
                return f"service {name} does not answer"
            if answer.result().status != health_pb2.HealthCheckResponse.SERVING:
                return f"service {name} is stuck in a call"
        return ""

    def check(self) -> None:
        """Fails as a call would if any service has died or hangs."""
        for name, answer in self._ask_health(self._patience).items():
            self._result(name, answer.result)

    def _close_streams(self) -> None:
        self.takes_slices = False
        while self._streams:
            self._streams.popitem()[1].close()

    def close(self) -> None:
        self._is_closed.set()
        self._close_streams()
        for channel in self._channels.values():
            channel.close()
        for process in self.processes.values():
            process.end()
