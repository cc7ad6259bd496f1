"""FIX messages, with simplefix as the outside judge."""

from datetime import date

import pytest
import simplefix
from hypothesis import given, settings
from hypothesis import strategies as st

from sandbox_support import sandbox_in
from support import small_market, trade
from vnclear_services.market.clock import at, instant
from vnclear_services.market.money import hundredths
from vnclear_services.wire.fix import codec
from vnclear_services.wire.fix.codec import FixError
from vnclear_services.wire.fix.layouts import LAYOUTS, NEW_ORDER, REJECT
from vnclear_services.wire.mt import codec as mt

ORDER = [
    *((35, "D"), (49, "VSDALPXX"), (56, "HNXXVNVX"), (34, "1"), (52, "20240304-02:15:00.000")),
    *((11, "A1"), (1, "001C000001"), (55, "VN30F2403"), (54, "1"), (60, "20240304-02:15:00")),
    *((38, "10"), (40, "2"), (44, "1250.5")),
]


def encoded(pairs):
    """simplefix works out BodyLength and CheckSum."""
    message = simplefix.FixMessage()
    message.append_pair(8, "FIX.4.4")
    for tag, value in pairs:
        message.append_pair(tag, value)
    return message.encode().decode()


@pytest.mark.parametrize("layout", LAYOUTS.values(), ids=LAYOUTS)
@settings(max_examples=8)
@given(data=st.data())
def test_what_is_written_is_what_simplefix_writes_and_is_read_back(layout, data):
    values, pairs = {}, []
    for tag in layout.tags:
        if not tag.optional or data.draw(st.booleans()):
            value = data.draw(st.from_regex(tag.pattern, fullmatch=True))
            # Such a symbol may be a contract's other code, which is read as its first.
            value = f"V{value[1:]}" if tag.number == 55 else value
            values |= {tag.name: value} if tag.name else {}
            pairs.append((tag.number, value))
    text = codec.write(layout, values)
    assert text == encoded(pairs)
    found, read = codec.read(text)
    assert (found, {name: value for name, value in read.items() if value}) == (layout, values)
    # A tag of the user's own takes the message off the fast path.
    assert codec.read(encoded([*pairs, (5001, "x")])) == (layout, read)


def test_fields_may_come_in_any_order_and_lengths_count_bytes():
    layout, values = codec.read(encoded([ORDER[0], (58, "Mẫu"), *ORDER[:0:-1]]))
    assert (layout, values) == codec.read(encoded(ORDER))
    assert (layout, values["price"], values["time_in_force"]) == (NEW_ORDER, "1250.5", None)


@pytest.mark.parametrize("filler", ["~", "ự"])
def test_the_checksum_holds_at_every_length(filler):
    for length in range(1, 700):
        assert codec.read(encoded([*ORDER, (5001, filler * length)]))[0] is NEW_ORDER


def test_a_value_that_looks_like_a_slot_or_like_code_stays_text():
    reason = "<rejected> {values['sender']} %(sent)s \\ \""
    header = {"sender": "VSDALPXX", "receiver": "HNXXVNVX", "sequence": 1}
    values = {**header, "sent": "20240304-02:15:00", "rejected": 7, "reason": reason}
    assert codec.read(codec.write(REJECT, values))[1]["reason"] == reason


def with_checksum(text):
    return f"{text[:-7]}10={sum(text[:-7].encode()) % 256:03d}\x01"


GOOD = encoded(ORDER)
LENGTH = int(GOOD.split("\x01")[1][2:])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (with_checksum(GOOD.replace(f"9={LENGTH}", f"9={LENGTH + 1}")), "BodyLength"),
        (with_checksum(GOOD.replace(f"9={LENGTH}", f"9={LENGTH - 1}")), "BodyLength"),
        (GOOD.replace("38=10", "38=90"), "CheckSum"),
        (GOOD[:-7], "CheckSum"),
        (GOOD[:-1], "CheckSum"),
        (GOOD + GOOD, "BodyLength"),
        (GOOD.replace("4.4", "4.2"), "8=FIX.4.4"),
        (GOOD.replace("A1", "\ud800"), "not text"),
        (encoded([(35, "Z"), *ORDER[1:]]), "MsgType"),
        (encoded(ORDER[:-2]), "tag 40 .OrdType. is missing: give 1 .market., 2 .limit. or K"),
        (encoded([*ORDER, (38, "99")]), "tag 38 .OrderQty. appears too often"),
        (
            with_checksum(GOOD.replace("44=1250.5", "10=123456")),
            "tag 10 .CheckSum. appears too often",
        ),
        (with_checksum(GOOD.replace("44=", "44:")), "not tag=value"),
        (encoded([*ORDER[:-1], (44, "-1")]), "tag 44"),
        (encoded([*ORDER[:-1], (44, "1250.125")]), "tag 44 .Price. must be a price such as 1250.5"),
        (encoded([*ORDER, (58, "x" * 10_000)]), "10,000 characters"),
    ],
    ids=range(16),
)
def test_a_fault_is_named(text, cause):
    with pytest.raises(FixError, match=cause):
        codec.read(text)


def test_no_change_of_one_character_goes_unseen():
    for place, character in enumerate(GOOD):
        with pytest.raises(FixError):
            codec.read(GOOD[:place] + chr(ord(character) ^ 1) + GOOD[place + 1 :])


def test_times_are_in_utc():
    early = instant(date(2025, 1, 1), at(6, 30))
    assert codec.write_time(early) == "20241231-23:30:00"
    assert codec.read_time("20241231-23:30:00.999") == early
    with pytest.raises(FixError):
        codec.read_time("20240230-00:00:00")


def having(**changes):
    return encoded([(tag, changes.get(f"tag{tag}", value)) for tag, value in ORDER])


@pytest.mark.parametrize(
    ("quantity", "price"),
    [("10.0", "1250.50000000000000000"), ("010", "001250.5"), ("10.", "01250.500")],
)
def test_zeros_around_a_number_change_nothing(quantity, price):
    values = codec.read(having(tag38=quantity, tag44=price))[1]
    assert (int(values["quantity"]), hundredths(values["price"])) == (10, 125_050)


@pytest.mark.parametrize("quantity", ["0", "0.0", ".", "1.5", "1e1", "-1", "1,0", "١"])
def test_a_quantity_must_still_be_whole_contracts(quantity):
    with pytest.raises(FixError, match="must be a whole number of contracts"):
        codec.read(having(tag38=quantity))


def test_what_each_field_allows_is_said_in_words_that_fit_a_reject():
    for tag in {tag for layout in LAYOUTS.values() for tag in layout.tags}:
        assert not set(tag.wanted) & set("[]{}|\\") and len(tag.wanted) < 110


def test_a_match_has_the_phase_in_each_side_and_is_still_read_in_its_first_form():
    text = small_market(trade("10:00", 1250)).table("messages", type="FIX-AE")[0]["text"]
    fields = [field.split("=") for field in text.split("\x01")[2:-2]]
    assert [tag for tag, _ in fields[-10:]] == ["60", "552", *["54", "37", "1", "625"] * 2]
    first_form = [*fields[:-9], ("625", "continuous"), *(f for f in fields[-9:] if f[0] != "625")]
    assert codec.read(encoded(first_form))[1] == codec.read(text)[1] | {"sell_session": None}


@pytest.mark.parametrize(
    ("name", "in_mt518"),
    [
        ("A-1_b", "A-1_b"),
        ("6f1c2f0e-8a53-4c1d-9d0e-3b7a5c9e2f41", "OID/1"),
        ("/x//{y}", "OID/1"),
    ],
)
def test_any_order_id_trades_and_an_mt518_gets_one_that_fits(tmp_path, name, in_mt518):
    sell = {"tag49": "VSDGAMXX", "tag1": "003C000001", "tag54": "2"}
    with sandbox_in(tmp_path) as sandbox:
        sandbox.advance("10:00")
        (report,) = sandbox.member("001").send(having(tag11=name, tag38="10.0"))
        sandbox.member("003").send(having(**sell))
        (confirmation,) = sandbox.table("messages", type="MT518", receiver="VSDALPXX")
    assert (report.reference, codec.read(report.text)[1]["id"]) == (name, name)
    assert mt.read(confirmation["text"]).values["buy_order"] == in_mt518
