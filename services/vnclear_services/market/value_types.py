"""How users write values. Each reader takes text and returns the value or raises ValueError."""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from decimal import ROUND_UP, Context, Decimal
from typing import Annotated, Any

from vnclear_services.market.clock import DAY, HOUR, MINUTE, instant
from vnclear_services.market.products import SHEETS

# An MT amount holds 15 characters, one of them the decimal comma.
LARGEST_AMOUNT = 10**14 - 1
LARGEST_QUANTITY = 10**10
PRODUCTS = tuple(sheet.code for sheet in SHEETS)
ACCOUNT_TYPES = ("individual", "institution", "professional")
KRX_PRODUCTS = {sheet.krx_code: sheet.code for sheet in SHEETS}
KRX_YEARS = "ABCDEFGHJKLMNPQRSTVW"
KRX_MONTHS = "123456789ABC"


def _matching(pattern: str, wanted: str) -> Callable[[str], str]:
    matches = re.compile(pattern, re.ASCII).fullmatch

    def read(text: str) -> str:
        if not matches(text):
            raise ValueError(f"expected {wanted}, found {text[:60]!r}")
        return text

    return read


def _whole(least: int, most: int, wanted: str) -> Callable[[str], int]:
    shape = _matching(r"[-+]?\d(_?\d){0,30}", wanted)

    def read(text: str) -> int:
        value = int(shape(text))
        if not least <= value <= most:
            raise ValueError(f"must be from {least:_} to {most:_}, found {text}")
        return value

    return read


def _decimal(decimals: int, wanted: str, may_be_zero: bool = False) -> Callable[[str], Decimal]:
    shape = _matching(rf"\d(_?\d){{0,9}}(\.\d{{1,{decimals}}}0{{0,12}})?", wanted)

    def read(text: str) -> Decimal:
        value = Decimal(shape(text))
        if not value and not may_be_zero:
            raise ValueError("must be above zero")
        return value

    return read


def choice(*choices: str) -> Callable[[str], str]:
    return _matching("|".join(choices), f"one of {', '.join(choices)}")


_DONG = "whole dong, such as 500_000_000"
amount = _whole(1, LARGEST_AMOUNT, _DONG)
money = _whole(0, LARGEST_AMOUNT, _DONG)
quantity = _whole(1, LARGEST_QUANTITY, "a whole number")
count = _whole(0, LARGEST_AMOUNT, "a whole number")
days = _whole(0, 3650, "a number of days")
signed = _whole(-LARGEST_QUANTITY, LARGEST_QUANTITY, "a whole number")
price = _decimal(2, "a price with at most two decimals, such as 1250.5")
worth = _decimal(2, "a value with at most two decimals, such as 1250.5", may_be_zero=True)
ratio = _decimal(10, "a number, such as 0.25")
account = _matching(r"[0-9A-Z]{3}[A-Z][0-9A-Z]{6}", "an account such as 001C000001")
member = _matching(r"[0-9A-Z]{3}", 'a member id of three digits or capitals, such as "001"')
bic = _matching(r"[0-9A-Z]{8}", "a BIC of eight capitals or digits, such as VSDALPXX")
code = _matching(r"[0-9A-Z]{1,12}", "a code of up to 12 capitals or digits")
reference = _matching(r"[0-9A-Za-z_-]{1,16}", "up to 16 letters, digits, - or _")
tenor = _matching(r"[1-9]\d?[MY]", "a tenor such as 6M or 5Y")
party = _matching(
    r"bank|clearing_house|exchange|[0-9A-Z]{3}|[0-9A-Z]{8}",
    "bank, clearing_house, exchange, a member id or a BIC",
)
product = choice(*PRODUCTS)
account_type = choice(*ACCOUNT_TYPES)
_flag = choice("true", "false", "yes", "no")
_percent = _matching(r"-?\d{1,3}(\.\d{1,6})? ?%", "a rate such as 17% or 2.5%")
_clock = _matching(r"([01]?\d|2[0-3]):[0-5]\d(:[0-5]\d)?", "a time such as 09:15 or 09:15:30")
_pair = _matching(r"[\d_]+ ?: ?[\d_.]+", "a proportion such as 0.2, 20% or 100:20")
_duration = _matching(r"\d{1,6} ?[smhd]", "a duration such as 30s, 15m, 2h or 1d")
_day = _matching(r"20\d\d-\d\d-\d\d", "a date from 2000 to 2099, such as 2024-03-04")


def text(value: str) -> str:
    if "\0" in value or len(value) > 1000:
        raise ValueError("text may hold up to 1,000 characters and no NUL")
    return unicodedata.normalize("NFC", value)


def folded(text: str) -> str:
    """Drops case, accents, spaces and punctuation, so that words can be compared."""
    letters = unicodedata.normalize("NFKD", text.casefold().replace("đ", "d"))
    return "".join(filter(str.isalnum, letters))


def rate(text: str) -> Decimal:
    value = Decimal(_percent(text).rstrip("% ")) / 100
    if value <= -1:
        raise ValueError(f"must be above -100%, found {text}")
    return value


def share(text: str) -> Decimal:
    value = rate(text)
    if not 0 <= value <= 1:
        raise ValueError(f"must be from 0% to 100%, found {text}")
    return value


def proportion(text: str) -> Decimal:
    """Reads what each one held gives: 0.2, 20%, or 100:20 as Vietnamese notices write it."""
    if text.endswith("%"):
        return ratio(f"{rate(text).normalize():f}")
    if ":" not in text:
        return ratio(text)
    held, given = (ratio(side.strip()) for side in _pair(text).split(":"))
    # Rounded up, so that 300 shares at 3:1 bring 100 and not 99.
    return (given / held).quantize(Decimal("1e-15"), ROUND_UP, Context(prec=40)).normalize()


def new_shares(*texts: str) -> Decimal:
    """Adds up the proportions that an event gives, leaving out the empty ones."""
    return sum(map(proportion, filter(None, texts)), Decimal(0))


def day(text: str) -> date:
    _day(text)
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise ValueError(f"{text} is not a day of the calendar") from None


def time_of_day(text: str) -> int:
    hour, minute, second, *_ = *map(int, _clock(text).split(":")), 0
    return hour * HOUR + minute * MINUTE + second


def time(text: str) -> int:
    if len(text) < 12 or text[10] not in " T":
        raise ValueError(f"expected a date and time such as 2024-03-04 09:15, found {text[:60]!r}")
    return instant(day(text[:10]), time_of_day(text[11:].strip()))


def duration(text: str) -> int:
    seconds = int(_duration(text)[:-1]) * {"s": 1, "m": MINUTE, "h": HOUR, "d": DAY}[text[-1]]
    if not 0 < seconds <= 366 * DAY:
        raise ValueError(f"must be from a second to a year, found {text}")
    return seconds


def flag(text: str) -> bool:
    return _flag(text.lower()) in ("true", "yes")


def contract(text: str) -> str:
    """Reads VN30F2507, or its form since May 2025, 41I1F7000. Returns the first."""
    if re.fullmatch(rf"({'|'.join(PRODUCTS)})[0-9][0-9](0[1-9]|1[0-2])", text):
        return text
    if found := re.fullmatch(rf"41({'|'.join(KRX_PRODUCTS)})([{KRX_YEARS}])([1-9ABC])000", text):
        year, month = 20 + KRX_YEARS.index(found[2]), 1 + KRX_MONTHS.index(found[3])
        return f"{KRX_PRODUCTS[found[1]]}{year}{month:02d}"
    raise ValueError(f"expected a contract such as VN30F2403 or 41I1F7000, found {text[:60]!r}")


@dataclass(frozen=True)
class Form:
    """Marks a setting with its reader. The scenario checker calls it; services never do."""

    read: Callable[[str], Any]

    def __get_pydantic_core_schema__(self, _type: Any, _handler: Any) -> Any:
        from pydantic_core import core_schema

        return core_schema.no_info_after_validator_function(self.read, core_schema.str_schema())


Account = Annotated[str, Form(account)]
Amount = Annotated[int, Form(amount)]
Bic = Annotated[str, Form(bic)]
Code = Annotated[str, Form(code)]
ContractCode = Annotated[str, Form(contract)]
Count = Annotated[int, Form(count)]
Day = Annotated[date, Form(day)]
Days = Annotated[int, Form(days)]
Duration = Annotated[int, Form(duration)]
Flag = Annotated[bool, Form(flag)]
MemberId = Annotated[str, Form(member)]
Money = Annotated[int, Form(money)]
Price = Annotated[Decimal, Form(price)]
Worth = Annotated[Decimal, Form(worth)]
ProductCode = Annotated[str, Form(product)]
Quantity = Annotated[int, Form(quantity)]
Rate = Annotated[Decimal, Form(rate)]
Ratio = Annotated[Decimal, Form(ratio)]
Share = Annotated[Decimal, Form(share)]
Signed = Annotated[int, Form(signed)]
Tenor = Annotated[str, Form(tenor)]
Text = Annotated[str, Form(text)]
TimeOfDay = Annotated[int, Form(time_of_day)]
AccountType = Annotated[str, Form(account_type)]
