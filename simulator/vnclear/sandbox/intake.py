"""Checks what comes from outside. The services trust the engine, so nothing else reaches it.

A message that is merely wrong goes through, to earn its NAK or Reject like any other.
"""

import json
import re
import secrets
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from vnclear.errors import input_error
from vnclear_api.v1.documents_pb2 import Document
from vnclear_api.v1.institution_pb2 import Envelope
from vnclear_api.v1.instructions_pb2 import Instruction
from vnclear_services.market import value_types
from vnclear_services.market.parties import BANK, CLEARING_HOUSE, EXCHANGE
from vnclear_services.market.settings.setup import Setup
from vnclear_services.wire.fix.layouts import ORDER_ID
from vnclear_services.wire.mt.codec import find_reference

LARGEST_MESSAGE = 32 * 1024
LARGEST_REQUEST = 1024 * 1024
# The most lines and list entries in a form, and the most messages in a file.
MOST_ENTRIES = 10_000
_MOST_DIFFERENCES = 1000


def _paid(text: str) -> tuple[str, int]:
    """Reads ACCOUNT:DONG."""
    account, _, amount = text.partition(":")
    return value_types.account(account), value_types.money(amount)


def _item(text: str) -> str:
    """Reads what a line of a member's books is about."""
    if text != "cash" and not re.fullmatch("[0-9A-Z]{1,12}", text):
        raise ValueError(f"expected cash, or a contract's or a security's code; found {text!r}")
    return text


def _balance(text: str) -> int:
    """Reads an amount that may be negative."""
    return -value_types.money(text[1:]) if text.startswith("-") else value_types.money(text)


# The forms that a member may send, and to whom.
FORMS = {
    "defaulting_clients": CLEARING_HOUSE,
    "closing_orders": CLEARING_HOUSE,
    "professional_request": CLEARING_HOUSE,
    "transfer_request": CLEARING_HOUSE,
    "transfer_answer": CLEARING_HOUSE,
    "auction_bid": CLEARING_HOUSE,
    "dispute": CLEARING_HOUSE,
    "delivery_list": CLEARING_HOUSE,
    "bond_acquisition": CLEARING_HOUSE,
    "books": CLEARING_HOUSE,
    "proof_request": BANK,
    "balance_enquiry": BANK,
}
FORM_FIELDS: dict[str, Callable[[str], Any]] = {
    **dict.fromkeys(("account", "accounts", "to"), value_types.account),
    **dict.fromkeys(("quantity", "units"), value_types.quantity),
    **dict.fromkeys(("held", "acquired"), value_types.count),
    **dict.fromkeys(("confirmation", "borrowed", "accepted", "cut_to_margin"), value_types.flag),
    "contract": value_types.contract,
    "defaulter": value_types.member,
    "price": lambda text: str(value_types.price(text)),
    "bond": value_types.code,
    "side": value_types.choice("buy", "sell"),
    "amount": value_types.amount,
    "paid": _paid,
    "item": _item,
    "differences": value_types.text,
    "guaranteed_until": lambda text: text and str(value_types.day(text)),
}
_BLOCK_2 = re.compile(r"\{2:(?:I([0-9]{3})([0-9A-Z]{8})?|O([0-9]{3}))")
_FILLING = " \t\r\n$\ufeff\x01\x03\x1a"
# Any block 1 after the end of a block, and a proper one wherever the message before it was cut off.
_BETWEEN_MESSAGES = re.compile(r"(?<=\})[\s$\ufeff\x01\x03]*(?=\{1:)|(?=\{1:F[0-9]{2})")


def field_reader(form: str, field: str) -> Callable[[str], Any]:
    """Returns the function that checks a form's field, given as text."""
    return _balance if (form, field) == ("books", "amount") else FORM_FIELDS[field]


def new_key() -> str:
    return secrets.token_hex(16)


def checked_key(key: str) -> str:
    if not re.fullmatch(r"[ -~]{0,100}", key):
        raise input_error("may hold up to 100 printable ASCII characters", key="key")
    return key


def _fix_tag(text: str, tag: int, pattern: str) -> str:
    found = re.search(f"\x01{tag}=({pattern})\x01", text)
    return found[1] if found else ""


def fix_sequence(text: str) -> int:
    return int(_fix_tag(text, 34, "[0-9]{1,12}") or 0)


def split_messages(text: str) -> list[str]:
    """Cuts a file into its MT messages, however faulty each may be."""
    if text.count("{1:") > MOST_ENTRIES:
        raise input_error(f"a file may hold {MOST_ENTRIES:,} messages")
    pieces = (piece.strip(_FILLING) for piece in _BETWEEN_MESSAGES.split(text))
    return [piece for piece in pieces if piece] or [""]


def check_size(text: str) -> None:
    if (size := len(text.encode(errors="replace"))) > LARGEST_MESSAGE:
        raise input_error(f"a message may have {LARGEST_MESSAGE:,} bytes, and this has {size:,}")


def message(bic: str, text: str) -> Envelope:
    """Addresses a member's MT or FIX text. Its sender is the member, whatever the text says."""
    check_size(text)
    if "\0" in text or not text.strip():
        raise input_error("a message must be text, without NUL, and not empty")
    if text.startswith("8=FIX"):
        label = f"FIX-{_fix_tag(text, 35, '[0-9A-Za-z]{1,2}')}".rstrip("-")
        receiver, reference = EXCHANGE, _fix_tag(text, 11, ORDER_ID)
    else:
        header = _BLOCK_2.search(text)
        label = f"MT{header[1] or header[3]}" if header else "MT"
        receiver = BANK if header and header[2] == BANK else CLEARING_HOUSE
        reference = find_reference(text)
    return Envelope(sender=bic, receiver=receiver, type=label, reference=reference, text=text)


def check_entries(form: str, count: int) -> None:
    """Refuses a form that is too long, before any of its entries is read."""
    most = _MOST_DIFFERENCES if form == "dispute" else MOST_ENTRIES
    if count > most:
        cause = f"may have {most:,} entries, and this has {count:,}"
        raise input_error(cause, key=form[:40])


def form(bic: str, document: Document) -> Envelope:
    name = document.WhichOneof("content")
    if name is None or name not in FORMS:
        raise input_error(f"a member may send only these forms: {', '.join(FORMS)}")
    content = getattr(document, name)
    lists = (value for field, value in content.ListFields() if field.is_repeated)
    check_entries(name, sum(map(len, lists)))
    envelope = Envelope(sender=bic, receiver=FORMS[name], type=name, document=document)
    envelope.DiscardUnknownFields()
    _check_fields(getattr(envelope.document, name), name, name)
    return envelope


def is_map(field: Any) -> bool:
    return bool(field.message_type and field.message_type.GetOptions().map_entry)


def _check_fields(content: Any, form: str, path: str) -> None:
    """Holds each field to the form that a scenario would have to give it."""
    for field in content.DESCRIPTOR.fields:
        value, key = getattr(content, field.name), f"{path}.{field.name}"
        # Books that hold nothing have no lines, and `paid` may come without `accounts`.
        may_be_empty = form == "books" or is_map(field) or getattr(content, "paid", None)
        if field.is_repeated and not value and not may_be_empty:
            raise input_error("must not be empty", key=key)
        if field.message_type and not is_map(field):
            for place, line in enumerate(value):
                _check_fields(line, form, f"{key}[{place}]")
            continue
        read = field_reader(form, field.name)
        try:
            if is_map(field):
                for name, item in value.items():
                    read(f"{name}:{item}")
            elif field.is_repeated:
                value[:] = [read(item) for item in value]
            else:
                setattr(content, field.name, read(str(value)))
        except ValueError as error:
            raise input_error(str(error), key=key) from None


def json_keys(text: str, what: str) -> dict[str, object]:
    """Reads a JSON object. Its numbers stay text, as those of a scenario do."""
    with suppress(ValueError, RecursionError):
        fields = json.loads(text, parse_int=str, parse_float=str)
        if isinstance(fields, dict):
            return fields
    raise input_error(f"expected a JSON object with the {what}'s keys", key=what)


def event(setup: Setup, text: str) -> Instruction:
    """Reads the operator's event, given as JSON."""
    try:
        return event_from(setup, json_keys(text, "event"))
    except (ValueError, RecursionError):
        raise input_error("expected a JSON object with the event's keys", key="event") from None


def event_from(setup: Setup, fields: Mapping[str, object]) -> Instruction:
    """Reads a live event's keys, as strictly as a scenario's."""
    from vnclear.scenario.schema.events import EventError, EventReader
    from vnclear.scenario.schema.source import source_from_data

    try:
        if "at" in fields:
            raise EventError("at", "a live event happens now; advance the clock first")
        return EventReader(setup).read(source_from_data(fields, Path()).tree)
    except EventError as error:
        raise input_error(str(error), key=error.key) from None
