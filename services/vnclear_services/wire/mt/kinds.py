"""The kinds of value that a layout's slots hold."""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

from vnclear_services.market.money import hundredths, price_text
from vnclear_services.wire.mt import text

CHARACTER = r"[A-Za-z0-9 /?:().,'+_-]"
_CHARACTERS = "A to Z, a to z, digits, space and /-?:().,'+_"
_MONTH_DAY = (
    r"(?:(?:0[1-9]|1[0-2])(?:0[1-9]|1[0-9]|2[0-8])"
    r"|(?:0[13-9]|1[0-2])(?:29|30)|(?:0[13578]|1[02])31)"
)
_SHORT_DATE = rf"(?:[0-9][0-9]{_MONTH_DAY}|(?:[02468][048]|[13579][26])0229)"
_DATE = rf"(?!19000229)(?:19|20){_SHORT_DATE}"
_CODE = "[A-Z0-9]{1,12}"


@dataclass(frozen=True)
class Kind:
    pattern: str
    wanted: str
    code: str = "T31"
    shortest: int = 0
    # Of each line.
    longest: int = 0
    lines: int = 1
    # What to take as this slot's value when looking for the fault in a field.
    loose: str = ".*?"
    # Written after the value, and optional when read: the decimal comma of a whole amount.
    comma: bool = False
    # Between the value and its form on the wire, where the two differ.
    encode: Callable[[str], str] | None = None
    decode: Callable[[str], str] | None = None

    @property
    def free_text(self) -> bool:
        return self.encode is not None

    @property
    def suffix(self) -> str:
        return "(?:,0{0,2})?" if self.comma else ""

    def fault(self, value: str) -> tuple[str, str] | None:
        """Returns the NAK code and the reason if the value is not of this kind."""
        if re.fullmatch(self.pattern + self.suffix, value):
            return None
        lines = value.split("\r\n")
        if CHARACTER in self.pattern and (odd := re.sub(CHARACTER, "", "".join(lines))[:1]):
            name = unicodedata.name(odd, f"character {ord(odd)}").lower()
            telex = ", and Telex keys for accents (C?OO?NG)" * (self.free_text and odd.isalpha())
            return self.code, f"{name} is not allowed: use {_CHARACTERS}{telex}"
        if self.longest and (len(lines) > self.lines or max(map(len, lines)) > self.longest):
            return "T33", f"too long, expected {self.wanted}"
        if 0 < len(value) < self.shortest:
            return "T34", f"too short, expected {self.wanted}"
        return self.code, f"expected {self.wanted}"


def _lines(count: int, free_text: bool) -> Kind:
    pattern = rf"{CHARACTER}{{1,35}}(?:\r\n(?!:){CHARACTER}{{1,35}}){{0,{count - 1}}}"
    encode, decode = (text.encode, text.decode) if free_text else (None, None)
    wanted = f"up to {count} lines of 1 to 35 characters, no later one starting with a colon"
    return Kind(pattern, wanted, longest=35, lines=count, encode=encode, decode=decode)


def _effect(mark: str) -> str:
    """The reversal of a credit takes money out, and that of a debit puts it back."""
    return {"RC": "D", "RD": "C"}.get(mark, mark)


KINDS = {
    "reference": Kind(
        # The first choice is only a quicker way through the usual case.
        rf"(?:[A-Z0-9]{{1,16}}|(?!/)(?:(?!//){CHARACTER}){{1,16}}(?<!/))",
        "a reference of up to 16 characters, with no / at either end and no //",
        longest=16,
    ),
    "line": Kind(rf"{CHARACTER}{{1,35}}", "one line of 1 to 35 characters", longest=35),
    "lines": _lines(4, free_text=False),
    "long_lines": _lines(10, free_text=False),
    "name": _lines(4, free_text=True),
    "address": _lines(2, free_text=True),
    "word": Kind("[A-Z0-9_]{1,16}", "a keyword of up to 16 capitals", longest=16),
    "country": Kind("[A-Z]{2}", "a country code such as VN", loose="[^/]*"),
    "account": Kind(
        "[0-9A-Z]{3}[A-Z][0-9A-Z]{6}",
        "an account of 10 characters such as 001C000001",
        shortest=10,
        longest=10,
    ),
    "bank_account": Kind(
        # The longer form is one client's cash account.
        r"[0-9A-Z]{8}\.(?:T\.[0-9A-Z]{3}[A-Z][0-9A-Z]{6}|[A-Z])",
        "a bank account such as VSDALPXX.C",
        longest=35,
    ),
    "bic": Kind("[0-9A-Z]{8}(?:[0-9A-Z]{3})?", "a BIC of 8 or 11 capitals or digits", "T27"),
    "date": Kind(_DATE, "a date YYYYMMDD", "T38"),
    "short_date": Kind(
        _SHORT_DATE, "a date YYMMDD", "T38", loose="[0-9]{6}(?=[0-9]{4}R?[CD])|[0-9]*+"
    ),
    "month_day": Kind(f"(?:{_MONTH_DAY}|0229)", "a date MMDD", "T38", loose="[0-9]{0,4}+"),
    "time": Kind(
        rf"{_DATE}(?:[01][0-9]|2[0-3])[0-5][0-9][0-5][0-9]", "a time YYYYMMDDHHMMSS", "T38"
    ),
    "currency": Kind("VND", "the currency VND", "T52", loose="[A-Za-z]{0,3}"),
    "amount": Kind(
        "(?=0*[1-9])[0-9]{1,14}",
        "an amount in whole dong above 0, of up to 14 digits and no separators",
        "T40",
        comma=True,
    ),
    "balance": Kind(
        "[0-9]{1,18}",
        "an amount in whole dong, of up to 18 digits and no separators",
        "T40",
        comma=True,
    ),
    "units": Kind("(?=0*[1-9])[0-9]{1,18}", "a whole quantity above 0", "T40", comma=True),
    "price": Kind(
        "[0-9]{1,12}(?:,[0-9]{0,2})?", "a price with a decimal comma, such as 1250,5", "T40"
    ),
    "mark": Kind("R?[CD]", "C, D, RC or RD", loose="[A-Z]{0,2}+", decode=_effect),
    "number": Kind("[0-9]{1,5}", "a number of up to 5 digits", longest=5),
    "instrument": Kind(
        rf"(?:ISIN [A-Z0-9]{{12}}(?:(?:\r\n| )/VN/{_CODE})?|/VN/{_CODE})",
        "ISIN and its 12 characters, or /VN/ and a code, or both",
    ),
}


def kind(name: str) -> Kind:
    """Returns a named kind, or the choice written as A|B."""
    return KINDS.get(name) or Kind(f"(?:{name})", " or ".join(name.split("|")), loose="[^/]*?")


@lru_cache(maxsize=8192)
def write_price(price: int) -> str:
    return price_text(price).rstrip("0").replace(".", ",")


@lru_cache(maxsize=8192)
def read_price(text: str) -> int:
    return hundredths(text.replace(",", ".").rstrip("."))
