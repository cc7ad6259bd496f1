"""Damaged and hostile messages: no reader stalls, and no service fails."""

import re
import subprocess
import sys
from datetime import date
from pathlib import Path
from random import Random

import pytest

from support import load
from vnclear.engine.engine import Engine
from vnclear.engine.transport import LocalTransport, nodes_for
from vnclear.store.folder import create_store
from vnclear_api.v1.institution_pb2 import Envelope
from vnclear_services.market import parties
from vnclear_services.market.clock import at, instant
from vnclear_services.wire.fix import codec as fix
from vnclear_services.wire.mt import codec as mt

ME = "VSDALPXX"
PAYMENT = (Path(__file__).parent / "examples" / "withdraw.fin").read_text()
# Friday is the bond future's last day.
MARKET = """
    name: fuzz
    start: 2024-09-12
    end: 2024-09-18
    prices: {VN30F2409: 1250, GB05F2409: 104000}
    securities: [{code: FPT, price: 100_000, index_member: true}]
    bonds: [{code: TD1, coupon: 3%, maturity: 2029-03-15, conversion_factors: {GB05F2409: 0.92}}]
    members:
      - id: "001"
        bic: VSDALPXX
        cash: 90_000_000_000
        clearing_fund: 10_000_000_000
        accounts:
          - id: 001C000001
            type: institution
            omnibus: true
            margin: 9_000_000_000
            positions: {GB05F2409: -2, VN30F2409: 5}
            holdings: {FPT: 90_000, TD1: 90_000}
          - {id: 001P000001, margin: 9_000_000_000}
          - {id: 001C000002}
      - id: "002"
        cash: 90_000_000_000
        clearing_fund: 10_000_000_000
        accounts:
          - {id: 002P000001, margin: 9_000_000_000, positions: {GB05F2409: 2, VN30F2409: -5}}
"""
MINE = "account: 001C000001"
ORDER = f"order, {MINE}, contract: VN30F2409, quantity: 2"
EVENTS = [
    "open_account, account: 001C000003, name: Công ty Mẫu",
    f"open_account, {MINE}, trading_account: 009C000001",
    "close_account, account: 001C000002",
    f"deposit, {MINE}, amount: 1000",
    f"withdraw, {MINE}, amount: 1000",
    'repay, member: "001", amount: 1000',
    'pay_compensation, member: "001", amount: 1000',
    'request_report, member: "001", report: POSITION',
    f"net_positions, {MINE}, contract: VN30F2409, quantity: 1",
    f"deposit_securities, {MINE}, code: FPT, units: 100",
    f"withdraw_securities, {MINE}, code: FPT, units: 50",
    f"release_securities, {MINE}, code: FPT, units: 50",
    f"{ORDER}, side: buy, price: 1249, id: A",
    f"amend_order, {MINE}, id: A, price: 1248",
    f"cancel_order, {MINE}, id: A",
    f"{ORDER}, side: sell, price: 1249",
    f"{ORDER}, side: buy, type: MTL",
    f"{ORDER}, side: buy, price: 1250, counterparty: 001P000001",
]
WORDS = [
    *("0", "1", "2", "7", "9" * 12, "9" * 14, "9" * 18, "0.01", "20991231", "19000101", "991231"),
    *("001C000002", "001P000001", "002P000001", "009C000001", "VSD002XX", "VSDSVN06", "BANKVNVX"),
    *("VN30F2412", "VN30F9901", "GB05F2409", "GB10F2409", "TD1", "FPT", "41I1E9000", "X", "C", "S"),
    *("P", "R", "F", "IM", "AT", "SETL", "CRED", "DELI", "TTDM", "IM2VM", "FAMT", "UNIT", "AOPN"),
    *("ACLS", "COLI", "COLO", "OWNE", "EXER", "SPDL", "PHYS", "DRAW", "AVAL", "COLA", "K", "BOND"),
    *("", "é", "}", "//", "\r\n", "\r\n-", "?_0?", "?_55296?", "x" * 35),
]


def engine_for(events, external):
    lines = "".join(f"\n      - {{at: 2024-09-12 10:00, do: {event}}}" for event in events)
    plan = load(MARKET + "    events:" + lines)._plan
    store = create_store(None, None, False)
    transport = LocalTransport(nodes_for(plan.setup, external=external))
    return Engine(plan.setup, plan.script, transport, store), store


@pytest.fixture(scope="module")
def samples():
    """What member 001 sends when it is simulated, by receiver."""
    engine, store = engine_for(EVENTS, ())
    engine.advance(engine.end)
    return [(row["receiver"], row["text"]) for row in store.read("messages", {"sender": ME})]


def mutated(body, random):
    """Swaps words for others that often fit the layout, so that business rules are reached."""
    for _ in range(random.choice([0, 1, 1, 1, 2, 3])):
        word = random.choice(
            list(re.finditer(r"(?<![0-9A-Z])[0-9A-Z]++(?![:=])|(?<=VND)\d+", body))
        )
        same_length = [each for each in WORDS if len(each) == len(word[0])]
        new = random.choice(same_length if same_length and random.random() < 0.5 else WORDS)
        body = body[: word.start()] + new + body[word.end() :]
    return body


def fresh(text, number, random):
    """Returns a mutated message that is no duplicate and, if FIX, has a right length and sum."""
    if text.startswith("8="):
        head, rest = re.split(r"\x0134=\d+\x01", text[text.index("35=") : -7])
        rest = re.sub(r"\x0111=\w+", f"\x0111=N{number}", rest)
        rest = re.sub(r"\x0141=\w+", f"\x0141=N{number - random.randrange(9)}", rest)
        body = f"{head}\x0134={number}\x01{mutated(rest, random)}"
        text = f"8=FIX.4.4\x019={len(body.encode())}\x01{body}"
        return f"{text}10={sum(text.encode()) % 256:03d}\x01"
    head, body = text.split(mt.find_reference(text), 1)
    body, trailer = body.split("-}")
    return f"{head}N{number}{mutated(body, random)}-}}{trailer}"


@pytest.mark.parametrize("seed", range(3))
def test_no_message_from_a_member_breaks_a_service_or_its_books(samples, seed):
    random, number = Random(seed), 0
    engine, store = engine_for([], {"001"})
    for day in (12, 13, 14, 16, 17, 18):
        for time in (at(6), at(8, 50), at(9, 20), at(10, 50), at(14, 35), at(15, 45), at(16, 55)):
            engine.advance(instant(date(2024, 9, day), time))
            for receiver, text in random.choices(samples, k=25):
                number += 1
                if random.random() < 0.03:
                    receiver = random.choice(
                        [parties.BANK, parties.CLEARING_HOUSE, parties.EXCHANGE]
                    )
                engine.submit(
                    Envelope(sender=ME, receiver=receiver, text=fresh(text, number, random))
                )
    # Each close checks the invariants.
    engine.advance(engine.end)
    answers = list(store.read("messages", {"receiver": ME}))
    assert {"ACK", "NAK", "MT598", "MT548", "FIX-8", "FIX-3"} <= {row["type"] for row in answers}
    for row in answers:
        if row["type"] not in ("ACK", "NAK"):
            (fix if row["type"].startswith("FIX") else mt).read(row["text"])


def test_the_gateway_refuses_another_senders_message_and_a_repeat():
    engine, store = engine_for([], {"001"})
    engine.advance(instant(date(2024, 9, 12), at(10)))
    own = PAYMENT.replace("240304", "240912")
    for text in (own.replace("F01VSDALPXX", "F01VSD002XX"), own, own):
        engine.submit(Envelope(sender=ME, receiver=parties.CLEARING_HOUSE, text=text))
    engine.journal.flush()
    assert [row["code"] for row in store.read("rejections")] == ["H98", "T98"]


STALLS = r"""
from vnclear_services.wire.mt import codec, text
from vnclear_services.wire.mt.checker import faults_in

head = "{1:F01BANKVNVXAXXX0001000001}{2:I940VSDSVN06XXXXN}"
entry = head + "{4:\n:20:A\n:25:VSDALPXX.C\n:28C:1/1\n:60F:C241231VND9,\n:61:"
for start in ("", "{1:", head, head + "{3:", head + "{4:", head + "{4:\n", entry):
    for piece in (" ", "\n", "{", "{a}", "1", "NTRF//", "\n:20:", "\n{1:F01", "?_1"):
        hostile = start + piece * (200_000 // len(piece)) + "\n-}"
        assert faults_in(hostile)
        codec.find_reference(hostile)
        text.decode(hostile)
"""


def test_no_long_run_of_anything_stalls_the_mt_reader():
    """A reader that went over the text again for each character would need minutes for each."""
    assert subprocess.run([sys.executable, "-c", STALLS], timeout=120).returncode == 0
