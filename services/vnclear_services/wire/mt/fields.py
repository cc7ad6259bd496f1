"""Values that several layouts write in the same way."""

import re
from datetime import date
from functools import lru_cache

from vnclear_services.market.bonds import PAR
from vnclear_services.market.reasons import Reason, Refusal
from vnclear_services.market.reference import Market
from vnclear_services.wire.mt.layout import Values


@lru_cache(maxsize=8)
def short_date(day: date) -> str:
    return day.strftime("%y%m%d")


def read_short_date(text: str) -> date:
    return date(2000 + int(text[:2]), int(text[2:4]), int(text[4:]))


def read_instrument(text: str, market: Market, day: date) -> str:
    """Returns the code in a field 35B."""
    _, named, code = text.rpartition("/VN/")
    return code if named else market.code_for_isin(text[5:], day)


def write_holding(code: str, units: int, market: Market) -> Values:
    """Returns 35B and 36B. Bonds are counted by face value, assumed to be in dong."""
    if code in market.bonds:
        return {"instrument": f"/VN/{code}", "unit": "FAMT", "units": units * PAR}
    return {"instrument": f"/VN/{code}", "unit": "UNIT", "units": units}


def read_holding(values: Values, market: Market, day: date) -> tuple[str, int]:
    """Returns the code and the number of units in 35B and 36B."""
    code, units = read_instrument(values["instrument"], market, day), int(values["units"])
    if values["unit"] == "UNIT":
        return code, units
    if units % PAR or code in market.securities:
        raise Refusal(Reason.WRONG_QUANTITY, f"FAMT counts whole bonds of {PAR:,}")
    return code, units // PAR


def write_lines(items: dict[str, object], separator: str = "//") -> str:
    return "\r\n".join(f"{key}{separator}{value}" for key, value in items.items())


def read_lines(text: str, separator: str = "//") -> dict[str, str]:
    """Reads lines such as NETT//OMNI."""
    return {key: value for key, _, value in (x.partition(separator) for x in text.split("\r\n"))}


def narrative(text: str) -> tuple[str, str]:
    """Splits a field 70 or 72 such as IM//001C000001 into its code and its subject."""
    code, _, subject = text.split("\r\n")[0].strip().partition("//")
    return code, subject


def check_one_account(text: str, member: str) -> None:
    """Refuses a member's field 70 that is about one account and names another too.

    Art. 10.1.a and 11.2 want the amount of each account. No form for listing them is public, so
    each account takes a message of its own (assumed).
    """
    upper = text.upper()
    if not narrative(text)[1] and "IM//" not in upper:
        return
    # After IM// anything is an account. Elsewhere one needs a digit, to tell it from a word.
    start = rf"(?<![0-9])(?:{member}[A-Z]|[0-9]{{3}}[CFP])"
    account = rf"(?<=IM//)[0-9A-Z]{{10}}|{start}(?=[A-Z]{{0,5}}[0-9])[0-9A-Z]{{6}}"
    # The end of a line may part two names, or fall inside one.
    if len({*re.findall(account, upper), *re.findall(account, upper.replace("\r\n", ""))}) > 1:
        raise Refusal(Reason.WRONG_NARRATIVE, field="70", must="name one account")
