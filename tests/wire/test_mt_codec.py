"""Headers, NAK codes, acknowledgements, and the faults that other MT parsers have shipped."""

from datetime import date
from pathlib import Path

import mt940
import pytest

from support import play
from vnclear_services.market.clock import at, instant
from vnclear_services.wire.mt import codec, layouts, syntax
from vnclear_services.wire.mt.checker import faults_in
from vnclear_services.wire.mt.errors import MtError

EXAMPLES = Path(__file__).parent / "examples"
PAYMENT, OPENING = (
    (EXAMPLES / name).read_text().replace("\n", "\r\n")
    for name in ("withdraw.fin", "open-account.fin")
)
NOW = instant(date(2024, 3, 4), at(9, 15))
ACK = "{1:F21VSDALPXXAXXX0001000002}{4:{177:20240304 09:15:00}{451:0}}"
ADVICE = (
    "{1:F01BANKVNVXAXXX0001000001}{2:I910VSDSVN06XXXXN}{4:\n:20:A\n:21:B\n:25:VSDALPXX.C\n"
    ":32A:240304VND1,\n:52A:VSDALPXX\n:72:CRED\n-}"
)
STATEMENT = (
    "{1:F01BANKVNVXAXXX0001000001}{2:I940VSDSVN06XXXXN}{4:\n:20:A\n:25:VSDALPXX.C\n:28C:1/1\n"
    ":60F:C241231VND900,\n:61:2412310102C100,NTRFB//C\n:86:CRED\n:62F:C250102VND1000,\n-}"
)


def changed(message, old, new):
    assert old in message
    return message.replace(old, new, 1)


def fields(message):
    return [field[:2] for field in syntax.parse(message)[0].fields]


@pytest.mark.parametrize(
    ("message", "old", "new", "code", "line", "field"),
    [
        (PAYMENT, "{1:F01", "{1:X01", "H01", 1, ""),
        (PAYMENT, "{1:", "1:", "H01", 1, ""),
        (PAYMENT, "0001000002", "001000002", "H01", 1, ""),
        (PAYMENT, "{2:I103VSDSVN06XXXXN}", "", "H25", 1, ""),
        (PAYMENT, "XXXXN", "XXXXQ", "H25", 1, ""),
        (PAYMENT, "I103VSDSVN06XXXXN", f"O103{'0' * 10}VSDALPXXAXXX{'0' * 20}", "H25", 1, ""),
        (PAYMENT, "I103", "I202", "H30", 1, ""),
        (OPENING, ":12:600", ":12:666", "H30", 3, "12"),
        (PAYMENT, "I103VSDSVN06", "I103VSDBETXX", "H50", 1, ""),
        (PAYMENT, "{4:\r\n", "\r\n", "H99", 1, ""),
        (ADVICE, ":52A:VSDALPXX", ":52A:VSDALP", "T27", 6, "52A"),
        (PAYMENT, ":23B:CRED\r\n", "", "T31", 3, "23B"),
        (PAYMENT, ":71A:BEN", ":71A:OUR", "T31", 8, "71A"),
        (PAYMENT, ":71A:BEN", ":71A:BEN\r\n:72:MORE", "T31", 9, "72"),
        (PAYMENT, "\r\n-}", "", "T31", 1, ""),
        (PAYMENT, "WD0001", "WD//01", "T31", 2, "20"),
        (OPENING, ":77E:TAM", ":77E:TAT", "T31", 4, "77E"),
        (OPENING, ":16S:GENL", ":16S:REGDET", "T31", 9, "16S"),
        (OPENING, "C?OO?NG", "CÔNG", "T31", 12, "95Q"),
        (PAYMENT, "WD0001", "W" * 17, "T33", 2, "20"),
        (PAYMENT, "IM//001C000001", "X" * 36, "T33", 7, "70"),
        (PAYMENT, "IM//001C000001", "1\r\n2\r\n3\r\n4\r\n5", "T33", 7, "70"),
        (OPENING, "SAFE//001C000777", "SAFE//001C0007777", "T33", 11, "97A"),
        (OPENING, "SAFE//001C000777", "SAFE//001C00077", "T34", 11, "97A"),
        (PAYMENT, "240304VND", "230229VND", "T38", 4, "32A"),
        (PAYMENT, "240304VND", "20240304VND", "T38", 4, "32A"),
        (OPENING, "20200106", "20200631", "T38", 14, "98A"),
        (STATEMENT, "0102C", "0132C", "T38", 6, "61"),
        (PAYMENT, "50000000,", "50000000,5", "T40", 4, "32A"),
        (PAYMENT, "50000000,", "50.000.000", "T40", 4, "32A"),
        (PAYMENT, "50000000,", "0,", "T40", 4, "32A"),
        (PAYMENT, "50000000,", "-5,", "T40", 4, "32A"),
        (PAYMENT, "50000000,", "1" * 15 + ",", "T40", 4, "32A"),
        (STATEMENT, "C100,", "C1.5", "T40", 6, "61"),
        (PAYMENT, "VND", "USD", "T52", 4, "32A"),
        (PAYMENT, "{TNG:}}", "{TNG:}}\r\n" + PAYMENT, "T98", 10, ""),
    ],
    ids=lambda value: str(value)[:12],
)
def test_each_fault_has_its_code_line_and_field(message, old, new, code, line, field):
    assert faults_in(message) == []
    (fault,) = faults_in(changed(message, old, new))
    assert (fault.code, fault.line, fault.field) == (code, line, field)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("XXXXN", "XXXXU"),
        ("XXXXN", "XXXXU3003"),
        ("XXXXN}", "XXXXN}{3:{108:MINE}{121:0c8c}}"),
        ("{5:{MAC:00000000}{CHK:000000000000}{TNG:}}", ""),
        ("{TNG:}}", "{TNG:}}{S:{SAC:}}\r\n"),
        ("50000000,", "50000000"),
        ("50000000,", "50000000,00"),
        ("{1:", "\ufeff{1:"),
    ],
)
def test_the_allowed_variations_mean_the_same(old, new):
    assert codec.read(changed(PAYMENT, old, new)) == codec.read(PAYMENT)


def test_a_space_that_cannot_be_seen_is_named():
    (fault,) = faults_in(changed(PAYMENT, "CRED", "CRED "))
    assert str(fault) == "field 23B: ends with a space or an empty line"


def test_the_gateway_takes_one_message_of_bounded_length():
    for text, code in ((PAYMENT + OPENING, "H99"), (PAYMENT + " " * 10_000, "T33")):
        with pytest.raises(MtError) as caught:
            codec.read(text)
        assert caught.value.code == code


@pytest.mark.parametrize(
    ("number", "counter"),
    [(1, "0001000001"), (999_999, "0001999999"), (1_000_000, "0002000001")],
)
def test_the_sequence_rolls_into_a_new_session(number, counter):
    values = codec.read(ADVICE).values
    text = codec.write(layouts.CREDIT, values, "VSDSVN06", "VSDALPXX", number, NOW, "VSDSVN06")
    assert text.startswith(
        f"{{1:F01VSDSVN06AXXX{counter}}}{{2:O9100915240304VSDSVN06AXXX{counter}2403040915}}{{4:\r\n"
    )


@pytest.mark.parametrize(("setting", "block_1"), [("false", "VSDSVN06"), ("true", "VSDALPXX")])
def test_a_setting_puts_the_receiver_in_block_1(setting, block_1):
    run = play(f"""
        name: header
        start: 2024-03-04
        end: 2024-03-04
        rules: {{receiver_in_block_1: {setting}}}
        members: [{{id: "001", bic: VSDALPXX}}]
        expect: [{{table: rejections, count: 0}}]
    """)
    # The day opens at 07:00 with the list of instruments.
    first = run.table("messages", receiver="VSDALPXX", type="MT598")[0]["text"]
    assert first.startswith(f"{{1:F01{block_1}AXXX0001000001}}{{2:O5980700240304VSDSVN06AXXX")


def test_an_ack_or_nak_is_followed_by_the_whole_original():
    assert codec.acknowledge(PAYMENT, "VSDALPXX", NOW) == ACK + PAYMENT
    nak = codec.acknowledge(PAYMENT, "VSDALPXX", NOW, MtError("T52", "not {VND}", 4, "32A"))
    assert nak == changed(ACK, "{451:0}", "{451:1}{405:T52 field 32A: not VND}") + PAYMENT
    assert [message.type for message in syntax.parse(nak)] == ["NAK", "103"]
    assert codec.acknowledged_reference(nak) == ""


@pytest.mark.parametrize("ack", [ACK, ACK + "}", changed(ACK, "20240304 09:15:00", "2403040915")])
def test_each_form_of_ack_is_read(ack):
    assert [message.type for message in syntax.parse(ack + PAYMENT)] == ["ACK", "103"]
    assert codec.acknowledged_reference(ack + PAYMENT) == "WD0001"
    assert faults_in(f"{PAYMENT}\n{ack}{PAYMENT}") == []


def test_the_checker_passes_over_a_repeated_original_and_nothing_else():
    assert faults_in(codec.acknowledge("junk", "VSDALPXX", NOW, MtError("H01", "no"))) == []
    assert [fault.code for fault in faults_in(ACK + changed(OPENING, "NEWM", "X"))] == ["T31"]
    assert [fault.code for fault in faults_in(changed(ACK, "0304", "0332"))] == ["T38"]


@pytest.mark.parametrize("line", ["09:15:30 paid", "-fee", "-", "20:20:20"])
def test_a_narrative_line_that_looks_like_a_tag_or_an_end_stays_in_its_field(line):
    message = changed(PAYMENT, "001C000001", f"001C000001\r\n{line}")
    assert fields(message)[5:] == [("70", f"IM//001C000001\n{line}"), ("71A", "BEN")]
    assert codec.read(message).values["narrative"] == f"IM//001C000001\r\n{line}"


@pytest.mark.parametrize("value", ["a}b", "a{b", "a-}b", "a\n}", "{5:{CHK:1}}"])
def test_a_brace_in_a_value_ends_nothing_and_is_refused_by_the_gateway(value):
    message = changed(PAYMENT, "IM//001C000001", value)
    assert fields(message)[5:] == [("70", value), ("71A", "BEN")]
    assert [(fault.code, fault.field) for fault in faults_in(message)] == [("T31", "70")]


def test_fields_inside_77e_are_fields():
    assert fields(OPENING)[2:5] == [("77E", "TAM"), ("16R", "GENL"), ("23G", "NEWM")]


def test_the_same_block_name_at_two_depths():
    message = changed(PAYMENT, "XXXXN}", "XXXXN}{3:{1:A}{2:B}{4:C}{5:D}}")
    assert codec.read(message) == codec.read(PAYMENT)
    nested = changed(OPENING, ":23G:NEWM", ":16R:GENL\r\n:23G:NEWM\r\n:16S:GENL")
    assert [value for tag, value in fields(nested) if tag[:2] == "16"][:4] == ["GENL"] * 4
    assert [(fault.code, fault.line) for fault in faults_in(nested)] == [("T31", 6)]


def test_a_message_without_its_last_line_does_not_swallow_the_next():
    text = PAYMENT.partition("-}")[0] + changed(OPENING, "20200106", "2020")
    assert [(fault.code, fault.line) for fault in faults_in(text)] == [("T31", 1), ("T38", 22)]


def judged(statement):
    transactions = mt940.models.Transactions()
    transactions.parse(statement.partition("{4:")[2].partition("-}")[0])
    return [transaction.data for transaction in transactions]


def test_an_entry_booked_after_new_year_keeps_both_its_dates():
    (entry,) = codec.read(STATEMENT).values["entries"]
    assert (entry["date"], entry["booked"], entry["amount"]) == ("241231", "0102", "100")


def test_the_banks_statement_across_new_year_is_read_alike_by_an_outside_parser():
    run = play("""
        name: new-year
        start: 2024-12-31
        end: 2025-01-02
        members: [{id: "001", cash: 900, accounts: [{id: 001C000001}]}]
        events:
          - {at: 2024-12-31 10:00, do: deposit, account: 001C000001, amount: 100}
          - {at: 2025-01-02 10:00, do: withdraw, account: 001C000001, amount: 30}
        expect: [{table: breaks, count: 0}]
    """)
    texts = [row["text"] for row in run.table("messages", type="MT940")]
    entries = [entry for text in texts if ":25:VSD001XX.C" in text for entry in judged(text)]
    assert [(e["date"], e["entry_date"], e["amount"].amount) for e in entries] == [
        (date(2024, 12, 31), date(2024, 12, 31), 100),
        (date(2025, 1, 2), date(2025, 1, 2), -30),
    ]


@pytest.mark.parametrize(("mark", "sign"), [("C", "C"), ("D", "D"), ("RC", "D"), ("RD", "C")])
def test_a_reversal_has_the_opposite_sign(mark, sign):
    (entry,) = codec.read(changed(STATEMENT, "C100,", f"{mark}100,")).values["entries"]
    assert (entry["sign"], entry["amount"]) == (sign, "100")


def test_a_long_narrative_is_never_cut():
    long = "\n".join(f"line {n} " * 9 for n in range(40))
    message = changed(PAYMENT, "IM//001C000001", long)
    assert fields(message)[5] == ("70", long)
    assert [fault.code for fault in faults_in(message)] == ["T33"]
    values = {k: v for k, v in codec.read(OPENING).values.items() if v} | {"name": "n" * 141}
    written = codec.write(layouts.ACCOUNT_REQUEST, values, "VSDALPXX", "VSDSVN06", 1, NOW)
    assert (written.count("n" * 35), [fault.code for fault in faults_in(written)]) == (4, ["T33"])
