"""A step on a stream is done once, in its turn, and has a deadline."""

import threading
from contextlib import closing

import grpc
import pytest

from sandbox_support import until
from vnclear import ServiceError
from vnclear.engine.grpc_transport import GrpcTransport
from vnclear.engine.step_stream import CallFailedError, StepStream
from vnclear.engine.transport import Node
from vnclear_api.v1.institution_pb2 import (
    OpenRequest,
    OpenResponse,
    SaveRequest,
    SaveResponse,
    StepRequest,
    StepResponse,
)
from vnclear_api.v1.institution_pb2_grpc import InstitutionServiceStub
from vnclear_services.host.channels import OPTIONS, bearer
from vnclear_services.host.host import Host
from vnclear_services.host.server import serve


class Service:
    """Answers each step with its time. The step at time 0 waits to be released; -1 fails."""

    def __init__(self):
        self.done, self.release = [], threading.Event()

    def step(self, request):
        if request.time == 0:
            self.release.wait(60)
        if request.time < 0:
            raise ValueError("planted")
        self.done.append(request.time)
        return StepResponse(reached=request.time)


@pytest.fixture
def service(monkeypatch):
    played = Service()
    monkeypatch.setattr(Host, "open", lambda *_: OpenResponse(streams=True))
    monkeypatch.setattr(Host, "step", played.step)
    monkeypatch.setattr(Host, "save", lambda *_: SaveResponse(state=bytes(played.done)))
    server, port = serve("exchange", "127.0.0.1:0", "t")
    played.address = f"127.0.0.1:{port}"
    yield played
    played.release.set()
    server.stop(None)


def joined(service, **options):
    transport = GrpcTransport([Node("exchange", ())], {"exchange": service.address}, "t", **options)
    transport.call("exchange", "Open", OpenRequest())
    return closing(transport)


def start(transport, *times):
    return [transport.start("exchange", "Step", StepRequest(time=time)) for time in times]


def test_steps_keep_their_order_however_they_are_awaited_and_a_call_comes_after_them(service):
    with joined(service) as transport:
        waits = start(transport, 1, 2, 3, 4)
        assert waits[1]().reached == 2
        assert transport.call("exchange", "Save", SaveRequest()).state == bytes([1, 2, 3, 4])
        assert [wait().reached for wait in reversed(waits)] == [4, 3, 2, 1]


def test_after_a_broken_stream_unanswered_steps_are_answered_and_done_once(service):
    with joined(service) as transport:
        waits = start(transport, 1, 2, 3)
        until(lambda: len(service.done) == 3)
        transport._streams["exchange"]._call.cancel()
        waits += start(transport, 4)
        assert [wait().reached for wait in waits] == service.done == [1, 2, 3, 4]


def test_a_timeout_left_over_from_a_pause_is_no_hang(service, monkeypatch):
    # A service drops an engine that Ctrl-Z has long stopped. The engine may then read one response
    # that had arrived, and learn of the timeout at once after it.
    failures, receive = (
        [CallFailedError(grpc.StatusCode.UNAVAILABLE, "ping_timeout")],
        StepStream._next,
    )
    with joined(service) as transport:
        first, second = start(transport, 1, 2)
        assert first().reached == 1
        monkeypatch.setattr(
            StepStream, "_next", lambda *args: failures.pop() if failures else receive(*args)
        )
        assert second().reached == 2
    assert not failures and service.done == [1, 2]


def test_a_step_that_never_ends_has_a_deadline(service, monkeypatch):
    monkeypatch.setattr("vnclear.engine.grpc_transport._LONGEST_CALL", 0.01)
    with joined(service) as transport:
        for wait in start(transport, 0, 1):
            with pytest.raises(ServiceError, match="exchange failed: it hangs"):
                wait()


def test_a_failed_step_names_its_cause_and_the_steps_behind_it_are_not_done(service):
    with joined(service) as transport:
        first, *others = start(transport, 1, -1, 2)
        assert first().reached == 1
        for wait in others:
            with pytest.raises(ServiceError, match="planted"):
                wait()
        assert service.done == [1]


def test_a_stream_needs_the_token_and_cannot_repeat_a_step_that_is_forgotten(service):
    def code_of(numbers, token):
        requests = (StepRequest(time=n, number=n, earliest=n) for n in numbers)
        with pytest.raises(grpc.RpcError) as error:
            list(InstitutionServiceStub(channel).Steps(requests, metadata=bearer(token)))
        return error.value.code()

    with grpc.insecure_channel(service.address, OPTIONS) as channel:
        assert code_of([1], "wrong") is grpc.StatusCode.UNAUTHENTICATED
        assert code_of([1, 2, 2, 1], "t") is grpc.StatusCode.FAILED_PRECONDITION
    assert service.done == [1, 2]
