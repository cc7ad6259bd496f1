"""A burst that goes in slices leaves the journal of lock step, whatever befalls its services."""

import json
import os
import signal
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import date
from itertools import islice

import grpc
import pytest
from google.protobuf import descriptor_pb2, descriptor_pool, message_factory

from sandbox_support import sandbox_in
from simulation.transports import Rows, compare, journal, seeds_with_faults
from support import ROOT, load
from vnclear.engine import grpc_transport
from vnclear.engine.bursts import groups_of
from vnclear.engine.engine import Engine
from vnclear.engine.grpc_transport import GrpcTransport
from vnclear.engine.transport import LocalTransport, Node, nodes_for
from vnclear.store.schema import TABLES
from vnclear_api.v1 import institution_pb2
from vnclear_services.host.host import Host
from vnclear_services.market.clock import instant

SEEDS = list(islice(seeds_with_faults(), 6))
# Thin margins and a broker's levels bring calls, suspensions and forced closes into the bursts.
BUSY = """
name: busy
start: 2024-03-04
end: 2024-03-05
prices: {VN30F2403: 1250}
members:
  - id: "001"
    clearing_fund: 10_000_000_000
    terms: {safe: 85%, call: 88%, close: 92%}
    accounts:
      - {id: 001C000001, margin: 260_000_000, positions: {VN30F2403: 10}}
      - {id: 001C000002, margin: 260_000_000, positions: {VN30F2403: -10}}
order_flow:
  - {members: 6, accounts: 18, orders_per_day: 600, every: 30m, path: {2024-03-05: 1150}}
"""


class InSlices(LocalTransport):
    """Takes each slice as it is started, which is one of the orders that gRPC may give."""

    takes_slices = True


@pytest.mark.parametrize("seed", SEEDS[2:])
def test_slices_change_no_row_of_a_random_market(seed):
    rows, ending, slices = journal(seed, InSlices)
    assert slices and (rows, ending) == journal(seed, LocalTransport)[:2]


@pytest.mark.parametrize("seed", SEEDS[:2])
def test_both_transports_give_one_journal_with_faults_and_bursts(seed):
    _, differences, slices = compare(seed)
    assert slices and differences == []


def played(transport_type, text=BUSY, external=(), until=None):
    """Returns the rows of a run, and what reached its external members, in order."""
    plan, rows, mail = load(text)._plan, Rows(list), []
    with closing(transport_type(nodes_for(plan.setup, external))) as transport:
        engine = Engine(plan.setup, plan.script, transport, rows)
        engine.on_outside = lambda envelope: mail.append(envelope) or ()
        engine.advance(until or engine.end)
    return rows, mail


def test_slices_change_no_forced_close_and_no_mail_of_an_external_member():
    external = '  - {id: "000", external: true, terms: {call: 90%}, clearing_fund: 10000000000}\n'
    text = BUSY.replace("members:\n", f"members:\n{external}", 1)
    rows, mail = played(InSlices, text, ["000"])
    assert rows["forced_closes"] and mail
    assert (rows, mail) == played(LocalTransport, text, ["000"])


def test_a_forced_close_that_waits_for_a_price_keeps_its_place_in_a_burst():
    # A close that is too large for the book is tried again each minute, in the same wake as the
    # other members' orders. Member 001 comes first, so it must ask before those orders arrive.
    text = BUSY.replace("260_000_000", "26_000_000_000").replace("10}", "1000}")
    text = text.replace("{safe: 85%, call: 88%, close: 92%}", "{safe: 50%, call: 60%, close: 70%}")
    text = text.replace("600, every: 30m", "8000, largest_order: 2")
    until = instant(date(2024, 3, 4), 9 * 3600 + 10 * 60)
    rows, _ = played(InSlices, text, until=until)
    assert len({time for _, time, *_ in rows["forced_closes"]}) > 1
    assert rows == played(LocalTransport, text, until=until)[0]


def test_a_group_ends_only_where_ids_and_bics_are_in_the_same_order():
    ids = ("001", "002", "003", "004")
    assert groups_of(Node("member", tuple("ABCD"), ids), 4) == [(each,) for each in ids]
    assert groups_of(Node("member", tuple("BADC"), ids), 4) == [ids[:2], ids[2:]]
    assert groups_of(Node("member", tuple("DABC"), ids), 4) == [ids]
    assert groups_of(Node("member", ("A",), ids[:1]), 4) == [ids[:1]]


def tables_of(source):
    return {name: source.table(name) for name in TABLES if name != "run"}


def test_a_service_that_dies_or_hangs_between_slices_loses_and_doubles_nothing(
    tmp_path, monkeypatch
):
    # By the time that the clock is moved to: who fails on the way, and how.
    mishaps = {
        "2024-03-04 11:10": ("exchange", signal.SIGKILL),
        "2024-03-04 14:10": ("clearing_house", signal.SIGKILL),
        "2024-03-05 11:10": ("member", signal.SIGKILL),
        "2024-03-05 18:00": ("clearing_house", signal.SIGSTOP),
    }
    with sandbox_in(tmp_path / "calm", BUSY, transport="local") as sandbox:
        for time in mishaps:
            sandbox.advance(time)
        wanted = tables_of(sandbox)
    start, due = GrpcTransport.start, []

    def with_mishap(transport, node, method, request):
        wait = start(transport, node, method, request)
        if due and node == due[0][0] and getattr(request, "unfinished", False):
            os.kill(transport.processes[node].pid, due.pop()[1])
        return wait

    monkeypatch.setattr(GrpcTransport, "start", with_mishap)
    monkeypatch.setattr("vnclear.serve.server._PATIENCE", 1.5)
    with sandbox_in(tmp_path / "rough", BUSY, transport="grpc") as sandbox:
        for time, mishap in mishaps.items():
            due.append(mishap)
            sandbox.advance(time)
            assert not due
        assert tables_of(sandbox) == wanted
    assert len(wanted["trades"]) > 300


def service_of_1_1_0():
    """Serves a host through the protos that release 1.1.0 had, which know no stream or slice."""
    frozen = (ROOT / "tests/releases/1.1.0/protos.binpb").read_bytes()
    pool, host = descriptor_pool.DescriptorPool(), Host()
    for file in descriptor_pb2.FileDescriptorSet.FromString(frozen).file:
        pool.Add(file)

    def known_then(packed, descriptor):
        message = message_factory.GetMessageClass(descriptor).FromString(packed)
        message.DiscardUnknownFields()
        return message.SerializeToString()

    def handler(method):
        def handle(packed, _):
            request_type = getattr(institution_pb2, method.input_type.name)
            request = request_type.FromString(known_then(packed, method.input_type))
            response = getattr(host, method.name.lower())(request)
            for rows in getattr(response, "rows", ()):
                if rows.table == "trades":
                    # The table had eight columns then: all but `fill_id`.
                    rows.json = json.dumps([row[:8] for row in json.loads(rows.json)]).encode()
            return known_then(response.SerializeToString(), method.output_type)

        return grpc.unary_unary_rpc_method_handler(handle)

    service = pool.FindServiceByName("vnclear_api.v1.InstitutionService")
    methods = {method.name: handler(method) for method in service.methods}
    server = grpc.server(ThreadPoolExecutor(1))
    server.add_generic_rpc_handlers(
        [grpc.method_handlers_generic_handler(service.full_name, methods)]
    )
    port = server.add_insecure_port("127.0.0.1:0")
    server.start()
    return server, f"127.0.0.1:{port}"


@pytest.mark.parametrize("role", ["exchange", "clearing_house"])
def test_a_service_with_the_protos_of_1_1_0_can_still_be_joined(role, monkeypatch):
    logged = []
    monkeypatch.setattr(grpc_transport, "log", lambda *line, **_: logged.append(line))
    text, (server, address) = BUSY.replace("    terms:", "    # "), service_of_1_1_0()
    rows, _ = played(lambda nodes: GrpcTransport(nodes, {role: address}), text)
    server.stop(None)
    wanted = played(LocalTransport, text)[0]
    if role == "clearing_house":
        wanted["trades"] = [(*row[:-1], None) for row in wanted["trades"]]
    assert len(rows["trades"]) > 300 and rows == wanted
    warning = f"service {role} has older protos, and ignores newer scenario keys"
    assert [text for level, _, text in logged if level == "warning"] == [warning]
