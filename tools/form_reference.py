"""Reads what each form of a member, and each of its fields, means from documents.proto."""

import re
from collections.abc import Iterator
from importlib.resources import files

from vnclear.sandbox.intake import is_map
from vnclear_api.v1.documents_pb2 import Document

# What can reach a member that an outside system plays. The other forms pass between institutions,
# or serve the brokers' terms that only simulated members have.
RECEIVED = """
    decision balance_reply settlement_prices rule_notice replacement_notice custody_advice
    transfer_offer accounts_request close_out_request default_notice fund_use_notice fund_call
    deliverable_basket compensation_notice payment_demand client_payment client_moved debt_notice
    auction_invitation auction_result
""".split()  # noqa: SIM905
# Fields that need no comment of their own.
COMMON = {
    "account": "an investor's margin account",
    "contract": "a future's code",
    "bond": "a bond's code",
    "amount": "whole dong",
    "quantity": "contracts",
    "date": "YYYY-MM-DD",
}
_DECLARATION = re.compile(
    r"((?:^ *// .*\n)*) *(?:message (\w+) \{(\})?|.* (\w+) = \d+;|(\}))", re.M
)


def comments() -> dict[str, str]:
    """Returns the comment above each message and field, by a name such as Decision.code."""
    source = (files("vnclear_api.v1") / "documents.proto").read_text(encoding="utf-8")
    found, within = {}, []
    for comment, message, is_empty, field, ends in _DECLARATION.findall(source):
        if ends:
            del within[-1:]
            continue
        found[".".join([*within, message or field])] = " ".join(comment.replace("// ", "").split())
        within += [message] if message and not is_empty else []
    return found


def fields_of(form: str) -> Iterator[tuple[str, str]]:
    """Yields the name and the comment of each of a form's fields, however deeply it is nested."""
    explained = comments()

    def walk(message) -> Iterator[tuple[str, str]]:
        for field in message.fields:
            if field.message_type and not is_map(field):
                yield from walk(field.message_type)
            else:
                yield field.name, explained[field.full_name.removeprefix("vnclear_api.v1.")]

    return walk(Document.DESCRIPTOR.fields_by_name[form].message_type)


def purposes(forms) -> dict[str, str]:
    """Returns what each of these forms is for, without its last full stop."""
    explained, fields = comments(), Document.DESCRIPTOR.fields_by_name
    return {form: explained[fields[form].message_type.name].removesuffix(".") for form in forms}
