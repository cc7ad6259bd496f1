"""No loop dies unseen, listeners and inputs have limits, and what is refused changes nothing."""

import errno
import json
import socket
import sys
import threading
import tracemalloc
from contextlib import ExitStack, closing, suppress
from types import SimpleNamespace
from urllib.parse import urlsplit

import pytest
import sqlalchemy as sa
from hypothesis import given
from hypothesis import strategies as st

from console_support import Http
from fix_support import Engine, order
from sandbox_support import (
    MARKET,
    WITHDRAW,
    Served,
    command,
    sandbox_in,
    trouble,
    types,
    until,
    withdrawal,
)
from support import after, load
from vnclear import InputError, ServiceError, logs
from vnclear.client import connect
from vnclear.gateways.fix.acceptor import FixAcceptor
from vnclear.gateways.folders.gateway import MemberFolders
from vnclear.gateways.http import connections
from vnclear.gateways.http.server import ConsoleServer
from vnclear.remote.listing import read_listing
from vnclear.sandbox import intake, message_files, records, undone
from vnclear.sandbox.clock import LiveClock
from vnclear.serve import loops
from vnclear.serve.monitor import Monitor
from vnclear.serve.server import Settings, serving
from vnclear_api.v1.documents_pb2 import Document


class FullDisk:
    def write(self, _):
        raise OSError(errno.ENOSPC, "No space left on device")


def test_a_log_line_that_cannot_be_written_stops_nothing(tmp_path, monkeypatch):
    def full(*_, **__):
        refused.append(True)
        FullDisk().write("")

    refused = []
    monkeypatch.setattr(sys, "stderr", FullDisk())
    monkeypatch.setattr(logs, "_settings", {"level": 0, "json": False})
    monkeypatch.setattr(logs, "_logger", None)
    with sandbox_in(tmp_path) as sandbox:
        with monkeypatch.context() as patch:
            patch.setattr("vnclear.gateways.folders.gateway._write", full)
            assert types(sandbox.member("001").send(WITHDRAW))[0] == "ACK"
            until(lambda: len(refused) > 1)
        until(lambda: list(tmp_path.glob("gateway/VSDALPXX/receive/*_ACK.fin")))
        until(lambda: not trouble(sandbox.address))


def test_a_running_clock_waits_for_the_database_and_goes_on(sandbox, monkeypatch):
    def full(*_):
        tries.append(True)
        raise ServiceError("the database failed: database or disk is full")

    tries = []
    monkeypatch.setattr("vnclear.sandbox.durable.time", SimpleNamespace(sleep=lambda _: None))
    with monkeypatch.context() as patch:
        patch.setattr(records.Entry, "add_commands", full)
        sandbox.run(60)
        until(lambda: len(tries) > 3)
        assert (sandbox.clock().now, sandbox.clock().speed) == ("2024-03-04 10:00:00", 60)
    until(lambda: sandbox.clock().now > "2024-03-04 10:00:00")


@pytest.mark.parametrize(
    ("name", "owner", "method"),
    [
        ("the clock", LiveClock, "keep_time"),
        ("the monitor", Monitor, "watch"),
        ("the console", ConsoleServer, "run"),
        ("the FIX socket", FixAcceptor, "accept"),
        ("the folder gateway of VSDALPXX", MemberFolders, "watch"),
    ],
)
def test_health_names_a_loop_that_fails_and_the_loop_starts_again(
    tmp_path, monkeypatch, name, owner, method
):
    mended, again, work = threading.Event(), threading.Event(), getattr(owner, method)

    def failing(*arguments):
        if not mended.is_set():
            raise MemoryError
        again.set()
        work(*arguments)

    monkeypatch.setattr(owner, method, failing)
    monkeypatch.setattr(loops, "_PAUSE", 0.01)
    with sandbox_in(tmp_path) as sandbox:
        until(lambda: f"{name} has failed" in trouble(sandbox.address))
        mended.set()
        monkeypatch.setattr(loops, "_PROBATION", 0)
        until(lambda: again.is_set() and not trouble(sandbox.address))


def addresses(folder):
    listing = read_listing(folder)
    found = urlsplit(listing.console_url).netloc, listing.fix_address, listing.address
    return [(host, int(port)) for host, port in (each.split(":") for each in found)]


@pytest.mark.skipif(sys.platform == "win32", reason="it has no limit on open files")
def test_more_silent_connections_than_files_on_each_port_stop_no_other_gateway(tmp_path):
    served = Served("sandbox", tmp_path / "s", "--transport", "local")
    limit = "import resource; resource.setrlimit(resource.RLIMIT_NOFILE, (256, 256))"
    served.command = after(limit, served.command)
    with served, connect(served.folder) as sandbox, ExitStack() as stack:
        sandbox.advance("10:00")
        member = sandbox.member()
        member.status()
        for address in addresses(served.folder):
            for _ in range(280):
                stack.enter_context(socket.create_connection(address))
        assert Http(served.folder, "001")("status")["bic"] == "VSDALPXX"
        with closing(Engine(served.folder)) as engine:
            assert engine.logon()[35] == "A"
            assert engine.ask(order("A"))[0][39] == "0"
        assert types(member.send(WITHDRAW)) == ["ACK", "MT900"]
        (served.folder / "gateway/VSDALPXX/send/a.fin").write_text(withdrawal("FILE"))
        until((served.folder / "gateway/VSDALPXX/archive/a.fin").exists)
    assert "Too many open files" not in served.log.read_text()


def test_every_port_closes_a_connection_that_does_not_speak(tmp_path, monkeypatch):
    monkeypatch.setattr("vnclear.gateways.grpc._GREETING_MILLISECONDS", 500)
    monkeypatch.setattr(connections, "SECONDS_TO_GREET", 0.5)
    monkeypatch.setattr("vnclear.gateways.fix.acceptor._SECONDS_TO_LOG_ON", 0.5)
    with sandbox_in(tmp_path), ExitStack() as stack:
        ports = addresses(tmp_path)
        idlers = [stack.enter_context(socket.create_connection(a, 20)) for a in (*ports, ports[0])]
        idlers[-1].sendall(b"GET / HTTP/1.1\r\nHost: 127.0.0.1\r\nX-Unfinished: ")
        # A call that waits for its answer is not idle.
        assert Http(tmp_path, "001")("mail?after=0&wait=0")["last_sequence"] == 0
        assert Http(tmp_path, "001")("mail?after=0&wait=1")["mail"] == []
        for idler in idlers:
            with suppress(ConnectionResetError):
                while idler.recv(1000):
                    pass


def test_a_key_knows_its_form_whatever_the_order_of_a_map_and_after_a_restart(tmp_path):
    paid = {f"001C{number:06d}": number for number in range(1, 30)}
    form = Document(defaulting_clients={"accounts": ["001C000001"], "paid": paid})
    with sandbox_in(tmp_path) as sandbox:
        first = sandbox.member("001").send(form, key="k")
    # Another process, or release 1.1.0, may have written the map in any order.
    parts = [Document(defaulting_clients={"paid": {name: paid[name]}}) for name in reversed(paid)]
    head = intake.form("VSDALPXX", Document(defaulting_clients={"accounts": ["001C000001"]}))
    body = b"".join(e.SerializeToString() for e in (head, *(type(head)(document=p) for p in parts)))
    database = sa.create_engine(f"sqlite:///{tmp_path}/run.db", poolclass=sa.NullPool)
    with database.begin() as connection:
        connection.execute(records.COMMANDS.update().values(body=body))
    with sandbox_in(tmp_path, strict=True) as sandbox:
        assert sandbox.member("001").send(form, key="k") == first
        form.defaulting_clients.paid["001C000001"] += 1
        with pytest.raises(InputError, match="was used for another request"):
            sandbox.member("001").send(form, key="k")


@given(st.lists(st.integers(1, 40), unique=True), st.lists(st.integers(1, 40)), st.integers(1, 9))
def test_the_search_of_undone_ranges_agrees_with_a_plain_one(numbers, gone, limit):
    ranges = undone.joined((number, number) for number in sorted(set(gone)))
    standing = sorted({*numbers} - {*gone}, reverse=True)
    found = undone.latest_standing(sorted(numbers), ranges, limit)
    assert found == (standing[:limit], len(standing))
    assert {n for n in range(42) if undone.range_of(ranges, n)} == set(gone)


def test_the_journals_queries_do_not_grow_with_restores(tmp_path):
    def queries():
        asked.clear()
        return http("journal?limit=2"), sorted(map(len, asked))

    asked = []
    with serving(load(MARKET)._plan, tmp_path, Settings()) as running, connect(tmp_path) as sandbox:
        http, member = Http(tmp_path, "001"), sandbox.member("001")
        member.send(withdrawal("KEPT"))
        sizes = []

        @sa.event.listens_for(running.store.engine, "before_cursor_execute")
        def note(_, __, statement, *___):
            if threading.current_thread().name.startswith("AnyIO"):
                asked.append(statement)

        for _ in range(6):
            sandbox.save_snapshot("a")
            member.send(WITHDRAW)
            sandbox.restore_snapshot("a")
            sizes.append(queries()[1])
        assert sizes[0] and sizes[0] == sizes[-1]
        journal = http("journal")
        sent = [entry for entry in journal["entries"] if entry["direction"] == "sent"]
        assert [(entry["number"], entry["reference"]) for entry in sent] == [(1, "KEPT")]
        assert [entry["type"] for entry in journal["entries"][-6:]] == ["RESTORED"] * 6
        assert queries()[0]["earlier"] == len(journal["entries"]) - 2


def test_what_is_too_long_is_refused_before_it_is_read(sandbox, monkeypatch):
    member, http = sandbox.member("001"), Http(sandbox.folder, "001")
    (decision,) = member.send(Document(dispute={"differences": ["a"] * 1000}))
    assert decision.type == "decision"
    monkeypatch.setattr(intake, "_check_fields", None)
    monkeypatch.setattr(intake, "message", None)
    monkeypatch.setattr(message_files.json_format, "Parse", None)
    long = {"dispute": {"differences": ["a"] * 200_000}}
    with pytest.raises(InputError, match="may have 1,000 entries, and this has 200,000"):
        member.send(Document(**long))
    with pytest.raises(InputError, match="may have 10,000 entries"):
        member.send(Document(closing_orders={"lines": [{}] * 10_001}))
    for body, cause in (
        (json.dumps(long, separators=(",", ":")), "may have 1,000 entries"),
        (json.dumps({"document": long}, separators=(",", ":")), "may have 1,000 entries"),
        ("8=FIX.4.4|" * 100_000, "may have 32,768 bytes"),
    ):
        reply = http.request("/api/messages", body)
        assert reply.status == 400 and cause in reply.text
    home = sandbox.folder / "gateway/VSDALPXX"
    (home / "send/a.fin").write_text("{1:F01" * 100_000 + "-}")
    until((home / "error/a.fin").exists)
    assert "may hold 10,000 messages" in (home / "error/a.fin.txt").read_text()
    with closing(Engine(sandbox.folder)) as engine:
        engine.logon()
        engine.socket.sendall(b"8=FIX.4.4\x01" * 5000)
        assert "100 messages in a row were garbled" in engine.read()[58]


def test_a_snapshot_passes_through_memory_a_page_at_a_time(tmp_path, monkeypatch):
    monkeypatch.setattr(records, "_ROWS", 20)
    with serving(load(MARKET)._plan, tmp_path, Settings()) as running:
        live, store = running.live, running.store
        # 10 MB of history.
        rows = [(n, "2024-03-04 00:00:00", None, f"{n:020000d}") for n in range(1, 501)]
        store.write({"notes": rows})
        tracemalloc.start()
        try:
            live.save_snapshot("a")
            live.restore_snapshot("a")
            most = tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()
        assert most < 5_000_000
        assert [tuple(row.values()) for row in store.read("notes")] == [row[1:] for row in rows]
        # One that is saved over a longer one keeps none of its pages.
        with store.transaction() as connection:
            connection.exec_driver_sql("DELETE FROM notes")
        live.save_snapshot("a")
        live.restore_snapshot("a")
        assert store.count("notes") == 0


def test_a_member_may_say_what_its_clients_paid_and_name_nobody(sandbox):
    words = "member", "form", sandbox.folder, "--member", "001", "defaulting_clients"
    assert "accepted" in command(*words, "paid=001C000001:5").stdout
    with pytest.raises(InputError, match="accounts: must not be empty"):
        command(*words)


def test_a_failure_to_pay_that_is_refused_leaves_the_member_paying(tmp_path):
    with sandbox_in(tmp_path, MARKET.replace("002P000001", "002C000001")) as sandbox:
        sandbox.advance("10:00")
        terms = {"contract": "VN30F2403", "price": 1250, "quantity": 1}
        sandbox.inject("trade", buyer="002C000001", seller="001C000001", **terms)
        sandbox.inject("settlement_price", contract="VN30F2403", price=1240)
        sandbox.advance("2024-03-05 07:00")
        for name, code in (("002C000009", "UNKNOWN_ACCOUNT"), ("001C000001", "NOT_YOUR_ACCOUNT")):
            (refusal,) = sandbox.inject("fail_to_pay", member="002", clients=["002C000001", name])
            assert refusal.startswith(code)
        sandbox.advance("12:00")
        assert sandbox.table("defaults") == []
        assert not sandbox.inspect("accounts", account="002C000001")[0]["suspended"]
        # 10 points x 100,000
        assert sandbox.inspect("members", member="002")[0]["cash"] == 50_000_000_000 - 1_000_000
