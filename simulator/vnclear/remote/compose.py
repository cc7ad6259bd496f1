"""Writes a member's payments and orders from values as a user gives them."""

import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any

from vnclear.errors import input_error
from vnclear_services.market import parties, value_types
from vnclear_services.market.clock import day_of
from vnclear_services.wire.fix import codec as fix
from vnclear_services.wire.fix import layouts as fix_layouts
from vnclear_services.wire.mt import codec as mt
from vnclear_services.wire.mt import layouts
from vnclear_services.wire.mt.fields import short_date

# What a payment is for, other than an account's margin: its field 70.
PURPOSES = {"settlement": "CRED", "compensation": "TTDM", "repayment": "REPAY"}


def _read(key: str, form: Callable[[str], Any], value: object) -> Any:
    try:
        return form(str(value))
    except ValueError as error:
        raise input_error(str(error), key=key) from None


def payment_values(bic: str, purpose: str, amount: object) -> dict[str, Any]:
    """Returns the accounts, amount and narrative of a payment in at the bank."""
    if purpose in PURPOSES:
        repays = purpose == "repayment"
        credit = parties.HOUSE_SETTLEMENT if repays else parties.settlement_account(bic)
    else:
        try:
            credit = parties.margin_account(bic, value_types.account(purpose))
        except ValueError as error:
            raise input_error(f"{error}; or one of {', '.join(PURPOSES)}", key="to") from None
    return {
        "amount": _read("amount", value_types.amount, amount),
        "debit": parties.registered_account(bic),
        "credit": credit,
        "narrative": PURPOSES.get(purpose, f"IM//{purpose}"),
    }


def payment(
    bic: str, number: int, now: int, purpose: str, amount: object, reference: str = ""
) -> str:
    values = payment_values(bic, purpose, amount)
    values |= {"reference": reference or f"PAY{number:09d}", "date": short_date(day_of(now))}
    return mt.write(layouts.PAYMENT, values, bic, parties.BANK, number, now)


def order_id(sequence: int) -> str:
    """Returns the id that the order message with this MsgSeqNum has, if the user gives none."""
    return f"ORD{sequence:09d}"


def latest_id(name: str, reports: Iterable[str]) -> str:
    """Returns the id that an order has after the amendments that a day's reports confirm.

    FIX has each change name the last accepted id, and a user may give any that the order has had.
    """
    for text in reports:
        if f"{fix_layouts.SOH}41={name}{fix_layouts.SOH}" in text:
            # An injected fault may have damaged the report.
            with suppress(fix.FixError):
                name = fix.read(text)[1]["id"]
    return name


def _checked_id(text: str) -> str:
    if not re.fullmatch(fix_layouts.ORDER_ID, text):
        raise ValueError("expected up to 64 printable ASCII characters")
    return text


def order(bic: str, sequence: int, now: int, given: dict[str, object]) -> str:
    """Writes a new order or, given `original_id`, an amendment, or without a quantity a cancel."""
    readers: dict[str, Callable[[str], Any]] = {
        "account": value_types.account,
        "counterparty": value_types.account,
        "contract": value_types.contract,
        "side": value_types.choice("buy", "sell"),
        "quantity": value_types.quantity,
        "price": value_types.price,
        "type": value_types.choice(*fix_layouts.ORDER_TYPES),
        "id": _checked_id,
        "original_id": _checked_id,
    }
    values = {k: _read(k, readers[k], value) for k, value in given.items() if value is not None}
    values.setdefault("id", order_id(sequence))
    values["side"] = fix_layouts.BUY if values["side"] == "buy" else fix_layouts.SELL
    if "original_id" in values:
        layout = fix_layouts.AMEND if "quantity" in values else fix_layouts.CANCEL
    else:
        layout, kind = fix_layouts.NEW_ORDER, values.pop("type")
        if ("price" in values) != (kind == "LO"):
            raise input_error("an LO order needs a price, and no other type takes one", key="price")
        values["order_type"], values["time_in_force"] = fix_layouts.ORDER_TYPES[kind]
    time = fix.write_time(now)
    header = {"sender": bic, "receiver": parties.EXCHANGE, "sequence": sequence, "sent": time}
    return fix.write(layout, values | header | {"time": time})
