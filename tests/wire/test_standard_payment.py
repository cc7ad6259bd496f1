"""The bank takes an MT103 in SWIFT's standard forms, and every NAK says what was allowed."""

import re

import pytest

from sandbox_support import OPEN_ACCOUNT, WITHDRAW, sandbox_in, types
from support import ROOT
from vnclear_services.wire.mt import codec
from vnclear_services.wire.mt.errors import MtError

SHORT = """{1:F01VSDALPXXAXXX0001000001}{2:I103BANKVNVXXXXXN}{4:
:20:PAY1
:23B:CRED
:32A:240304VND50000000,
:50K:VSDALPXX.R
:59:VSDALPXX.C
:70:IM//001C000001
:71A:BEN
-}"""
INSTRUCTED = (":50K", ":33B:VND50001000,\n:50K")


def changed(message, *changes):
    for old, new in changes:
        assert old in message
        message = message.replace(old, new)
    return message


@pytest.mark.parametrize(
    "changes",
    [
        [("BEN", "SHA")],
        [INSTRUCTED, ("BEN", "BEN\n:71F:VND1000,\n:71F:VND0,")],
        [INSTRUCTED, ("BEN", "OUR\n:71G:VND5,")],
        [(":50K:VSDALPXX.R", ":50K:/VSDALPXX.R\nALPHA SECURITIES\nHA NOI")],
        [(":50K:VSDALPXX.R", ":50F:/VSDALPXX.R\n1/ALPHA\n3/VN/HA NOI")],
        [(":59:VSDALPXX.C", ":57A:BANKVNVX\n:59A:/VSDALPXX.C\nVSDSVN06")],
        [
            (":23B:CRED", ":13C:/SNDTIME/1000+0700\n:23B:SPRI\n:23E:SDVA"),
            ("BEN", "BEN\n:72:/REC/X"),
        ],
    ],
)
def test_a_standard_form_means_the_same_as_the_short_one(changes):
    assert codec.read(changed(SHORT, *changes)) == codec.read(SHORT)


def test_the_manuals_standard_payment_moves_its_settled_amount(tmp_path):
    page = (ROOT / "docs/reference/messages.md").read_text(encoding="utf-8")
    payment = re.search(r"\{1:[^\n]*I103BANK.*?-\}", page, re.DOTALL)[0]
    with sandbox_in(tmp_path) as sandbox:
        sandbox.advance("10:00")
        assert types(sandbox.member("001").send(payment)) == ["ACK", "MT910"]
        (entry,) = sandbox.table("ledger")
    assert {"VSDALPXX.R", "VSDALPXX.C", 50_000_000} <= set(entry.values())


@pytest.mark.parametrize(
    ("message", "changes", "reason"),
    [
        (SHORT, [("BEN", "ALL")], "T31 field 71A: expected BEN or OUR or SHA"),
        (SHORT, [("CRED", "CRTS")], "T31 field 23B: expected CRED or SPAY"),
        (SHORT, [("BEN", "BEN\n:71F:VND1,")], "T31 field 71F: needs the amount instructed"),
        (SHORT, [INSTRUCTED, ("BEN", "OUR\n:71F:VND1,")], "T31 field 71F: needs BEN or SHA in 71A"),
        (SHORT, [(":50K", ":33B:USD2000,\n:50K")], "T52 field 33B: expected the currency VND"),
        (SHORT, [(":50K", ":36:1,\n:50K")], "T31 field 36: no exchange rate is needed"),
        (SHORT, [(":70", ":33B:VND1,\n:70")], "T31 field 33B: must come before field 59"),
        (SHORT, [(":70", ":59F:/VSDALPXX.P\n:70")], "T31 field 59F: may be given only once"),
        (SHORT, [("VSDALPXX.R", "ALPHA")], "T31 field 50K: expected a bank account on the first"),
        (SHORT, [("IM//", "A&B ")], "T31 field 70: ampersand is not allowed: use A to Z"),
        (SHORT, [("IM//", "X" * 30)], "T33 field 70: too long, expected up to 4 lines of 1 to 35"),
        (SHORT, [("I103", "I202")], "H30 unknown message type 202, expected 103, 198, 508"),
        (SHORT, [("-}", "-}}")], "H01 a stray closing brace stands outside any block"),
        # The clearing house keeps to the gateway's own layout.
        (WITHDRAW, [("BEN", "SHA")], "T31 field 71A: expected BEN"),
        (
            OPEN_ACCOUNT,
            [(":12:600", ":12:500")],
            "H30 field 12: unknown sub-type, expected 600, 601",
        ),
        (
            OPEN_ACCOUNT,
            [(":TAM", ":TAT")],
            "T31 field 77E: wrong keyword for the sub-type, expected TAM",
        ),
        (OPEN_ACCOUNT, [("INVE//", "INVE//Ô")], "/-?:().,'+_, and Telex keys for accents"),
        (OPEN_ACCOUNT, [("SAFE//", "SAFE/")], "expected :SAFE//, then an account of 10 characters"),
    ],
    ids=range(18),
)
def test_a_nak_says_what_was_allowed(message, changes, reason):
    with pytest.raises(MtError) as caught:
        codec.read(text := changed(message, *changes))
    assert reason in codec.acknowledge(text, "VSDALPXX", 0, caught.value).partition("}}")[0]


def test_a_clients_cash_account_is_a_bank_account():
    message = codec.read(changed(SHORT, ("VSDALPXX.R", "VSDALPXX.T.001C000001")))
    assert message.values["debit"] == "VSDALPXX.T.001C000001"
