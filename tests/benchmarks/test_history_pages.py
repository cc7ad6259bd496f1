"""A publisher's history is paged, and its subscribers are counted."""

import grpc
import msgspec
import pytest

from support import load
from vnclear_api.v1 import benchmark_pb2 as calls
from vnclear_api.v1 import institution_pb2 as protocol
from vnclear_api.v1.benchmark_pb2_grpc import BenchmarkServiceStub
from vnclear_api.v1.institution_pb2_grpc import InstitutionServiceStub
from vnclear_services.host.channels import OPTIONS, bearer
from vnclear_services.host.server import serve
from vnclear_services.market import value_types

SCENARIO = """
name: t
start: 2024-03-04
end: 2024-03-15
members: [{id: "001"}]
securities: [{code: A, price: 10_000}]
benchmarks: {vnfin_lead: {companies: [{code: A, shares: 1000, free_float: 50%, trading_value: 1}]}}
"""


@pytest.fixture
def channel():
    server, port = serve("vnfin_lead", "127.0.0.1:0", "token")
    with grpc.insecure_channel(f"127.0.0.1:{port}", OPTIONS) as opened:
        yield opened
    server.stop(0).wait()


def open_and_run(channel, days):
    engine, token = InstitutionServiceStub(channel), bearer("token")
    setup = msgspec.json.encode(load(SCENARIO)._plan.setup)
    engine.Open(protocol.OpenRequest(role="vnfin_lead", setup=setup), metadata=token)
    for day in days:
        time = value_types.time(f"2024-03-{day:02d} 16:00")
        engine.Step(protocol.StepRequest(phase=protocol.PHASE_WAKE, time=time), metadata=token)


def test_pages_make_up_the_whole_history(channel):
    open_and_run(channel, (4, 5, 6, 7, 8, 11, 12, 13))
    request, pages = calls.GetHistoryRequest(series=["VNFINLEAD"], first_date="2024-03-04"), []
    while not pages or request.page_token:
        response = BenchmarkServiceStub(channel).GetHistory(request)
        pages.append([(each.time, each.flag) for each in response.publications])
        request.page_token = response.next_page_token
    rows = [row for page in pages for row in page]
    assert len(pages) > 1
    assert len(rows) == len(set(rows)) == 8 * (3060 + 1)


def test_subscribers_cannot_take_the_threads_that_the_clock_needs(channel):
    request = calls.SubscribeRequest(series=["VNFINLEAD.TRI"])
    streams = [BenchmarkServiceStub(channel).Subscribe(request, timeout=60) for _ in range(32)]
    for stream in streams:
        stream.initial_metadata()
    with pytest.raises(grpc.RpcError) as failure:
        next(BenchmarkServiceStub(channel).Subscribe(request, timeout=60))
    assert failure.value.code() == grpc.StatusCode.RESOURCE_EXHAUSTED
    open_and_run(channel, (4,))
    assert {next(stream).publication.flag for stream in streams} == {"base"}


def test_a_series_that_will_never_come_is_named(channel):
    stub, wrong = BenchmarkServiceStub(channel), ["VNFINLEAD", "VNFINLEAD.TR"]
    early = stub.Subscribe(calls.SubscribeRequest(series=wrong), timeout=60)
    early.initial_metadata()
    open_and_run(channel, ())
    for call in (
        lambda: next(early),
        lambda: stub.GetHistory(calls.GetHistoryRequest(series=wrong)),
        lambda: next(stub.Subscribe(calls.SubscribeRequest(series=wrong), timeout=60)),
    ):
        with pytest.raises(grpc.RpcError) as failure:
            call()
        assert failure.value.code() == grpc.StatusCode.NOT_FOUND
        assert failure.value.details() == "no series 'VNFINLEAD.TR'; did you mean 'VNFINLEAD.TRI'?"
    assert not stub.GetHistory(calls.GetHistoryRequest(series=["VNFINLEAD.NOTICE"])).publications
