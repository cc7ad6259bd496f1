"""Explains a message field by field, from its layout. A malformed one, as far as it goes."""

import json
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

from vnclear.text import glossary, words
from vnclear_services.market.parties import kind_of
from vnclear_services.wire.fix import codec as fix_codec
from vnclear_services.wire.fix import layouts as fix
from vnclear_services.wire.mt import codec, syntax
from vnclear_services.wire.mt import text as free_text
from vnclear_services.wire.mt.errors import NAK_CODES, MtError
from vnclear_services.wire.mt.kinds import KINDS, Kind
from vnclear_services.wire.mt.layout import Group, Layout, Line
from vnclear_services.wire.mt.layouts import LAYOUTS, PAYMENT
from vnclear_services.wire.mt.standard_payment import MEANINGS

Namer = Callable[[str], str]
_KIND_NAMES = {kind: name for name, kind in KINDS.items()}
_TYPE = re.compile(r"\{2:[IO]([0-9]{3})")
_BLOCK = re.compile(r"\{([1235]):((?:[^{}]|\{[^{}]*\})*)\}")
_FIELD = re.compile(r"^:([0-9]{2}[A-Z]?):(.*?)(?=\n:[0-9]{2}[A-Z]?:|\n-\}|\Z)", re.M | re.S)
_ANSWER = re.compile(r"\{(177|451|405):([^{}]*)\}")
_BLOCKS = {
    "1": "Basic header: address, session and sequence",
    "2": "Application header: direction, type and other party",
    "3": "User header",
    "5": "Trailer",
}
_MOST_FIELDS = 300
_DONG = ("amount", "due", "balance", "pay", "receive")


class Field(NamedTuple):
    tag: str
    value: str
    meaning: str
    # The value in plain words, where they add something.
    reading: str = ""
    wrong: bool = False


@dataclass
class Explanation:
    title: str
    # The few values that tell this message from others of its type.
    gist: str = ""
    fields: list[Field] = field(default_factory=list)
    # Why a receiver cannot take it.
    fault: str = ""


def explain_message(label: str, text: str, name: Namer) -> Explanation:
    if label.startswith("FIX"):
        result = _fix(label, text, name)
    elif label in ("ACK", "NAK"):
        result = _acknowledgement(label, text)
    else:
        result = _mt(text, name)
    return _shortened(result)


def explain_document(kind: str, text: str, name: Namer) -> Explanation:
    content = json.loads(text)
    fields = []
    for path, key, value in _leaves(content, "", ""):
        is_dong = key in _DONG and value.lstrip("-").isdigit()
        reading = f"{int(value):,} dong" if is_dong else _unless_same(name(value), value)
        fields.append(Field(path, value, words.spaced(key), reading))
    gist = [content.get(key, "") for key in ("account", "contract", "purpose", "outcome")]
    gist.append(words.money(int(content["amount"])) if "amount" in content else "")
    return _shortened(Explanation(words.spaced(kind), " ".join(filter(None, gist)), fields))


def _leaves(value: object, path: str, key: str) -> Iterator[tuple[str, str, str]]:
    if isinstance(value, dict):
        for inner, item in value.items():
            yield from _leaves(item, path, inner)
    elif isinstance(value, list):
        for number, item in enumerate(value, 1):
            yield from _leaves(item, f"#{number}", key)
    elif value != "":
        yield path, key, value if isinstance(value, str) else json.dumps(value)


def _shortened(result: Explanation) -> Explanation:
    if (more := len(result.fields) - _MOST_FIELDS) > 0:
        result.fields[_MOST_FIELDS:] = [Field("", "", f"{more:,} more fields are not listed")]
    return result


def _unless_same(reading: str, value: str) -> str:
    return "" if reading == value else reading


def _acknowledgement(label: str, text: str) -> Explanation:
    result = Explanation("Accepted by the gateway" if label == "ACK" else "Refused by the gateway")
    for tag, value in _ANSWER.findall(text.split("}}", 1)[0] + "}"):
        if tag == "177":
            result.fields.append(Field(tag, value, "Received at"))
        elif tag == "451":
            reading = {"0": "accepted", "1": "refused"}.get(value, "")
            result.fields.append(Field(tag, value, "Outcome", reading))
        else:
            result.fields.append(Field(tag, value, "Reason", NAK_CODES.get(value[:3], "")))
            result.gist = value[:3]
    original = codec.find_reference(text)
    result.fields.append(Field("", original, "The original message, repeated in full"))
    return result


@cache
def _lines(layout: Layout) -> list[Line]:
    def walk(group: Group) -> Iterator[Line]:
        for item in group.items:
            yield from [item] if isinstance(item, Line) else walk(item)

    return list(walk(layout.root))


def _find_layout(text: str, fields: list[syntax.Field]) -> Layout | None:
    found = _TYPE.search(text)
    key = found[1] if found else ""
    if key == "598":
        opening = {each.tag: each.value for each in fields[:3]}
        key = f"598/{opening.get('12')}"
        return LAYOUTS.get(f"{key}/{opening.get('77E')}") or LAYOUTS.get(key)
    return LAYOUTS.get(key)


def _mt(text: str, name: Namer) -> Explanation:
    # The gateway's parser stops at the first fault; a reader wants to see the rest too.
    pairs = _FIELD.findall(text.replace("\r\n", "\n"))
    fields = [syntax.Field(tag, value, 0) for tag, value in pairs]
    layout = _find_layout(text, fields)
    result = Explanation(layout.title if layout else "Unknown message")
    try:
        result.gist = _mt_gist(codec.read(text).values)
    except MtError as fault:
        result.fault = f"{fault.code} {fault}"
    lines, place = _lines(layout) if layout else [], 0
    for each in fields:
        # The search wraps round, for fields that repeat or are out of order.
        order = (n % len(lines) for n in range(place, place + len(lines)))
        found = next((n for n in order if lines[n].starts(each)), None)
        if found is None:
            meaning = "Not in this message's layout" if layout else ""
            result.fields.append(Field(each.tag, each.value, meaning, wrong=bool(layout)))
            continue
        place = found + 1
        if each.tag not in ("16R", "16S"):
            result.fields.append(_mt_field(lines[found], each, name))
    if layout is PAYMENT and not result.fault:
        # The bank also takes SWIFT's standard forms, which are wider than the layout.
        result.fields = [
            Field(given.tag, given.value, MEANINGS[given.tag]) if shown.wrong else shown
            for given, shown in zip(fields, result.fields, strict=True)
        ]
    result.fields += [Field(f"{{{n}}}", value, _BLOCKS[n]) for n, value in _BLOCK.findall(text)]
    return result


def _mt_field(line: Line, given: syntax.Field, name: Namer) -> Field:
    slots = [(slot, kind) for slot, kind in line.slots() if slot]
    names = [glossary.mt_name(slot) for slot, _ in slots]
    meaning = ", ".join(names[:1] + [later.lower() for later in names[1:]])
    meaning = meaning or glossary.FIXED.get(line.tag + line.qualifier, "")
    try:
        values = line.read(given)
    except MtError as fault:
        return Field(given.tag, given.value, meaning, fault.reason, wrong=True)
    readings = [_reading(slot, kind, values[slot], name) for slot, kind in slots]
    if not slots:
        code = given.value.rpartition("/")[2]
        readings = [glossary.MT_CODES.get(code) or _unless_same(name(code), code)]
    return Field(given.tag, given.value, meaning, "; ".join(filter(None, readings)))


def _reading(slot: str, kind: Kind, value: str, name: Namer) -> str:
    if kind.free_text:
        return _unless_same(value, free_text.encode(value))
    if slot == "narrative":
        return glossary.PURPOSES.get(value.split("\r\n")[0].partition("//")[0], "")
    match _KIND_NAMES.get(kind):
        case "amount" | "balance":
            return f"{int(value):,} {'contracts' if slot in ('held', 'limit') else 'dong'}"
        case "units":
            return f"{int(value):,}"
        case "price":
            return value.replace(",", ".").rstrip(".")
        case "date" | "short_date" | "time":
            digits = "20" * (len(value) == 6) + value
            day = words.long_day(f"{digits[:4]}-{digits[4:6]}-{digits[6:8]}")
            return f"{day} {':'.join(re.findall('..', digits[8:]))}".rstrip()
        case "bic":
            return _unless_same(name(value[:8]), value[:8])
        case "bank_account":
            account = glossary.BANK_ACCOUNTS.get(kind_of(value) or "", "unknown account")
            return f"{name(value[:8])}, {account}"
        case "mark" | None:
            return glossary.MT_CODES.get(value, "")
    return ""


def _mt_gist(values: dict[str, str | None]) -> str:
    if values.get("trade"):
        price = str(values["price"]).replace(",", ".").rstrip(".")
        return f"{values['units']} {str(values['instrument']).rpartition('/')[2]} at {price}"
    if narrative := values.get("narrative"):
        return f"{words.money(int(values['amount'] or 0))} {narrative.splitlines()[0]}"
    parts = [values.get(key) for key in ("report", "account", "bank_account")]
    return " ".join(filter(None, [*parts, glossary.MT_CODES.get(values.get("level") or "")]))


def _fix(label: str, text: str, name: Namer) -> Explanation:
    layout = fix.LAYOUTS.get(label.removeprefix("FIX-"))
    result = Explanation(re.split("[;,]", layout.title)[0] if layout else "Unknown message")
    try:
        result.gist = _fix_gist(fix_codec.read(text)[1])
    except fix_codec.FixError as fault:
        result.fault = str(fault)
    unused = list(layout.tags if layout else fix.HEADER)
    for part in filter(None, text.split(fix.SOH)):
        number, _, value = part.partition("=")
        tag = next((tag for tag in unused if str(tag.number) == number), None)
        meaning = glossary.FIXED.get(number, "Not in this message's layout")
        reading = glossary.FIX_CODES.get(number, {}).get(value, "")
        if tag:
            unused.remove(tag)
            meaning = glossary.fix_name(tag.name) if tag.name else meaning
            if tag in fix.HEADER[:2]:
                reading = _unless_same(name(value), value)
        wrong = bool(tag and not re.fullmatch(tag.pattern, value))
        result.fields.append(Field(number, value, meaning, reading, wrong))
    return result


def _fix_gist(values: fix_codec.Values) -> str:
    coded = (("2329", "action"), ("150", "event"), ("54", "side"))
    parts = [glossary.FIX_CODES[tag].get(values.get(key) or "") for tag, key in coded]
    parts += [values.get("last_quantity") or values.get("quantity"), values.get("contract")]
    price = values.get("last_price") or values.get("price")
    parts += [price and f"at {price}", values.get("action") and values["account"]]
    return " ".join(filter(None, parts))
