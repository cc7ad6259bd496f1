"""However the sandbox is disturbed, its journal ends as an undisturbed one's does."""

import json
import os
import runpy
import signal
import sqlite3
import threading
from contextlib import closing, contextmanager, suppress
from functools import partial
from pathlib import Path
from random import Random

import pytest

import vnclear
from sandbox_support import MARKET, OPEN_ACCOUNT, WITHDRAW, Served, sandbox_in, withdrawal
from support import load
from vnclear import InputError, ServiceError
from vnclear.client import connect
from vnclear.engine.transport import LocalTransport, nodes_for
from vnclear.gateways.admission import Allowance
from vnclear.gateways.folders.gateway import MemberFolders
from vnclear.remote.compose import order, payment
from vnclear.sandbox import intake, saved
from vnclear.sandbox.live import LiveMarket
from vnclear.sandbox.records import Records
from vnclear.store.schema import TABLES
from vnclear.store.store import Store
from vnclear_services.market import value_types

TRADE = {"contract": "VN30F2403", "buyer": "001C000001", "seller": "002P000001"}
SCENARIO = MARKET + "events:\n"
SCENARIO += "".join(
    f"  - { ({'at': f'2024-03-0{day} 13:{n:02d}', 'do': 'trade', 'price': 1250 - n} | TRADE) }\n"
    for day in (4, 5, 6)
    for n in range(3)
).replace("'do'", "'quantity': 1, 'do'")


def dated(text, day):
    return text.replace(":240304", f":{day[2:].replace('-', '')}")


def session():
    """Yields what a member and the operator do over three days."""
    for number, day in enumerate(("2024-03-04", "2024-03-05", "2024-03-06"), 1):
        now = value_types.time(f"{day} 09:10")
        buy = {"account": "001C000001", "contract": "VN30F2403", "side": "buy", "quantity": 2}
        yield "advance", f"{day} 09:10"
        yield "send", payment("VSDALPXX", number, now, "settlement", 90_000_000)
        yield "file", dated(withdrawal(f"F{number}"), day) + OPEN_ACCOUNT
        yield "advance", f"{day} 09:20"
        yield "send", order("VSDALPXX", number, now, buy | {"price": 1249, "type": "LO"})
        yield "inject", {"do": "delay_message", "type": "MT518", "by": "10m"}
        yield (
            "inject",
            buy | {"do": "order", "account": "002P000001", "side": "sell", "price": 1249},
        )
        yield "send", dated(withdrawal(f"G{number}"), day)
    yield "advance", "2024-03-07 12:00"


def outcome(folder):
    """Returns every table, and every file that the member has."""
    with vnclear.open_run(folder) as run:
        tables = {name: run.table(name) for name in TABLES if name != "run"}
    home = folder / "gateway/VSDALPXX"
    files = {str(p.relative_to(home)): p.read_bytes() for p in home.rglob("*") if p.is_file()}
    return tables, files


def play(folder, around=lambda number, step: step()):
    """Goes through the session as a client; returns the member's answers and its mail."""
    answers = []
    with connect(folder, wait=60) as sandbox:
        member = sandbox.member("001")
        actions = {
            "advance": sandbox.advance,
            "send": lambda text: answers.append(member.send(text)),
            "inject": lambda e: sandbox.inject(e["do"], **{k: e[k] for k in e if k != "do"}),
            "file": lambda text: (folder / "gateway/VSDALPXX/send/f.fin").write_bytes(
                text.encode()
            ),
        }
        for number, (action, value) in enumerate(session()):
            around(number, partial(actions[action], value))
        return answers, list(member.receive())


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("calm")
    with sandbox_in(folder, SCENARIO):
        heard = play(folder)
    tables, files = outcome(folder)
    # Each day has three scripted trades and one order, and two withdrawals.
    assert len(tables["trades"]) == 12
    assert sum(row["narrative"] == "IM//001C000001" for row in tables["ledger"]) == 6
    return heard, (tables, files)


@pytest.mark.parametrize(
    ("transport", "sandbox_kills", "service_kills"), [("local", 2, 0), ("grpc", 0, 4)]
)
def test_kill_9_at_seeded_moments(tmp_path, undisturbed, transport, sandbox_kills, service_kills):
    random, folder = Random(transport), tmp_path / "s"
    (tmp_path / "s.yaml").write_text(SCENARIO)
    steps = random.sample(range(len(list(session()))), sandbox_kills + service_kills)

    def kill(number):
        if number in steps[:sandbox_kills]:
            served.kill()
            served.start()
        else:
            newest = {entry["service"]: entry["pid"] for entry in served.logged("service started")}
            with suppress(ProcessLookupError):
                os.kill(newest[sorted(newest)[steps.index(number) % 4]], signal.SIGKILL)

    def around(number, step):
        killer = threading.Timer(random.uniform(0, 0.01), kill, [number])
        if number in steps:
            killer.start()
        step()
        if number in steps:
            killer.join()

    with Served(tmp_path / "s.yaml", folder, "--transport", transport) as served:
        heard = play(folder, around)
    assert (heard, outcome(folder)) == undisturbed
    assert len(served.logged("resumed")) >= sandbox_kills + service_kills // 2
    # A day has eight steps, and its file holds two messages.
    assert max(entry["replayed"] for entry in served.logged("resumed")) <= 8 + 1


def test_a_slice_of_the_soak(tmp_path):
    soak = runpy.run_path(str(Path(__file__).with_name("soak.py")))["soak"]
    kinds = ["hang service", "kill service", "hang sandbox", "kill sandbox"]
    # Each round has a file, and two payments from each of three members. One newcomer pays.
    assert soak(tmp_path, kinds, seed=2) == (dict.fromkeys(kinds, 1), 4 * 7 + 1)


class Death(BaseException):
    """Ends everything, as a kill does."""


class Fuse:
    """Blows at seeded points: service calls, either side of a commit, and file moves."""

    def __init__(self, seed):
        self.random, self.left, self.blown = Random(seed), 5, 0

    def burn(self, by=1.0):
        self.left -= by
        if self.left <= 0:
            self.left, self.blown = self.random.uniform(1, 30), self.blown + 1
            raise Death

    def around(self, function, by=1.0):
        def wrapped(*arguments):
            self.burn(by)
            result = function(*arguments)
            self.burn(by)
            return result

        return wrapped


def test_death_at_many_more_points_inside_the_code(tmp_path, monkeypatch, undisturbed):
    fuse, plan, transaction = Fuse(0), load(SCENARIO)._plan, Records.entry

    @contextmanager
    def entry(records):
        with transaction(records) as opened:
            yield opened
            fuse.burn(3)
        fuse.burn(3)

    monkeypatch.setattr(Records, "entry", entry)
    monkeypatch.setattr(LocalTransport, "start", fuse.around(LocalTransport.start, 0.03))
    monkeypatch.setattr(Path, "rename", fuse.around(Path.rename, 3))
    monkeypatch.setattr(Path, "replace", fuse.around(Path.replace))
    monkeypatch.setattr("vnclear.gateways.folders.gateway._SETTLED", 0)
    steps = list(enumerate(session()))
    while steps:
        store, _ = saved.open_database(tmp_path, None, overwrite=False)
        with closing(store), suppress(Death):
            transport = LocalTransport(nodes_for(plan.setup, ("001", "003")))
            live = LiveMarket(plan, Records(store), transport)
            folders = MemberFolders(tmp_path / "gateway", "001", live, Allowance(1000))
            while steps:
                folders.take()
                number, (action, value) = steps[0]
                if action == "advance":
                    live.advance(value_types.time(value))
                elif action == "send":
                    live.submit("001", intake.message("VSDALPXX", value), str(number))
                elif action == "inject":
                    live.inject(intake.event(plan.setup, json.dumps(value)), str(number))
                else:
                    (tmp_path / "gateway/VSDALPXX/send/f.fin").write_bytes(value.encode())
                if action != "file":
                    folders.give()
                del steps[0]
    assert fuse.blown >= 20
    assert outcome(tmp_path) == undisturbed[1]


def test_a_request_that_breaks_a_service_is_not_applied_and_the_sandbox_goes_on(
    sandbox, monkeypatch
):
    with monkeypatch.context() as patch:
        patch.setattr("vnclear_services.settlement_bank.ledger.Ledger._advise", None)
        with pytest.raises(ServiceError, match="a service failed"):
            sandbox.member("001").send(WITHDRAW)
    assert sandbox.table("messages", reference="WD0001") == []
    ack, _ = sandbox.member("001").send(WITHDRAW)
    assert (ack.type, ack.sequence) == ("ACK", 4) and len(sandbox.table("ledger")) == 1


def test_a_stopped_sandbox_keeps_its_time_and_tokens_and_replays_nothing(tmp_path):
    with sandbox_in(tmp_path) as first:
        first.advance("10:00")
        first.member("001").send(WITHDRAW)
        token = first.member("001").token
    with closing(Store(f"sqlite:///{tmp_path}/run.db")) as store:
        assert saved.read_progress(Records(store).states()).commands == 2
        assert store.about()["status"] == "stopped"
    with sandbox_in(tmp_path) as second:
        assert (second.clock().now, second.member("001").token) == ("2024-03-04 10:00:00", token)
        assert "T98" in second.member("001").send(WITHDRAW)[0].text
    with sandbox_in(tmp_path, overwrite=True) as third:
        assert third.clock().now == "2024-03-04 00:00:00"
        assert os.listdir(tmp_path / "gateway/VSDALPXX/receive") == []


def test_a_sandbox_keeps_the_files_that_it_started_with(tmp_path):
    trades = tmp_path / "trades.csv"
    row = "time,contract,price,quantity,buyer,seller\n2024-03-04 11:00,VN30F2403,1250,%d,%s,%s\n"
    for quantity, to in ((1, "10:00"), (7, "12:00")):
        trades.write_text(row % (quantity, TRADE["buyer"], TRADE["seller"]))
        with sandbox_in(tmp_path / "s", f"{MARKET}files: {{trades: '{trades}'}}") as sandbox:
            sandbox.advance(to)
            played = sandbox.table("trades")
    assert [trade["quantity"] for trade in played] == [1]


def refuses(cause, folder, scenario=MARKET, **settings):
    with pytest.raises(InputError, match=cause), sandbox_in(folder, scenario, **settings):
        pass


def test_what_cannot_be_resumed_is_refused_and_left_alone(tmp_path):
    folder = tmp_path / "s"
    with sandbox_in(folder) as sandbox:
        sandbox.advance("10:00")
        refuses("in use by a running sandbox", folder, overwrite=True)
        refuses("cannot listen", tmp_path / "t", port=int(sandbox.address.split(":")[1]))
        with pytest.raises(InputError, match="in use by a running sandbox"):
            vnclear.run(load(MARKET), out=folder, overwrite=True)
        assert (folder / "sandbox.json").exists()
    refuses("not the scenario that this sandbox started with", folder, SCENARIO)
    refuses("give --rulebook 2022", folder, "rulebook: 2025" + MARKET)
    refuses("another database", folder, db=f"sqlite:///{tmp_path}/other.db")
    with sandbox_in(folder, "rulebook: 2022 # This changes nothing.\n" + MARKET) as sandbox:
        assert sandbox.clock().now == "2024-03-04 10:00:00"

    def change(statement, *values):
        with closing(sqlite3.connect(folder / "run.db")) as database, database:
            database.execute(statement, values)

    change("DELETE FROM messages WHERE seq > 1")
    refuses("a replay does not give the stored journal", folder)
    later = json.dumps({"format": saved.FORMAT + 1, "release": "9.0"}).encode()
    change("UPDATE sandbox_states SET body = ? WHERE name = 'sandbox'", later)
    refuses("saved by vnclear 9.0", folder)
    vnclear.run(load(MARKET), out=tmp_path / "run").close()
    refuses("no sandbox", tmp_path / "run")
