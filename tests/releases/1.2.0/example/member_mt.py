"""Writes and reads the example member's MT messages.

Each writer returns the message's type and its lines, with <REF> where the reference goes.
"""

import re
import unicodedata

VSD, BANK = "VSDSVN06", "BANKVNVX"
TELEX = {"\u0306": "w", "\u031b": "w", "\u0300": "f", "\u0301": "s"}
TELEX |= {"\u0309": "r", "\u0303": "x", "\u0323": "j"}


def field(text, start):
    """Returns the rest of the first line that starts so."""
    found = re.search(f"^{re.escape(start)}(.*?)\r?$", text, re.MULTILINE)
    return found[1] if found else ""


def number(text, start):
    """Reads a whole number, which MT writes with a decimal comma."""
    return int(field(text, start).rstrip(","))


def telex(name):
    """Writes CÔNG as C?OO?NG: the letter, its shape, then its tone."""
    written = ""
    for letter in unicodedata.normalize("NFC", name):
        base, *marks = unicodedata.normalize("NFD", letter)
        keys = [base if mark == "\u0302" else TELEX[mark] for mark in marks]
        keys.sort(key=lambda key: key in "fsrxj")
        typed = "dd" if letter in "đĐ" else base + "".join(keys)
        typed = typed.upper() if letter.isupper() else typed
        written += f"?{typed}?" if len(typed) > 1 else letter
    return "\r\n".join(re.findall(".{1,35}", written))


def block(name, *lines):
    return "\r\n".join([f":16R:{name}", *lines, f":16S:{name}"])


def whole(bic, count, receiver, kind, lines):
    """Returns the reference and the text of the member's message of this number."""
    header = f"{{1:F01{bic}AXXX0001{count:06d}}}{{2:I{kind}{receiver}XXXXN}}"
    reference = f"EX{count:06d}"
    body = "\r\n".join(lines).replace("<REF>", reference)
    return reference, f"{header}{{4:\r\n{body}\r\n-}}"


def payment(today, debit, credit, amount, narrative):
    return "103", [
        ":20:<REF>",
        ":23B:CRED",
        f":32A:{today[2:]}VND{amount},",
        f":50K:{debit}",
        f":59:{credit}",
        f":70:{narrative}",
        ":71A:BEN",
    ]


def account_request(action, account, name):
    general = block("GENL", ":23G:NEWM", f":22H::ACCT//{action}")
    details = block(
        "REGDET",
        f":97A::SAFE//{account}",
        f":95Q::INVE//{telex(name)}",
        ":95S::ALTE/VISD/IDNO/VN/000000000",
        ":98A::ISSU//20200106",
        ":94G::ADDR//NOT GIVEN",
        f":70E::ADTX//TA//{account}\r\nNETT//NETT\r\nTYPE//DOMIND",
    )
    return "598", [":20:<REF>", ":12:600", ":77E:TAM", general, details]


def report_request(today, report):
    general = block("GENL", ":23G:NEWM", f":98A::PREP//{today}", f":13B::STAT//{report}")
    return "598", [":20:<REF>", ":12:620", f":77E:{report}", general]


def custody_block(bic, today, account, code, units, source, target):
    details = block(
        "INPOSDET",
        f":95P::ACOW//{bic}",
        f":97A::SAFE//{account}",
        f":36B::SETT//UNIT/{units}",
        f":35B:/VN/{code}",
        f":98A::SETT//{today}",
        ":70E::SPRO//DERIVATIVES MARGIN",
        f":93A::FROM//{source}",
        f":93A::TOBA//{target}",
    )
    return "524", [block("GENL", ":20C::SEME//<REF>", ":23G:NEWM"), details]


def securities_move(bic, today, account, code, quantity, movement, condition, *link):
    owner, safe = f":95P::ACOW//{bic}", f":97A::SAFE//{account}"
    settlement = block(
        "SETDET",
        f":22F::SETR//{movement}",
        f":22F::STCO//{condition}",
        block("SETPRTY", f":95P::PSET//{VSD}"),
        block("SETPRTY", f":95P::DEAG//{bic}"),
        block("SETPRTY", f":95P::REAG//{VSD}", safe),
    )
    return "542", [
        block("GENL", ":20C::SEME//<REF>", ":23G:NEWM", *link),
        block("TRADDET", f":98A::SETT//{today}", f":35B:/VN/{code}"),
        block("FIAC", f":36B::SETT//{quantity}", owner, safe),
        settlement,
    ]
