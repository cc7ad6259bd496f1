"""FIX messages, with simplefix as the outside judge."""

from datetime import date

import pytest
import simplefix
from hypothesis import given, settings
from hypothesis import strategies as st

from vnclear_services.market.clock import at, instant
from vnclear_services.wire.fix import codec
from vnclear_services.wire.fix.codec import FixError
from vnclear_services.wire.fix.layouts import LAYOUTS, NEW_ORDER, REJECT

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
@settings(max_examples=12)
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
