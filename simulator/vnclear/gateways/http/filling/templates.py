"""A filled-in template of everything that a member can send.

A template has keys, such as `account` and `amount`. Each has a default that suits the member.
"""

import json
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache, partial
from importlib.resources import files
from typing import Any

from google.protobuf.json_format import MessageToDict

from vnclear.errors import input_error, nearest
from vnclear.gateways.http.filling.samples import Sender, mt_values
from vnclear.remote import compose
from vnclear.sandbox import intake, message_files
from vnclear.text import words
from vnclear_api.v1.documents_pb2 import Document
from vnclear_services.market import parties, value_types
from vnclear_services.market.bonds import PAR
from vnclear_services.market.clock import digits
from vnclear_services.market.parties import BANK, CLEARING_HOUSE, EXCHANGE
from vnclear_services.wire.fix import layouts as fix_layouts
from vnclear_services.wire.mt import codec as mt
from vnclear_services.wire.mt import layouts
from vnclear_services.wire.mt.errors import MtError
from vnclear_services.wire.mt.fields import write_lines
from vnclear_services.wire.mt.layout import Layout
from vnclear_services.wire.report_layouts import REPORTS

Values = dict[str, Any]
CHOICES = {
    "side": ("buy", "sell"),
    "type": tuple(fix_layouts.ORDER_TYPES),
    "report": tuple(REPORTS),
    "investor": ("DOMIND", "FORIND", "DOMCORP", "FORCORP"),
    "netting": ("NETT", "OMNI"),
    "confirmation": ("false", "true"),
    "borrowed": ("false", "true"),
    "accepted": ("true", "false"),
    "cut_to_margin": ("false", "true"),
}
_READERS: dict[str, Callable[[str], object]] = {
    **{key: value_types.choice(*choices) for key, choices in CHOICES.items()},
    **dict.fromkeys(("account", "trading_account"), value_types.account),
    **dict.fromkeys(("quantity", "units"), value_types.quantity),
    **dict.fromkeys(("code", "bond"), value_types.code),
    "amount": value_types.amount,
    "contract": value_types.contract,
    "name": value_types.text,
}


@dataclass(frozen=True)
class Template:
    name: str
    group: str
    title: str
    # "MT103", "MT598/600", "FIX-D" or "form".
    label: str
    receiver: str
    # Each key, with the name of its default in `Sender.defaults`.
    keys: dict[str, str]
    _write: Callable[[Sender, dict[str, str]], str]

    def defaults(self, sender: Sender) -> dict[str, str]:
        return {key: sender.defaults.get(source, "") for key, source in self.keys.items()}

    def write(self, sender: Sender, given: Mapping[str, str]) -> str:
        for key in given:
            if key not in self.keys:
                hint = nearest(key, list(self.keys)) if self.keys else "it takes none"
                raise input_error(f"unknown key for {self.name}; {hint}", key=key)
        values = self.defaults(sender) | dict(given)
        if values.get("type", "LO") != "LO" and "price" not in given:
            values["price"] = ""
        return self._write(sender, values)


def _keys(source: str) -> dict[str, str]:
    """Reads `account amount=due`: a key takes the default of its own name unless told another."""
    pairs = (word.partition("=") for word in source.split())
    return {key: default or key for key, _, default in pairs}


def _mt(
    group: str,
    name: str,
    title: str,
    layout: Layout,
    keys: str,
    fields: Callable[[Sender, Values], Values],
    receiver: str = CLEARING_HOUSE,
) -> Template:
    def write(sender: Sender, given: dict[str, str]) -> str:
        read = {}
        for key, text in given.items():
            try:
                read[key] = _READERS[key](text)
            except ValueError as error:
                raise input_error(str(error), key=key) from None
        values = {"reference": f"REF{sender.number:09d}", "prepared": digits(sender.now)[:8]}
        filled = mt_values(layout.root, sender, values | fields(sender, read))
        text = mt.write(layout, filled, sender.bic, receiver, sender.number, sender.now)
        try:
            mt.read(text)
        except MtError as fault:
            raise input_error(f"the values do not fit the message: {fault}") from None
        return text

    label = "MT" + "/".join(layout.key.split("/")[:2])
    return Template(name, group, title, label, receiver, _keys(keys), write)


def _payment(purpose: str, sender: Sender, given: Values) -> Values:
    return compose.payment_values(sender.bic, purpose or given["account"], given["amount"])


def _withdrawal(sender: Sender, given: Values) -> Values:
    deposit = _payment("", sender, given)
    return deposit | {"debit": deposit["credit"], "credit": deposit["debit"]}


def _registration(action: str, sender: Sender, given: Values) -> Values:
    investor = given.get("investor", "DOMIND")
    details = {"TA": given.get("trading_account", given["account"])}
    details |= {"NETT": given.get("netting", "NETT"), "TYPE": investor}
    return {
        "action": action,
        "account": given["account"],
        "name": given["name"],
        "id_kind": "IDNO" if investor.endswith("IND") else "CORP",
        "id_number": "000000000",
        "issued": "20200106",
        "address": "THE ADDRESS",
        "details": write_lines(details),
    }


def _securities(terms: Values, sender: Sender, given: Values) -> Values:
    """A bond is counted by its face value."""
    unit, size = ("FAMT", PAR) if "bond" in given else ("UNIT", 1)
    return {
        **given,
        **terms,
        "instrument": f"/VN/{given.get('bond') or given['code']}",
        "unit": unit,
        "units": given["units"] * size,
        "deliverer": sender.bic,
        "other_account": given["account"],
    }


def _netting(sender: Sender, given: Values) -> Values:
    return given | {"instrument": f"/VN/{given['contract']}", "units": given["quantity"]}


def _report(sender: Sender, given: Values) -> Values:
    return given | {"wanted": given["report"]}


def _mt_templates() -> Iterator[Template]:
    cash = partial(_mt, "Cash", layout=layouts.PAYMENT)
    for name, title, purpose, keys in (
        ("deposit", "Deposit cash margin", "", "account amount"),
        ("pay_settlement", "Pay a loss or an invoice", "settlement", "amount=due"),
        ("pay_compensation", "Pay compensation", "compensation", "amount"),
        ("repay", "Repay after a default", "repayment", "amount=owed"),
    ):
        yield cash(name, title, keys=keys, fields=partial(_payment, purpose), receiver=BANK)
    yield cash("withdraw", "Withdraw cash margin", keys="account amount", fields=_withdrawal)

    opening, closing = partial(_registration, "AOPN"), partial(_registration, "ACLS")
    accounts, request, link = (
        partial(_mt, "Accounts"),
        layouts.ACCOUNT_REQUEST,
        layouts.LINK_REQUEST,
    )
    new, linked = "account=new_account name investor netting", "account trading_account name"
    yield accounts("open_account", "Open an account", request, new, opening)
    yield accounts("close_account", "Close an account", request, "account name", closing)
    yield accounts("link_account", "Link a trading account", link, linked, opening)
    yield accounts("unlink_account", "Close a linked trading account", link, linked, closing)
    netting, keys = layouts.NETTING_REQUEST, "account contract quantity"
    yield accounts("net_positions", netting.title, netting, keys, _netting)
    yield accounts("request_report", "Ask for a report", layouts.REPORT_REQUEST, "report", _report)

    securities, held = partial(_mt, "Securities"), "account code units"
    for name, title, source, target in (
        ("block_securities", "Block securities in custody", "AVAL", "COLA"),
        ("release_securities", "Release blocked securities", "COLA", "AVAL"),
    ):
        terms = {"source": source, "target": target, "details": "DERIVATIVES MARGIN"}
        yield securities(name, title, layouts.BLOCK, held, partial(_securities, terms))
    lodged = "account contract=bond_contract bond units=bonds"
    for name, title, keys, movement, condition in (
        ("deposit_securities", "Move blocked securities into margin", held, "COLI", "DLWM"),
        ("withdraw_securities", "Move securities out of margin", held, "COLO", "DLWM"),
        ("lodge_bonds", "Lodge bonds for delivery", lodged, "OWNE", "EXER"),
    ):
        fields = partial(_securities, {"movement": movement, "condition": condition})
        yield securities(name, title, layouts.SECURITIES_REQUEST, keys, fields)


def _order(sender: Sender, given: dict[str, str]) -> str:
    optional = ("price", "counterparty")
    values: Values = {k: v for k, v in given.items() if v or k not in optional}
    return compose.order(sender.bic, sender.fix_sequence, sender.now, values)


def _fix_templates() -> Iterator[Template]:
    order, change = "account contract side quantity price type", "original_id contract side"
    for name, title, layout, keys in (
        ("order", "Enter an order", fix_layouts.NEW_ORDER, f"{order} counterparty"),
        ("amend_order", "Amend an order", fix_layouts.AMEND, f"{change} quantity price"),
        ("cancel_order", "Cancel an order", fix_layouts.CANCEL, change),
    ):
        yield Template(name, "Orders", title, layout.label, EXCHANGE, _keys(keys), _order)


def _form(name: str, sender: Sender, given: dict[str, str]) -> str:
    document = intake.form(sender.bic, message_files.fill_in(name, given)).document
    data = MessageToDict(
        document, preserving_proto_field_name=True, always_print_fields_with_no_presence=True
    )
    return json.dumps(data, indent=2, ensure_ascii=False)


def _form_keys(descriptor: Any) -> Iterator[str]:
    for field in descriptor.fields:
        yield from _form_keys(field.message_type) if field.name == "lines" else [field.name]


def _form_templates() -> Iterator[Template]:
    source = (files("vnclear_api.v1") / "documents.proto").read_text(encoding="utf-8")
    for name, receiver in intake.FORMS.items():
        descriptor: Any = Document.DESCRIPTOR.fields_by_name[name].message_type
        keys = {key: key for key in _form_keys(descriptor)}
        if keys.keys() & {"bond", "guaranteed_until"}:
            bonds = {"contract": "bond_contract", "units": "bonds", "amount": "par_value"}
            keys |= {key: default for key, default in bonds.items() if key in keys}
        if "defaulter" in keys:
            keys |= {"contract": "lot", "price": "lot_price", "quantity": "lot_size"}
        if "accepted" in keys:
            # An answer to an offer: the account is another member's, and would come to ours.
            keys |= {"account": "to", "to": "account"}
        # The first sentence of the message's comment, less its article.
        comment = re.search(rf"((?:^// .*\n)*)message {descriptor.name} ", source, re.MULTILINE)
        about = " ".join(comment[1].replace("//", "").split()) if comment else ""
        title = re.split(r" \(Art|\.(?: |$)", about)[0] or words.spaced(name)
        yield Template(name, "Forms", title, "form", receiver, keys, partial(_form, name))


@cache
def templates() -> dict[str, Template]:
    return {each.name: each for each in (*_mt_templates(), *_fix_templates(), *_form_templates())}


def find_template(name: str) -> Template:
    if name not in templates():
        raise LookupError(f"no template {name[:50]!r}; {nearest(name[:50], list(templates()))}")
    return templates()[name]


def usual_defaults(member: str, accounts: list[str]) -> dict[str, str]:
    """Returns the defaults that need no market. `accounts` are the member's, if any."""
    clients = [account for account in accounts if not parties.is_own(account)]
    account = next(iter(clients or accounts), f"{member}C000001")
    taken, other = set(accounts), "998" if member == "999" else "999"
    numbered = (f"{member}C{number:06d}" for number in range(1, len(accounts) + 2))
    return {
        **{key: choices[0] for key, choices in CHOICES.items()},
        **dict.fromkeys(("account", "accounts"), account),
        **dict.fromkeys(("amount", "due", "owed"), "10000000"),
        **dict.fromkeys(("bonds", "held"), "10000"),
        "new_account": next(each for each in numbered if each not in taken),
        "trading_account": f"{other}C000001",
        "to": f"{other}C000001",
        "defaulter": other,
        "name": "NHÀ ĐẦU TƯ MẪU",
        "differences": f"The POSITION report differs from our books in {account}",
        "item": "cash",
        "quantity": "10",
        "units": "1000",
        "acquired": "0",
        "par_value": "1000000000",
    }
