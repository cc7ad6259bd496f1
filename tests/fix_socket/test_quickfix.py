"""QuickFIX is the outside judge: its engine of the session, and its headers of the dictionary."""

import json
import queue
import re
import shutil
import socket
import subprocess
import threading
import time
from collections import Counter
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from xml.etree import ElementTree

import pytest

from fix_support import Received, framed, order, pairs
from sandbox_support import Served
from support import ROOT, cli
from vnclear import InputError
from vnclear.client import connect
from vnclear.gateways.fix.dictionary import dictionary
from vnclear.gateways.fix.quickfix import write_files
from vnclear.remote.listing import read_listing
from vnclear_services.wire.fix.fields import FIELDS

HEADERS = Path("/usr/include/quickfix")
needs_quickfix = pytest.mark.skipif(
    not (HEADERS.is_dir() and shutil.which("g++")), reason="needs g++ and libquickfix-dev"
)


def standard_places(name):
    """Returns, by group or "" for the body, the names of a FIX 4.4 message's fields in order."""
    places, inside = {"": []}, [""]
    for line in (HEADERS / f"fix44/{name}.h").read_text().splitlines():
        if found := re.search(r"class (\w+): public FIX::Group", line):
            inside.append(found[1])
        elif found := re.search(r"FIELD_SET\(\*this, FIX::(\w+)", line):
            places.setdefault(inside[-1], []).append(found[1])
        elif line.strip() == "};":
            inside.pop()
    return places


@needs_quickfix
def test_the_dictionary_departs_from_the_standard_only_where_it_says_so():
    text, departures = dictionary(), []
    for message in ElementTree.fromstring(text).iter("message"):
        if not (HEADERS / f"fix44/{message.get('name')}.h").exists():
            departures.append(message.get("msgtype"))
            continue
        standard = standard_places(message.get("name"))
        # The group of lines in News goes by two names.
        body = [*standard[""], "LinesOfText"]
        departures += [field.get("name") for field in message if field.get("name") not in body]
        for group in message.iter("group"):
            ours = [field.get("name") for field in group]
            theirs = standard.get(group.get("name")) or standard[f"No{group.get('name')}"]
            assert ours == [name for name in theirs if name in ours] and ours[0] == theirs[0]
    assert departures == ["ContraTrader", "DH", "DI"]
    assert text.count("DEPARTURE:") == len(departures)
    numbers = dict(re.findall(r"int (\w+) = (\d+);", (HEADERS / "FixFieldNumbers.h").read_text()))
    types = re.findall(r"DEFINE_(\w+)\((\w+)\)", (HEADERS / "FixFields.h").read_text())
    known = {(int(numbers[name]), name, type_) for type_, name in types}
    unknown = [n for n, field in FIELDS.items() if (n, field.name, field.type) not in known]
    # QuickFIX has a type of its own for the checksum, and predates the fields of DH and DI.
    assert sorted(unknown) == [10, 2328, 2329, 2332]


def test_settings_are_written_for_one_member_and_replace_nothing_unasked(market, tmp_path):
    with pytest.raises(InputError, match="001, 003"):
        write_files(tmp_path, read_listing(market.folder), None, False)
    with pytest.raises(InputError, match="no sandbox is running"):
        write_files(tmp_path, read_listing(tmp_path), None, False)
    _, settings = write_files(tmp_path, read_listing(market.folder), "003", False)
    members = json.loads((market.folder / "sandbox.json").read_text())["members"]
    with pytest.raises(InputError, match="--overwrite"):
        write_files(tmp_path, read_listing(market.folder), "001", False)
    assert [name for name in members if members[name]["token"] in settings.read_text()] == ["003"]


def test_the_settings_do_not_have_a_session_that_never_stops_and_also_its_times(market, tmp_path):
    text = write_files(tmp_path, read_listing(market.folder), "001", False)[1].read_text()
    # QuickFIX 1.15 needs the times, and 1.16 refuses them beside NonStopSession.
    assert "StartTime=" in text and "EndTime=" in text and "NonStopSession" not in text


class Relay:
    """Stands between the engine and the sandbox, and can lose what the sandbox sends."""

    def __init__(self, port):
        self.target, self.losing, self.lost, self.ends = port, False, queue.Queue(), []
        # Each rewrites the Logon of one of the next connections.
        self.spoilers, self.afterwards = [], lambda: None
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.port = self.listener.getsockname()[1]
        threading.Thread(target=self.accept, daemon=True).start()

    def accept(self):
        with suppress(OSError):
            while near := self.listener.accept()[0]:
                self.afterwards()
                try:
                    far = socket.create_connection(("127.0.0.1", self.target))
                except OSError:
                    near.close()
                    continue
                self.ends += [near, far]
                # QuickFIX sometimes connects, and hangs up before it sends a Logon.
                with suppress(ConnectionError):
                    if self.spoilers and (logon := near.recv(65536)):
                        far.sendall(self.spoilers.pop(0)(logon))
                for ends in ((near, far, False), (far, near, True)):
                    threading.Thread(target=self.carry, args=ends, daemon=True).start()

    def carry(self, source, sink, may_lose):
        with suppress(OSError):
            while data := source.recv(65536):
                self.lost.put(data) if may_lose and self.losing else sink.sendall(data)
        with suppress(OSError):
            sink.shutdown(socket.SHUT_RDWR)

    def lose(self, wanted):
        lost = b""
        while wanted not in lost:
            lost += self.lost.get(timeout=60)

    def cut(self):
        while self.ends:
            with suppress(OSError), self.ends.pop() as end:
                end.shutdown(socket.SHUT_RDWR)

    def close(self):
        self.cut()
        with suppress(OSError), self.listener:
            self.listener.shutdown(socket.SHUT_RDWR)


class Initiator:
    def __init__(self, program, settings):
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        self.process = subprocess.Popen([program, settings], text=True, bufsize=1, **pipes)
        self.lines, self.messages = queue.Queue(), []
        threading.Thread(target=lambda: [*map(self.lines.put, self.process.stdout)]).start()

    def send(self, *texts):
        self.process.stdin.write("".join(f"{text}\n" for text in texts))

    def until(self, *wanted):
        """Reads on to the first line that has all of these."""
        deadline = time.monotonic() + 120
        while True:
            assert time.monotonic() < deadline, f"no line has {wanted}"
            line = self.lines.get(timeout=60).strip().replace("\x01", "|")
            if line.startswith("8="):
                self.messages.append(Received(pairs(line.rstrip("|"))))
            if all(part in line for part in wanted):
                return

    def close(self):
        self.process.kill()
        self.process.wait()


@pytest.fixture(scope="module")
def program(tmp_path_factory):
    built = tmp_path_factory.mktemp("quickfix") / "initiator"
    source = Path(__file__).with_name("initiator.cpp")
    build = ["g++", "-std=c++14", "-w", source, "-o", built, "-lquickfix", "-lpthread"]
    subprocess.run(build, check=True)
    return built


@contextmanager
def relayed(program, settings):
    """Starts an engine with the generated settings, but for a relay in its way."""
    text = settings.read_text()
    port = re.search(r"SocketConnectPort=(\d+)", text)
    with closing(Relay(int(port[1]))) as relay:
        settings.write_text(text.replace(port[0], f"SocketConnectPort={relay.port}"))
        with closing(Initiator(program, settings)) as engine:
            yield engine, relay


def changed(tag, value):
    def spoil(logon):
        fields = dict(pairs(logon.decode().rstrip("\x01").replace("\x01", "|"))[2:-1])
        return framed("|".join(f"{n}={text}" for n, text in (fields | {tag: value}).items()))

    return spoil


@needs_quickfix
def test_quickfix_gets_every_fill_exactly_once_after_five_refused_logons(
    program, own_market, tmp_path
):
    own_market.open(strict=True)
    own_market.operator.advance("10:00")
    _, settings = write_files(tmp_path, read_listing(own_market.folder), "001", False)

    def second_connection(logon):
        first = own_market.connect()
        first.socket.sendall(logon)
        assert first.read()[35] == "A"
        relay.afterwards = first.close
        return logon

    with relayed(program, settings) as (engine, relay):
        engine.until("logon")
        engine.send(order("rests", "1250", 6))
        engine.until("150=0")
        wrong = (554, "wrong"), (52, "20240304-03:00:00"), (34, 1), (56, "VSDSVN06")
        relay.spoilers += [*(changed(*field) for field in wrong), second_connection]
        # The engine's next five numbers are then fills, so any answer that it counts hides one.
        own_market.acceptor.lose_and_cut("001", 5)
        for _ in range(6):
            own_market.operator.member("003").order("003C000001", "VN30F2403", "sell", 1, 1250)
        engine.until("150=F", "14=6")
        engine.send("35=H|11=last")
        engine.until("35=j", "379=last")
    assert relay.spoilers == []
    assert [m[14] for m in engine.messages if m.get(150) == "F"] == list("123456")
    assert "3" not in {m[35] for m in engine.messages}


@needs_quickfix
def test_quickfix_gets_each_report_once_through_a_cut_and_a_kill(program, tmp_path):
    folder, files = tmp_path / "box", tmp_path / "fix"
    guide = (ROOT / "docs/guides/fix.md").read_text(encoding="utf-8")
    first_order = re.search(r"^35=D\|.*", guide, re.MULTILINE)[0]
    with Served("quoted-sandbox", folder, "--transport", "local", "--strict") as served:
        with connect(folder) as sandbox:
            sandbox.advance("10:00")
        assert cli("fix-settings", folder, "--out", files).returncode == 0
        with relayed(program, files / "quickfix.cfg") as (engine, relay):
            trade_through_faults(engine, relay, served, first_order)
        with connect(folder) as sandbox:
            trades = sandbox.table("trades")
    reports = [m for m in engine.messages if m[35] == "8"]
    names = ["first", "cut", *(f"k{n}" for n in range(12)), "down"]
    wanted = [(name, event) for name in names for event in "0F"]
    wanted += [("rests", "0"), ("amended", "5"), ("cancelled", "4"), ("band", "8")]
    assert Counter((m[11], m[150]) for m in reports) == Counter(wanted)
    assert len(trades) == len(names)
    assert {m[11] for m in reports if m.get(43) == "Y"} >= {"cut", "k0"}
    # Every kind of message passed its validation, and the one Reject is the sandbox's.
    assert {m[35] for m in engine.messages} == set("89WXYj3")
    assert [m[49] for m in engine.messages if m[35] == "3"] == ["HNXXVNVX"]


def trade_through_faults(engine, relay, served, first_order):
    engine.until("logon")
    subscribe = "35=V|262=m|263=1|264=0|265=1|267=3|269=0|269=1|269=2|146=1|55=VN30F2403"
    engine.send(subscribe, first_order)
    engine.until("35=X")
    terms = "55=VN30F2403|54=1|60=20240304-03:00:00"
    engine.send(
        order("rests", "1240"),
        f"35=G|41=rests|11=amended|{terms}|38=2.0|40=2|44=1241",
        f"35=F|41=amended|11=cancelled|{terms}",
        f"35=F|41=nothing|11=refused|{terms}",
        order("band", "2000"),
        order("wrong", side=7),
        subscribe,
        "35=H|11=status",
    )
    engine.until("35=j")

    relay.losing = True
    engine.send(order("cut"))
    relay.lose(b"150=F")
    relay.losing = False
    relay.cut()
    engine.until("11=cut", "150=F")

    relay.losing = True
    engine.send(*(order(f"k{n}") for n in range(12)))
    relay.lose(b"11=k0")
    served.kill()
    engine.until("logout")
    engine.send(order("down"))
    relay.losing = False
    served.start()
    engine.until("11=down", "150=F")
    # Whatever was still to come, or to come twice, is ahead of this answer.
    engine.send("35=H|11=last")
    engine.until("35=j", "379=last")
