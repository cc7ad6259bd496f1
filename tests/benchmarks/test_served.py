"""The benchmarks through a sandbox: over gRPC, over HTTP and in the client."""

from contextlib import closing
from itertools import islice

import grpc
import pytest
from google.protobuf import descriptor_pb2, descriptor_pool, message_factory
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import (
    ProtoReflectionDescriptorDatabase,
)

from console_support import Http
from sandbox_support import MARKET, Served, sandbox_in
from support import ROOT
from vnclear import InputError
from vnclear.client import Sandbox, connect
from vnclear.gateways.admission import CALLS_AT_ONCE
from vnclear_api.v1 import benchmark_pb2 as calls
from vnclear_api.v1 import gateway_pb2
from vnclear_api.v1.benchmark_pb2_grpc import BenchmarkServiceStub
from vnclear_services.host import feed
from vnclear_services.host.channels import OPTIONS, bearer

# With no deals, VNIBOR repeats its last rates. The bond is at par while yields are at its coupon.
VNIBOR = "  vnibor: {history: {2024-03-01: {ON: 3.65%, SW: 3.8%, 2W: 3.9%, 1M: 4.1%, 3M: 4.5%}}}\n"
SCENARIO = f"""{MARKET}
yield_curve: {{1Y: 3%, 10Y: 3%}}
bonds: [{{code: TD2429001, coupon: 3%, maturity: 2029-03-04, listed_amount: 8_000_000_000_000}}]
securities: [{{code: A, price: 10_000}}]
benchmarks:
{VNIBOR}  bond_index: {{}}
  vnfin_lead: {{companies: [{{code: A, shares: 1000, free_float: 50%, trading_value: 1}}]}}
"""
OVERNIGHT, CLEAN, LEAD = "VNIVNDOND=", "HNX.5Y.CLEAN", "VNFINLEAD"
# On 5 March at 4%: the sum is shown in the bundled scenario `benchmarks`.
AT_PAR, AT_FOUR_PERCENT = "100.0000", "95.5502"


@pytest.fixture(scope="module")
def _market(tmp_path_factory):
    with sandbox_in(tmp_path_factory.mktemp("served") / "sandbox", SCENARIO) as connected:
        connected.save_snapshot("start")
        yield connected


@pytest.fixture
def sandbox(_market):
    _market.restore_snapshot("start")
    return _market


@pytest.fixture
def stub(sandbox):
    with grpc.insecure_channel(sandbox.address, OPTIONS) as channel:
        yield BenchmarkServiceStub(channel)


def subscribe(stub, token, **keys):
    stream = stub.Subscribe(calls.SubscribeRequest(**keys), metadata=bearer(token), timeout=60)
    stream.initial_metadata()
    return stream


def take(stream, count):
    return [each.publication for each in islice(stream, count)]


def ending(stream):
    with pytest.raises(grpc.RpcError) as failure:
        list(stream)
    return failure.value.code()


def held_after(publications):
    """Returns what a subscriber holds once it has obeyed each notice."""
    held = []
    for each in publications:
        if each.HasField("restored"):
            held = [old for old in held if old.sequence <= each.restored.undone_after]
        else:
            held.append(each)
    return held


def test_every_way_in_gives_the_rows_of_the_table(sandbox, monkeypatch):
    monkeypatch.setattr(feed, "_PAGE_BYTES", 20_000)
    sandbox.advance("17:00")
    rows = [(row["time"], row["series"], row["value"]) for row in sandbox.table("publications")]
    history = sandbox.member("001").benchmark_history()
    assert [(each.time, each.series, each.value or None) for each in history] == rows
    with closing(sandbox.follow_benchmarks()) as stream:
        assert held_after(islice(stream, len(rows) + 1)) == history

    alpha, paged, polled, token, after = Http(sandbox.folder, "001"), [], [], "", 0
    while token or not paged:
        page = alpha(f"benchmarks/history?page_token={token}")
        paged, token = paged + page["publications"], page["next_page_token"]
    while (page := alpha(f"benchmarks/subscribe?after={after}"))["publications"]:
        polled, after = polled + page["publications"], page["next_after"]
    assert [(each["time"], each["series"], each["value"]) for each in paged] == rows
    assert [each["sequence"] for each in paged] == [each.sequence for each in history]
    assert [each for each in polled if "restored" not in each] == paged

    latest = alpha(f"benchmarks/latest?series={OVERNIGHT}&series={CLEAN}&explain=true")
    assert [each["value"] for each in latest["publications"]] == ["3.65000", AT_PAR]
    assert all(each["detail"]["step"] for each in latest["publications"])
    closes = sandbox.benchmark_history(LEAD, daily=True, first_date="2024-03-04")
    assert [(each.time, each.value) for each in closes] == [("2024-03-04 15:00:00", "1000.00")]


def test_latest_is_the_last_days_value_whichever_day_was_corrected_last(sandbox):
    sandbox.advance("2024-03-05 16:30")
    sandbox.latest_benchmarks()
    sandbox.inject("correct_yield_curve", date="2024-03-05", points={"1Y": "4%", "10Y": "4%"})
    assert [each.value for each in sandbox.latest_benchmarks(CLEAN)] == [AT_FOUR_PERCENT]
    bond = "HNX.BOND.TD2429001"
    sandbox.inject("correct_yield_curve", date="2024-03-04", points={"1Y": "5%", "10Y": "5%"})
    assert sandbox.benchmark_history(bond)[-1].date == "2024-03-04"
    assert [each.date for each in sandbox.latest_benchmarks(bond)] == ["2024-03-05"]


def test_a_restore_is_announced_between_the_two_values_for_one_time(sandbox, stub):
    sandbox.advance("2024-03-05 09:00")
    sandbox.save_snapshot("morning")
    (monday,) = sandbox.latest_benchmarks(CLEAN)
    stream = subscribe(stub, sandbox.token, series=[CLEAN])
    sandbox.inject("yield_curve", points={"1Y": "4%", "10Y": "4%"})
    sandbox.advance("16:00")
    (undone,) = take(stream, 1)
    assert sandbox.latest_benchmarks(CLEAN) == [undone] and undone.value == AT_FOUR_PERCENT
    sandbox.save_snapshot("evening")

    sandbox.restore_snapshot("morning")
    assert sandbox.latest_benchmarks(CLEAN) == sandbox.benchmark_history(CLEAN) == [monday]
    sandbox.advance("16:00")
    notice, second = take(stream, 2)
    assert (notice.restored.snapshot, notice.time) == ("morning", "2024-03-05 09:00:00")
    assert monday.sequence <= notice.restored.undone_after < undone.sequence < notice.sequence
    assert second.time == undone.time and second.value != undone.value
    # One that was away meanwhile hears the same.
    path = f"benchmarks/subscribe?series={CLEAN}&after={undone.sequence}"
    missed = Http(sandbox.folder, "003")(path)["publications"]
    assert [(each["series"], each["value"]) for each in missed] == [
        ("RESTORED", None),
        (CLEAN, second.value),
    ]

    # A snapshot of the other past brings its values back.
    sandbox.restore_snapshot("evening")
    held = held_after([monday, undone, notice, second, *take(stream, 2)])
    assert held == sandbox.benchmark_history(CLEAN)
    assert [each.value for each in held] == [AT_PAR, AT_FOUR_PERCENT]
    stream.cancel()


def test_a_subscriber_built_on_the_last_release_sees_a_notice_and_no_value(sandbox, stub):
    stream = subscribe(stub, sandbox.token, series=[OVERNIGHT])
    sandbox.restore_snapshot("start")
    pool, frozen = descriptor_pool.DescriptorPool(), ROOT / "tests/releases/1.1.0/protos.binpb"
    files = descriptor_pb2.FileDescriptorSet.FromString(frozen.read_bytes()).file
    pool.Add(next(each for each in files if each.name.endswith("/benchmark.proto")))
    kind = pool.FindMessageTypeByName("vnclear_api.v1.SubscribeResponse")
    seen = message_factory.GetMessageClass(kind).FromString(next(stream).SerializeToString())
    assert (seen.publication.series, seen.publication.value) == ("RESTORED", "")
    stream.cancel()


def test_a_history_is_not_pieced_together_from_two_pasts(sandbox, monkeypatch):
    monkeypatch.setattr(feed, "_PAGE_BYTES", 1000)
    alpha = Http(sandbox.folder, "001")
    sandbox.advance("10:00")
    token = alpha("benchmarks/history")["next_page_token"]
    sandbox.restore_snapshot("start")
    sandbox.advance("10:00")
    reply = alpha.request(f"/api/benchmarks/history?page_token={token}")
    assert reply.status == 400 and "a restore has undone" in reply.json["error"]


@pytest.mark.parametrize(
    ("path", "status", "cause"),
    [
        ("latest?series=VNIVNDOND", 404, "no series 'VNIVNDOND'; did you mean 'VNIVNDOND='?"),
        ("history?series=%00", 404, "no series '\\x00'"),
        ("subscribe?series=X&wait=60", 404, "no series 'X'"),
        (f"latest?series={OVERNIGHT}", 404, "nothing is published as 'VNIVNDOND=' yet"),
        ("history?first_date=2024-02-30", 400, "first_date: 2024-02-30 is not a day"),
        ("history?first_date=2024-03-05&last_date=2024-03-04", 400, "is after 2024-03-04"),
        ("history?page_token=x", 400, "page_token: is not one"),
        ("history?page_token=99999999", 400, "page_token: is not one"),
        ("history?from=2024-03-04", 400, "unknown field `from`"),
        ("latest?explain=true&explain=false", 400, "each key of the query once"),
        ("subscribe?after=99999999", 404, "after: must be from 0 to"),
    ],
)
def test_a_bad_request_is_refused_with_its_cause(sandbox, path, status, cause):
    reply = Http(sandbox.folder, "operator").request(f"/api/benchmarks/{path}")
    assert reply.status == status and cause in reply.json["error"]


def test_a_waiting_reader_wakes_for_its_own_series(sandbox):
    alpha = Http(sandbox.folder, "001")
    after = alpha("benchmarks/subscribe")["next_after"]
    path = f"/api/benchmarks/subscribe?series={OVERNIGHT}&after={after}&wait=60"
    with closing(alpha.start(path)) as waiting:
        sandbox.advance("10:00")
        sandbox.advance("15:30")
        assert b'"value":"3.65000"' in waiting.getresponse().read()


def test_the_calls_have_the_tokens_and_the_limits_of_the_others(sandbox, stub):
    for token, cause in ((sandbox.clock_token, "needs a member's token"), ("x", "Bearer TOKEN")):
        with Sandbox(sandbox.address, token) as other, pytest.raises(InputError, match=cause):
            other.latest_benchmarks()
    member = sandbox.member("003")
    mail = member._gateway.Receive(
        gateway_pb2.ReceiveRequest(follow=True), metadata=bearer(member.token), timeout=15
    )
    next(mail)
    streams = [subscribe(stub, member.token) for _ in range(CALLS_AT_ONCE)]
    assert ending(mail) == grpc.StatusCode.CANCELLED
    sandbox.rotate_token("003")
    assert set(map(ending, streams)) == {grpc.StatusCode.UNAUTHENTICATED}
    with grpc.insecure_channel(sandbox.address, OPTIONS) as channel:
        listed = ProtoReflectionDescriptorDatabase(channel).get_services()
    assert "vnclear_api.v1.BenchmarkService" in listed


def test_a_sandbox_without_publishers_says_so(tmp_path):
    with sandbox_in(tmp_path / "sandbox") as sandbox:
        calls = sandbox.latest_benchmarks, sandbox.benchmark_history
        for call in (*calls, lambda: next(sandbox.follow_benchmarks())):
            with pytest.raises(InputError, match="this sandbox has no publishers"):
                call()


def test_a_subscriber_goes_on_after_a_kill_with_services_in_their_own_processes(tmp_path):
    (scenario := tmp_path / "scenario.yaml").write_text(f"{MARKET}benchmarks:\n{VNIBOR}")
    with (
        Served(scenario, tmp_path / "sandbox") as served,
        connect(served.folder, wait=60) as sandbox,
    ):
        stream = sandbox.follow_benchmarks(OVERNIGHT)
        sandbox.advance("15:30")
        sandbox.save_snapshot("monday")
        sandbox.advance("2024-03-05 15:30")
        heard = list(islice(stream, 2))
        served.kill()
        served.start()
        sandbox.restore_snapshot("monday")
        sandbox.advance("2024-03-05 15:30")
        heard += islice(stream, 2)
        served.kill()
        served.start()
        sandbox.advance("2024-03-06 15:30")
        heard.append(next(stream))
        assert [(each.date[-1], each.flag == "restored") for each in heard] == [
            ("4", False),
            ("5", False),
            ("4", True),
            ("5", False),
            ("6", False),
        ]
        assert held_after(heard) == sandbox.benchmark_history(OVERNIGHT)


def test_an_injected_price_beyond_the_daily_limit_is_named(sandbox):
    sandbox.advance("2024-03-04 10:00")
    for price, volume in ((10_700, 5), (9_000, 0), (10_800, 5)):
        sandbox.inject("share_price", code="A", price=price, volume=volume)
    notes = [row["text"] for row in sandbox.table("notes") if "daily limit" in row["text"]]
    assert len(notes) == 1 and "+8.0% from 10000 (HOSE allows 7% a day)" in notes[0]
