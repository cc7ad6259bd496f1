"""The bundled scenario on both transports, and the publishers' gRPC calls while it runs."""

import json
from contextlib import ExitStack, closing

import grpc
import pytest

import vnclear
from vnclear.engine.engine import Engine
from vnclear.engine.grpc_transport import GrpcTransport
from vnclear.engine.transport import LocalTransport, nodes_for
from vnclear.scenario.catalogue import find_scenario
from vnclear.scenario.plan import load_plan
from vnclear_api.v1 import benchmark_pb2 as calls
from vnclear_api.v1.benchmark_pb2_grpc import BenchmarkServiceStub
from vnclear_services.host.channels import OPTIONS
from vnclear_services.market import value_types

PLAN = load_plan(find_scenario("benchmarks"))


class Rows(list):
    def write(self, batch):
        self.extend(tuple(row[1:]) for row in batch.get("publications", ()))


def local_rows():
    rows = Rows()
    engine = Engine(PLAN.setup, PLAN.script, LocalTransport(nodes_for(PLAN.setup)), rows)
    engine.advance(engine.end)
    return rows


@pytest.fixture(scope="module")
def services():
    with ExitStack() as stack:
        transport = stack.enter_context(closing(GrpcTransport(nodes_for(PLAN.setup))))
        stubs = {
            name: BenchmarkServiceStub(stack.enter_context(grpc.insecure_channel(address, OPTIONS)))
            for name, address in transport.addresses.items()
        }
        yield transport, stubs


def test_one_rise_in_yields_moves_the_index_the_fund_and_the_collateral():
    with vnclear.run(vnclear.load("benchmarks")) as run:
        assert run.failures == []


def test_only_the_publishers_in_use_are_started():
    roles = [node.role for node in nodes_for(load_plan(find_scenario("daily-cycle")).setup)]
    assert roles == ["exchange", "member", "settlement_bank", "clearing_house"]


def test_a_restored_run_publishes_the_same():
    rows = Rows()
    engine = Engine(PLAN.setup, PLAN.script, LocalTransport(nodes_for(PLAN.setup)), rows)
    for time in ("2024-03-04 10:00:07", "2024-03-04 15:45", "2024-03-05 16:10"):
        engine.advance(value_types.time(time))
        engine.restore(engine.save())
    engine.advance(engine.end)
    assert rows == local_rows()


def test_latest_history_and_subscription_over_grpc(services):
    transport, stubs = services
    rows = Rows()
    engine = Engine(PLAN.setup, PLAN.script, transport, rows)
    request = calls.SubscribeRequest(series=["HNX.5Y.CLEAN"])
    stream = stubs["bond_index"].Subscribe(request, timeout=120)
    stream.initial_metadata()

    engine.advance(value_types.time("2024-03-04 10:30"))
    (tick,) = (
        stubs["vnfin_lead"].GetLatest(calls.GetLatestRequest(series=["VNFINLEAD"])).publications
    )
    assert (tick.time, tick.value, tick.flag) == ("2024-03-04 10:30:00", "1009.00", "intraday")

    engine.advance(engine.end)
    assert rows == local_rows()
    assert [next(stream).publication.value for _ in range(2)] == ["100.0000", "95.5502"]
    stream.cancel()

    request = calls.GetLatestRequest(series=["BALANCED.NAV_PER_UNIT"], explain=True)
    (nav,) = stubs["valuation"].GetLatest(request).publications
    assert (nav.value, json.loads(nav.detail)["step"]) == ("10915.84", "Net asset value / units.")

    request = calls.GetHistoryRequest(series=["VNIVNDOND="], last_date="2024-03-05")
    history = stubs["vnibor"].GetHistory(request).publications
    assert [(p.date, p.value, p.detail) for p in history] == [
        ("2024-03-04", "3.70000", ""),
        ("2024-03-05", "3.70000", ""),
    ]
    replayed = stubs["vnibor"].Subscribe(calls.SubscribeRequest(replay=True), timeout=60)
    assert next(replayed).publication == history[0]
    replayed.cancel()

    everything = stubs["vnfin_lead"].GetHistory(calls.GetHistoryRequest()).publications
    assert [(p.time, p.value) for p in everything] == [
        (row[1], row[3]) for row in rows if row[2].startswith("VNFINLEAD")
    ]


def test_a_bad_request_gets_its_own_status(services):
    _, stubs = services
    for call, request, code in (
        (stubs["vnibor"].GetLatest, calls.GetLatestRequest(series=["X"]), "NOT_FOUND"),
        (stubs["vnibor"].GetHistory, calls.GetHistoryRequest(first_date="X"), "INVALID_ARGUMENT"),
        (stubs["exchange"].GetLatest, calls.GetLatestRequest(), "UNIMPLEMENTED"),
    ):
        with pytest.raises(grpc.RpcError) as failure:
            call(request)
        assert failure.value.code().name == code


def test_a_publishers_own_port_tells_of_a_snapshot_and_a_new_run_but_not_of_a_recovery(services):
    transport, stubs = services
    stub, series = stubs["vnibor"], ["VNIVNDOND="]

    def fix(day):
        engine.advance(value_types.time(f"2024-03-0{day} 15:30"))

    def heard(count):
        found = (next(stream).publication for _ in range(count))
        return [(each.date[-1], each.series, each.restored.snapshot) for each in found]

    engine = Engine(PLAN.setup, PLAN.script, transport, Rows())
    fix(4)
    monday = engine.save()
    stream = stub.Subscribe(calls.SubscribeRequest(series=series), timeout=120)
    stream.initial_metadata()
    fix(5)
    assert heard(1) == [("5", "VNIVNDOND=", "")]

    engine = Engine(PLAN.setup, PLAN.script, transport, Rows())
    engine.restore(monday)
    fix(6)
    assert heard(1) == [("6", "VNIVNDOND=", "")]

    engine.restore(monday, snapshot="monday")
    (latest,) = stub.GetLatest(calls.GetLatestRequest(series=series)).publications
    assert list(stub.GetHistory(calls.GetHistoryRequest(series=series)).publications) == [latest]
    fix(5)
    assert heard(2) == [("4", "RESTORED", "monday"), ("5", "VNIVNDOND=", "")]

    engine = Engine(PLAN.setup, PLAN.script, transport, Rows())
    fix(4)
    assert heard(2) == [("4", "RESTORED", ""), ("4", "VNIVNDOND=", "")]
    stream.cancel()
