"""A sandbox tells the truth about itself, and nobody waits for ever on what hangs."""

import os
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from types import SimpleNamespace

import grpc
import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection_pb2

from sandbox_support import MARKET, WITHDRAW, Served, trouble, types, until, withdrawal
from support import load
from vnclear import ServiceError
from vnclear.client import Member, connect
from vnclear.engine.grpc_transport import GrpcTransport
from vnclear.engine.transport import Node
from vnclear.gateways import grpc as gateway
from vnclear.sandbox.live import LiveMarket
from vnclear.sandbox.records import Entry, Records
from vnclear.serve import monitor
from vnclear.serve.server import Settings, serving
from vnclear_api.v1 import gateway_pb2, gateway_pb2_grpc, institution_pb2
from vnclear_services.host import server as host_server
from vnclear_services.host.channels import OPTIONS, bearer, keepalive
from vnclear_services.host.host import Host


@contextmanager
def stopped(pid):
    os.kill(pid, signal.SIGSTOP)
    try:
        yield
    finally:
        if os.path.exists(f"/proc/{pid}") or not os.path.exists("/proc"):
            os.kill(pid, signal.SIGCONT)


def test_hangs_of_a_service_and_of_the_sandbox_itself(tmp_path):
    with Served("sandbox", tmp_path / "s") as served, connect(served.folder, wait=60) as sandbox:
        sandbox.advance("10:00")
        pids = {entry["service"]: entry["pid"] for entry in served.logged("service started")}
        with stopped(pids["clearing_house"]):
            assert "service clearing_house" in trouble(sandbox.address)
            assert types(sandbox.member().send(WITHDRAW)) == ["ACK", "MT900"]
        assert "service clearing_house failed: it hangs" in served.log.read_text()
        # One that dies is restarted though nobody needs it yet.
        os.kill(pids["exchange"], signal.SIGKILL)
        until(lambda: len(served.logged("service started")) == 6)
        until(lambda: not trouble(sandbox.address))

        members = [Member(sandbox.address, sandbox.member().token, wait=1) for _ in range(3)]
        stream = members[0].receive(follow=True)
        next(stream), members[1].status()
        calls = (lambda: list(stream), members[1].status, members[2].status)
        with stopped(served.process.pid), ThreadPoolExecutor() as pool:
            # Following a stream, in a call, and still connecting.
            for future in [pool.submit(call) for call in calls]:
                assert "no sandbox answers" in str(future.exception(15))
        for member in members:
            member.close()
        assert len(sandbox.table("ledger")) == 1


def test_a_run_whose_service_hangs_ends_with_its_name_and_status_3(monkeypatch):
    monkeypatch.setattr("vnclear.engine.grpc_transport._PATIENCE", 1)
    with closing(GrpcTransport([Node("settlement_bank", ())])) as transport:
        transport.check()
        hung = pytest.raises(ServiceError, match="service settlement_bank failed: it hangs")
        with stopped(transport.processes["settlement_bank"].pid), hung as caught:
            transport.call("settlement_bank", "Save", institution_pb2.SaveRequest())
    assert caught.value.exit_status == 3


def test_a_call_that_never_ends_has_a_deadline_and_cannot_land_later(monkeypatch):
    release, saves = threading.Event(), []

    def save(host, request):
        saves.append(release.wait(60))
        return institution_pb2.SaveResponse()

    monkeypatch.setattr(Host, "open", lambda *_: institution_pb2.OpenResponse())
    monkeypatch.setattr(Host, "save", save)
    monkeypatch.setattr(host_server, "_STUCK", 0)
    monkeypatch.setattr("vnclear.engine.grpc_transport._LONGEST_CALL", 0.05)
    server, port = host_server.serve("exchange", "127.0.0.1:0", "t")
    joined = [Node("exchange", ())], {"exchange": f"127.0.0.1:{port}"}, "t"
    with closing(GrpcTransport(*joined)) as first, closing(GrpcTransport(*joined)) as second:
        first.call("exchange", "Open", institution_pb2.OpenRequest())
        with pytest.raises(ServiceError, match="exchange failed: it hangs"):
            first.call("exchange", "Save", institution_pb2.SaveRequest())
        assert "one call has been at work" in trouble(f"127.0.0.1:{port}")
        release.set()
        second.call("exchange", "Open", institution_pb2.OpenRequest())
        with pytest.raises(ServiceError, match="another engine has opened it"):
            first.call("exchange", "Save", institution_pb2.SaveRequest())
    server.stop(None)
    assert saves == [True]


def test_an_engine_that_was_itself_stopped_asks_again_and_the_work_is_done_once(monkeypatch):
    saves = []

    def save(host, request):
        saves.append(time.sleep(0.7))
        return institution_pb2.SaveResponse(state=b"once")

    monkeypatch.setattr(Host, "open", lambda *_: institution_pb2.OpenResponse())
    monkeypatch.setattr(Host, "save", save)
    server, port = host_server.serve("exchange", "127.0.0.1:0", "t")
    joined = [Node("exchange", ())], {"exchange": f"127.0.0.1:{port}"}, "t"
    with closing(GrpcTransport(*joined)) as transport:
        transport.call("exchange", "Open", institution_pb2.OpenRequest())
        monkeypatch.setattr("vnclear.engine.grpc_transport._LONGEST_CALL", 0.5 / 20)
        wait = transport.start("exchange", "Save", institution_pb2.SaveRequest())
        until(lambda: saves)
        monkeypatch.setattr("vnclear.engine.step_stream.monotonic", lambda: float("inf"))
        assert wait().state == b"once" and len(saves) == 1
    server.stop(None)


def test_health_fails_while_nothing_can_be_stored_and_mends_by_itself(tmp_path, monkeypatch):
    def full(*_):
        raise ServiceError("the database failed: database or disk is full")

    monkeypatch.setattr(monitor, "_EVERY", 0.05)
    with (
        serving(load(MARKET)._plan, tmp_path, Settings()) as running,
        connect(tmp_path) as sandbox,
        grpc.insecure_channel(running.address, OPTIONS) as channel,
    ):
        watch = health_pb2_grpc.HealthStub(channel).Watch(health_pb2.HealthCheckRequest())
        statuses = (response.ServingStatus.Name(response.status) for response in watch)
        assert next(statuses) == "SERVING"
        with monkeypatch.context() as patch:
            patch.setattr(Entry, "add_mail", full)
            with pytest.raises(ServiceError, match="disk is full"):
                sandbox.advance("10:00")
            assert "disk is full" in trouble(sandbox.address)
            assert next(statuses) == "NOT_SERVING"
        assert next(statuses) == "SERVING"
        monkeypatch.setattr("shutil.disk_usage", lambda _: SimpleNamespace(free=4096))
        assert "folder is full" in trouble(sandbox.address)


def test_a_client_waits_for_a_busy_sandbox_but_not_for_one_that_is_stuck(sandbox, monkeypatch):
    release, store = threading.Event(), LiveMarket._store
    monkeypatch.setattr("vnclear.remote.connection._ASK_EVERY", 0.05)
    with Member(sandbox.address, sandbox.member("001").token, wait=0.1) as member:
        monkeypatch.setattr(LiveMarket, "_store", lambda *a: time.sleep(0.4) or store(*a))
        assert types(member.send(WITHDRAW)) == ["ACK", "MT900"]
        monkeypatch.setattr(monitor, "_FOR_ALL", 0.1)
        monkeypatch.setattr(Records, "check", lambda _: release.wait(60))
        monkeypatch.setattr(LiveMarket, "_store", lambda *a: release.wait(60) and store(*a))
        with pytest.raises(ServiceError, match="not serving: the database does not answer"):
            member.send(withdrawal("B"))
        release.set()


def test_reflection_has_both_versions_and_idle_streams_starve_nobody(sandbox):
    ask, done = reflection_pb2.ServerReflectionRequest(list_services=""), threading.Event()

    def idle():
        yield ask.SerializeToString()
        done.wait(60)

    with grpc.insecure_channel(sandbox.address, OPTIONS) as channel:
        streams = []
        # More than the server has threads.
        for version in ("v1", "v1alpha") * (gateway.CALLS_AT_ONCE * 4):
            method = f"/grpc.reflection.{version}.ServerReflection/ServerReflectionInfo"
            streams.append(channel.stream_stream(method)(idle(), timeout=30))
            assert b"vnclear_api.v1.GatewayService" in next(streams[-1])
        assert types(sandbox.member("001").send(WITHDRAW)) == ["ACK", "MT900"]
        done.set()


def test_a_client_may_ping_as_often_as_it_likes(sandbox):
    """By default the third early ping ends the connection, be it after 10 seconds or 0.2."""
    with grpc.insecure_channel(sandbox.address, (*OPTIONS, *keepalive(0.2, 30))) as channel:
        receive = gateway_pb2_grpc.GatewayServiceStub(channel).Receive
        request = gateway_pb2.ReceiveRequest(after=3, follow=True)
        stream = receive(request, metadata=bearer(sandbox.member("001").token))
        next(stream)
        time.sleep(1.5)
        sandbox.member("001").send(WITHDRAW)
        assert types(next(stream).mail) == ["ACK", "MT900"]
