"""Puts a member's mail into words."""

import json
import re
from typing import Any

from google.protobuf.json_format import MessageToDict
from google.protobuf.message import Message

from vnclear.text.terminal import plain
from vnclear_api.v1.gateway_pb2 import Mail
from vnclear_services.market.parties import Purpose
from vnclear_services.wire.fix import codec as fix
from vnclear_services.wire.fix import layouts as fix_layouts
from vnclear_services.wire.mt import codec as mt
from vnclear_services.wire.mt.errors import MtError

_TELLING = (
    "status side units instrument account bank_account amount narrative level file "
    "quantity contract price filled reason"
)
_EVENTS = {"0": "new", "F": "trade", "5": "amended", "4": "cancelled", "C": "expired"}


def as_data(message: Message) -> dict[str, Any]:
    return MessageToDict(message, preserving_proto_field_name=True)


def nak_reason(text: str) -> str:
    """Returns the code and the reason that a NAK gives."""
    found = re.search(r"\{405:([^}]*)\}", text)
    return found[1] if found else ""


def _read(mail: Mail) -> tuple[str, dict[str, Any]]:
    """Returns a message's title and values. An injected fault may have left it unreadable."""
    try:
        if not mail.type.startswith("FIX"):
            message = mt.read(mail.text)
            return message.layout.title, message.values
        layout, values = fix.read(mail.text)
    except (MtError, fix.FixError):
        return "unreadable", {}
    if layout is fix_layouts.EXECUTION:
        side = "buy" if values["side"] == fix_layouts.BUY else "sell"
        values |= {"status": _EVENTS.get(values["event"], "rejected"), "side": side}
    else:
        values["status"] = None
    return layout.title, values


def refusal(mail: Mail) -> str:
    """Returns the reason if the mail refuses something."""
    if mail.type == "NAK":
        return nak_reason(mail.text)
    if mail.HasField("document"):
        return "" if mail.document.decision.accepted else mail.document.decision.text
    values = _read(mail)[1] if mail.text and mail.type != "ACK" else {}
    # All that a member hears of a deposit for an account that is not its own, or not open.
    purpose, *why = values.get("narrative", "").split("\r\n")
    if mail.type == "MT910" and purpose == Purpose.REFUND:
        return f"refunded: the clearing house could not credit it: {' '.join(why)}".rstrip(": ")
    reason = "" if values.get("status") == "cancelled" else values.get("reason") or ""
    return _on_one_line(reason)


def _on_one_line(value: object) -> str:
    """Joins the lines of a field, of which the first is a reason or a code."""
    return str(value).replace("\r\n", ": ", 1).replace("\r\n", " ")


def gist(mail: Mail) -> str:
    if mail.HasField("file"):
        return mail.file.name
    if mail.HasField("task"):
        return mail.task.text
    if mail.HasField("restored"):
        return f"the market is back at {mail.restored.time}, as in snapshot {mail.restored.name}"
    if mail.type == "transfer_offer":
        offer = mail.document.transfer_offer
        answer = f"transfer_answer account={offer.account} to={offer.to} accepted=true"
        return f"{offer.account} would move to your {offer.to}; to agree, send the form {answer}"
    if mail.type == "auction_invitation":
        asked = mail.document.auction_invitation
        lots = (f"{x.quantity} {x.side} {x.contract}, last at {x.last_price}" for x in asked.lots)
        bid = f"auction_bid defaulter={asked.defaulter} contract=... price=... quantity=..."
        return f"{'; '.join(lots)}; by {asked.closes[11:]}, send the form {bid}"
    if mail.type == "balance_reply":
        return f"available {mail.document.balance_reply.available}"
    if mail.HasField("document"):
        return json.dumps(as_data(mail.document)[mail.type], ensure_ascii=False)
    if mail.type in ("ACK", "NAK"):
        return nak_reason(mail.text) if mail.type == "NAK" else ""
    title, values = _read(mail)
    told = (f"{name} {_on_one_line(values[name])}" for name in _TELLING.split() if values.get(name))
    return f"{title}: {', '.join(told)}".rstrip(": ")


def written(mail: Mail, form: str) -> str:
    """Writes one line ("table"), that and the message ("text"), or a line of JSON."""
    if form == "json":
        return json.dumps(as_data(mail) | {"sequence": mail.sequence}, ensure_ascii=False)
    head = f"{mail.sequence:>4}  {mail.time}  {mail.sender}  {mail.type:<5}  {mail.reference:<15}"
    lines = [f"{head}  {'(undone) ' * mail.undone}{gist(mail)}".rstrip()]
    if form == "text" and mail.text:
        lines += [*mail.text.splitlines(), ""]
    return "\n".join(map(plain, lines))
