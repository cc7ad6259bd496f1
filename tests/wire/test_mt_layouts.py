"""Every MT layout: what is written is read back, by the fast reader and the checker alike."""

import string
import unicodedata
from datetime import date, datetime
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from vnclear_services.market.clock import at, instant
from vnclear_services.wire.mt import codec, layouts, syntax, text
from vnclear_services.wire.mt.errors import MtError
from vnclear_services.wire.mt.kinds import KINDS, read_price, write_price
from vnclear_services.wire.mt.layout import Group
from vnclear_services.wire.mt.layouts import LAYOUTS

EXAMPLES = Path(__file__).parent / "examples"
NOW = instant(date(2024, 3, 4), at(9, 15))
X = string.ascii_letters + string.digits + " /-?:().,'+_"
MOMENTS = st.datetimes(datetime(2000, 1, 1), datetime(2099, 12, 31))
LINE = st.text(X, min_size=1, max_size=35)


def lines(most):
    return st.lists(LINE.filter(lambda line: line[0] != ":"), min_size=1, max_size=most).map(
        "\r\n".join
    )


def free_text(most):
    return st.text(st.characters(min_codepoint=1, codec="utf-8"), min_size=1, max_size=most).map(
        lambda value: unicodedata.normalize("NFC", value)[:most]
    )


VALUES = {
    "reference": st.text(X.replace("/", ""), min_size=1, max_size=16),
    "line": LINE,
    "lines": lines(4),
    "long_lines": lines(10),
    "name": free_text(14),
    "address": free_text(7),
    "word": st.sampled_from(["TRADE", "INST_COLLAT"]),
    "country": st.just("VN"),
    "account": st.sampled_from(["001C000001", "A1BPXYZ123"]),
    "bank_account": st.sampled_from(["VSDALPXX.C", "VSDSVN06.S"]),
    "bic": st.sampled_from(["VSDALPXX", "VSDSVN06XXX"]),
    "date": MOMENTS.map("{:%Y%m%d}".format),
    "short_date": MOMENTS.map("{:%y%m%d}".format),
    "month_day": MOMENTS.map("{:%m%d}".format),
    "time": MOMENTS.map("{:%Y%m%d%H%M%S}".format),
    "amount": st.integers(1, 10**14 - 1).map(str),
    "balance": st.integers(0, 10**14).map(str),
    "units": st.integers(1, 10**15).map(str),
    "price": st.integers(1, 10**10).map(write_price),
    "mark": st.sampled_from("CD"),
    "number": st.integers(0, 99_999).map(str),
    "instrument": st.sampled_from(
        ["/VN/FPT", "ISIN VN000000FPT1", "ISIN VN000000FPT1\r\n/VN/FPT"],
    ),
}
BY_KIND = {KINDS[name]: values for name, values in VALUES.items()}


def drawn(draw, group):
    values = {}
    for item in group.items:
        if isinstance(item, Group) and item.repeats:
            values[item.repeats] = [drawn(draw, item) for _ in range(draw(st.integers(0, 3)))]
        elif item.optional and draw(st.booleans()):
            continue
        elif isinstance(item, Group):
            values |= drawn(draw, item)
        else:
            for name, kind in (slot for slot in item.slots() if slot[0]):
                choices = st.sampled_from(kind.wanted.split(" or "))
                values[name] = draw(BY_KIND.get(kind, choices))
    return values


def outcome(read, message):
    try:
        return read(message)
    except MtError as fault:
        return fault.code, fault.line


def checked(message):
    first, *others = syntax.parse(message)
    if others:
        raise MtError("H99", "", others[0].line)
    return codec.check(first)


@pytest.mark.parametrize("key", LAYOUTS)
@settings(max_examples=10)
@given(data=st.data())
def test_what_is_written_is_read_back_and_both_readers_agree_on_damage(key, data):
    layout = LAYOUTS[key]
    values = drawn(data.draw, layout.root)
    message = codec.write(layout, values, "VSDALPXX", "VSDSVN06", 1, NOW)
    read = codec.read(message)
    header = read.layout, read.sender, read.receiver, read.is_input
    assert header == (layout, "VSDALPXX", "VSDSVN06", True)
    assert {name: value for name, value in read.values.items() if value is not None} == values
    assert checked(message) == codec.read(message.replace("\r\n", "\n")) == read
    assert layout.read_exact(message, message.index("\n") + 1) == read.values
    random = data.draw(st.randoms(use_true_random=True))
    for _ in range(20):
        place = random.randrange(len(message))
        piece = random.choice([*"09AZ:/-,{} ?", "", "\r\n", "\r\n-", "\r\n:20:", "\n", "\r", "é"])
        damaged = message[:place] + piece + message[place + random.randrange(3) :]
        assert outcome(codec.read, damaged) == outcome(checked, damaged)


def test_the_gateways_messages_are_all_there():
    assert {key[:7] for key in LAYOUTS} == {
        *(
            "103",
            "198",
            "508",
            "518",
            "524",
            "542",
            "544",
            "546",
            "548",
            "900",
            "910",
            "940",
            "950",
        ),
        *(f"598/{n}" for n in (600, 601, 602, 603, 605, 613, 620, 621, 630, 631, 633, 699)),
    }


def without_check(message):
    return message.replace("\r\n", "\n").partition("{CHK:")[0]


def test_the_example_withdrawal_is_read_and_written_to_the_letter():
    example = (EXAMPLES / "withdraw.fin").read_text()
    values = {
        "reference": "WD0001",
        "date": "240304",
        "amount": "50000000",
        "debit": "VSDALPXX.C",
        "credit": "VSDALPXX.R",
        "narrative": "IM//001C000001",
    }
    assert codec.read(example).values == values
    written = codec.write(layouts.PAYMENT, values, "VSDALPXX", "VSDSVN06", 2, NOW)
    assert without_check(written) == without_check(example)
    assert written.count("\n") == written.count("\r\n")


def test_the_example_opening_is_read_and_written_to_the_letter():
    example = (EXAMPLES / "open-account.fin").read_text()
    values = {k: v for k, v in codec.read(example).values.items() if v is not None}
    assert (values["name"], values["address"]) == ("CÔNG TY MẪU", "1 Đường Mẫu")
    written = codec.write(layouts.ACCOUNT_REQUEST, values, "VSDALPXX", "VSDSVN06", 1, NOW)
    assert without_check(written) == without_check(example)


@pytest.mark.parametrize(
    ("plain", "encoded"),
    [
        ("CÔNG", "C?OO?NG"),
        ("phương", "ph?uw??ow?ng"),
        ("Ữ", "?UWX?"),
        ("ăâêđ àáảãạ", "?aw??aa??ee??dd? ?af??as??ar??ax??a\r\nj?"),
        ("/&#%\\@", "?_??_38??_35??_37??_92?(at)"),
    ],
)
def test_vietnamese_text_both_ways(plain, encoded):
    assert text.encode(plain) == text.encode(unicodedata.normalize("NFD", plain)) == encoded
    assert text.decode(encoded) == plain


@given(st.text(":-}{\r\n?_(at)20 ữ@/", max_size=80) | free_text(80))
def test_free_text_comes_back_whole_and_can_neither_start_a_field_nor_end_a_block(plain):
    encoded = text.encode(plain)
    assert text.decode(encoded) == plain
    for line in encoded.split("\r\n"):
        assert len(line) <= 35 and set(line) <= set(X) and not line.startswith((":", "-"))


@pytest.mark.parametrize(
    ("hundredths", "written"), [(125050, "1250,5"), (125000, "1250,"), (5, "0,05")]
)
def test_a_price_has_a_decimal_comma(hundredths, written):
    assert (write_price(hundredths), read_price(written)) == (written, hundredths)
