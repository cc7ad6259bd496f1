"""An MT103 as SWIFT's standard has it, which the bank takes besides the gateway's short form.

It is checked, then cut down to the short form: the amount in 32A moves between the accounts in 50
and 59. The bank is the only one in the market and takes no fee, so agents and charges move nothing.
"""

from vnclear_services.wire.mt.errors import MtError
from vnclear_services.wire.mt.kinds import KINDS, kind
from vnclear_services.wire.mt.syntax import Field

# In the standard's order: the tags that can stand in each place, and what they hold.
_PLACES = {
    "20": "Sender's reference",
    "13C": "Time indication",
    "23B": "Kind of operation",
    "23E": "Instruction code",
    "26T": "Kind of transaction",
    "32A": "Value date and amount settled",
    "33B": "Amount instructed",
    "50A 50F 50K": "Account to debit, and its holder",
    "51A": "Sending institution",
    "52A 52D": "Ordering institution",
    "53A 53B 53D": "Sender's correspondent",
    "54A 54B 54D": "Receiver's correspondent",
    "55A 55B 55D": "Third reimbursement institution",
    "56A 56C 56D": "Intermediary",
    "57A 57B 57C 57D": "Beneficiary's bank",
    "59 59A 59F": "Account to credit, and its holder",
    "70": "What the payment is for",
    "71A": "Who bears charges",
    "71F": "Sender's charges",
    "71G": "Receiver's charges",
    "72": "Information for the bank",
    "77B": "Regulatory reporting",
}
MEANINGS = {tag: meaning for tags, meaning in _PLACES.items() for tag in tags.split()}
_PLACE = {tag: place for place, tags in enumerate(_PLACES) for tag in tags.split()}
_REPEATED = ("13C", "23E", "71F")
_PARTIES = {"50": "50K", "59": "59"}
# By tag: the value that the short form has, and those that the standard allows.
_CHOICES = {"23B": ("CRED", "CRED|SPAY|SPRI|SSTD"), "71A": ("BEN", "BEN|OUR|SHA")}


def _hold(field: Field, name: str, value: str) -> None:
    if fault := kind(name).fault(value.replace("\n", "\r\n")):
        raise MtError(*fault, field.line, field.tag)


def _check_order(fields: list[Field]) -> None:
    before = None
    for field in fields:
        if field.tag not in _PLACE:
            reason = "no exchange rate is needed in VND" if field.tag == "36" else "not in an MT103"
            raise MtError("T31", f"{reason}, so leave it out", field.line, field.tag)
        if before and _PLACE[field.tag] < _PLACE[before.tag]:
            raise MtError("T31", f"must come before field {before.tag}", field.line, field.tag)
        if before and _PLACE[field.tag] == _PLACE[before.tag] and field.tag not in _REPEATED:
            raise MtError("T31", "may be given only once", field.line, field.tag)
        before = field


def _check_charges(fields: list[Field]) -> None:
    given = {field.tag: field for field in fields}
    bearer = given["71A"].value if "71A" in given else ""
    for tag, bearers in (("71F", ("BEN", "SHA")), ("71G", ("OUR",))):
        if tag in given and bearer not in bearers:
            raise MtError("T31", f"needs {' or '.join(bearers)} in 71A", given[tag].line, tag)
        if tag in given and "33B" not in given:
            raise MtError("T31", "needs the amount instructed, in 33B", given[tag].line, tag)


def _short(field: Field) -> Field | None:
    """Checks a field; returns what stands for it in the short form, if anything does."""
    if field.tag in ("20", "32A", "70"):
        return field
    if field.tag in _CHOICES:
        short, allowed = _CHOICES[field.tag]
        _hold(field, allowed, field.value)
        return field._replace(value=short)
    if field.tag[:2] in _PARTIES:
        account, named, holder = field.value.partition("\n")
        if KINDS["bank_account"].fault(account := account.removeprefix("/")):
            reason = "expected a bank account on the first line, such as /VSDALPXX.R"
            raise MtError("T31", reason, field.line, field.tag)
        if named:
            _hold(field, "bic" if field.tag.endswith("A") else "lines", holder)
        return Field(_PARTIES[field.tag[:2]], account, field.line)
    if field.tag in ("33B", "71F", "71G"):
        _hold(field, "currency", field.value[:3])
        _hold(field, "balance" if field.tag == "71F" else "amount", field.value[3:])
    else:
        _hold(field, "long_lines", field.value)
    return None


def short_form(fields: list[Field]) -> list[Field]:
    """Returns the fields of the gateway's layout, or raises the first fault in the others."""
    _check_order(fields)
    short = list(filter(None, map(_short, fields)))
    _check_charges(fields)
    return short
