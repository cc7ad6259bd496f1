"""The transport that runs each institution as a gRPC service in a process of its own."""

import secrets
import subprocess
import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any

import grpc
from google.protobuf.message import Message

from vnclear.engine.transport import Node
from vnclear.errors import ServiceError
from vnclear.logs import log
from vnclear_api.v1.institution_pb2_grpc import InstitutionServiceStub
from vnclear_services.host.channels import CHANNEL_OPTIONS, bearer

_SECONDS_TO_RETURN = 20


class GrpcTransport:
    """Starts a child for each node, except those that `addresses` says are already running."""

    def __init__(
        self, nodes: list[Node], addresses: Mapping[str, str] | None = None, token: str = ""
    ) -> None:
        self.nodes = nodes
        self.addresses = dict(addresses or {})
        self.processes: dict[str, subprocess.Popen[bytes]] = {}
        self._token = token or secrets.token_urlsafe(32)
        self._channels: dict[str, grpc.Channel] = {}
        self._latest_calls: dict[str, grpc.Future[Any]] = {}
        self._stubs: dict[str, InstitutionServiceStub] = {}
        try:
            for node in nodes:
                if node.name not in self.addresses:
                    self._spawn(node)
            for node in nodes:
                self._connect(node.name)
        except BaseException:
            self.close()
            raise

    def _spawn(self, node: Node) -> None:
        # In a session of its own, a child is spared the terminal's Ctrl-C and ends with its input.
        # -P keeps files in the user's folder from shadowing modules.
        command = [sys.executable, "-P", "-m", "vnclear_services.host", node.role]
        pipe = subprocess.PIPE
        process = subprocess.Popen(
            command, stdin=pipe, stdout=pipe, bufsize=0, start_new_session=True
        )
        self.processes[node.name] = process
        with suppress(BrokenPipeError):
            assert process.stdin
            process.stdin.write(f"{self._token}\n".encode())

    def _connect(self, name: str) -> None:
        if process := self.processes.get(name):
            assert process.stdout
            port = process.stdout.readline().strip()
            if not port.isdigit():
                raise ServiceError(f"service {name} failed to start")
            self.addresses[name] = f"127.0.0.1:{int(port)}"
            log(
                "info",
                "",
                "service started",
                service=name,
                address=self.addresses[name],
                pid=process.pid,
            )
        self._channels[name] = grpc.insecure_channel(self.addresses[name], CHANNEL_OPTIONS)
        self._stubs[name] = InstitutionServiceStub(self._channels[name])

    def revive(self) -> None:
        """Restarts dead children and waits for joined services. Each then needs an Open."""
        # A step still on its way must not land on the state that is about to be restored.
        for call in self._latest_calls.values():
            call.exception()
        for node in self.nodes:
            if process := self.processes.get(node.name):
                if process.poll() is not None:
                    self._channels[node.name].close()
                    for pipe in filter(None, (process.stdin, process.stdout)):
                        pipe.close()
                    self._spawn(node)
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
        future = getattr(self._stubs[node], method).future(request, metadata=bearer(self._token))
        self._latest_calls[node] = future
        return partial(_result, node, future.result)

    def call(self, node: str, method: str, request: Message) -> Any:
        call = getattr(self._stubs[node], method)
        return _result(node, partial(call, request, metadata=bearer(self._token)))

    def close(self) -> None:
        for channel in self._channels.values():
            channel.close()
        for process in self.processes.values():
            process.kill()
        for process in self.processes.values():
            process.communicate()


def _result(node: str, wait: Callable[[], Any]) -> Any:
    try:
        return wait()
    except grpc.RpcError as error:
        died = error.code() == grpc.StatusCode.UNAVAILABLE
        cause = "it is not running, or died" if died else error.details()
        raise ServiceError(f"service {node} failed: {cause}") from None
