"""Serves one host over gRPC, with health checks and reflection."""

import hmac
import threading
import traceback
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import grpc
from grpc_health.v1 import health, health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection

from vnclear_api.v1 import institution_pb2
from vnclear_services.host.channels import OPTIONS, bearer
from vnclear_services.host.host import Host
from vnclear_services.host.publications import add_services

SERVICE = institution_pb2.DESCRIPTOR.services_by_name["InstitutionService"]


def _guarded(method: Callable[[Any], Any], token: str, lock: threading.Lock) -> Callable[..., Any]:
    def handle(request: Any, context: grpc.ServicerContext) -> Any:
        given = dict(context.invocation_metadata()).get("authorization", "")
        if not hmac.compare_digest(str(given).encode(), bearer(token)[0][1].encode()):
            context.abort(grpc.StatusCode.UNAUTHENTICATED, "this call needs the services' token")
        with lock:
            try:
                return method(request)
            except Exception as error:
                place = traceback.extract_tb(error.__traceback__)[-1]
                failure = f"{error!r} in {place.name}, line {place.lineno}"
        return context.abort(grpc.StatusCode.INTERNAL, failure)

    return handle


def serve(role: str, address: str, token: str) -> tuple[grpc.Server, int]:
    """Starts serving; returns the server and its port."""
    host, lock = Host(), threading.Lock()
    handlers: dict[str, grpc.RpcMethodHandler[Any, Any]] = {
        method.name: grpc.unary_unary_rpc_method_handler(
            _guarded(getattr(host, method.name.lower()), token, lock),
            getattr(institution_pb2, method.input_type.name).FromString,
            getattr(institution_pb2, method.output_type.name).SerializeToString,
        )
        for method in SERVICE.methods
    }
    server = grpc.server(ThreadPoolExecutor(max_workers=64), options=OPTIONS)
    server.add_generic_rpc_handlers(
        [grpc.method_handlers_generic_handler(SERVICE.full_name, handlers)]
    )
    announce(server, [SERVICE.full_name, *add_services(role, host, server)])
    port = server.add_insecure_port(address)
    server.start()
    return server, port


def announce(server: grpc.Server, names: list[str]) -> None:
    """Adds health checks and reflection for these services. Neither needs a token."""
    checks = health.HealthServicer()
    health_pb2_grpc.add_HealthServicer_to_server(checks, server)
    for name in names:
        checks.set(name, health_pb2.HealthCheckResponse.SERVING)
    reflection.enable_server_reflection(
        [*names, health.SERVICE_NAME, reflection.SERVICE_NAME], server
    )
