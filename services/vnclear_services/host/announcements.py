"""What every server offers without a token: health checks and reflection."""

import threading
from collections.abc import Callable, Iterator
from typing import Any

import grpc
from grpc_health.v1 import health, health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection, reflection_pb2

from vnclear_services.host.channels import TROUBLE

REFLECTION_STREAMS = 8
# The two versions differ only in name, and the library has just the older.
_REFLECTION_NAMES = (reflection.SERVICE_NAME, "grpc.reflection.v1.ServerReflection")
_Status = health_pb2.HealthCheckResponse


class Seats:
    """Bounds the streams that hold a thread each. One too many ends the oldest.

    Refusing the newest instead would let streams whose clients are gone lock out those that live.
    """

    def __init__(self, most: int) -> None:
        self._most = most
        self._open: dict[grpc.ServicerContext, None] = {}
        self._lock = threading.RLock()

    def take(self, context: grpc.ServicerContext) -> None:
        with self._lock:
            if context.add_callback(lambda: self._leave(context)):
                self._open[context] = None
            if len(self._open) > self._most:
                self._leave(oldest := next(iter(self._open)))
                oldest.cancel()

    def _leave(self, context: grpc.ServicerContext) -> None:
        with self._lock:
            self._open.pop(context, None)


class Health(health.HealthServicer):
    def __init__(self, names: list[str], trouble: Callable[[], str]) -> None:
        """`trouble` says what keeps the server from serving, if anything does."""
        super().__init__()
        self._names = [health.OVERALL_HEALTH, *names]
        self._trouble = trouble
        self._is_well: bool | None = None
        self._publish(True)

    def _publish(self, is_well: bool) -> None:
        if is_well != self._is_well:
            self._is_well = is_well
            for name in self._names:
                self.set(name, _Status.SERVING if is_well else _Status.NOT_SERVING)

    def refresh(self) -> str:
        """Looks again, tells those who watch of any change, and returns the trouble."""
        self._publish(not (trouble := self._trouble()))
        return trouble

    def Check(self, request: Any, context: grpc.ServicerContext) -> Any:
        if trouble := self.refresh():
            printable = "".join(c if " " <= c <= "~" else "?" for c in trouble[:500])
            context.set_trailing_metadata(((TROUBLE, printable),))
        return super().Check(request, context)


def announce(server: grpc.Server, names: list[str], trouble: Callable[[], str]) -> Health:
    """Adds health checks and reflection for these services."""
    checks = Health(names, trouble)
    health_pb2_grpc.add_HealthServicer_to_server(checks, server)
    servicer = reflection.ReflectionServicer([*names, health.SERVICE_NAME, reflection.SERVICE_NAME])
    seats = Seats(REFLECTION_STREAMS)

    def reflect(requests: Any, context: grpc.ServicerContext) -> Iterator[Any]:
        seats.take(context)
        yield from servicer.ServerReflectionInfo(requests, context)

    handler: grpc.RpcMethodHandler[Any, Any] = grpc.stream_stream_rpc_method_handler(
        reflect,
        reflection_pb2.ServerReflectionRequest.FromString,
        reflection_pb2.ServerReflectionResponse.SerializeToString,
    )
    methods = {"ServerReflectionInfo": handler}
    server.add_generic_rpc_handlers(
        [grpc.method_handlers_generic_handler(name, methods) for name in _REFLECTION_NAMES]
    )
    return checks
