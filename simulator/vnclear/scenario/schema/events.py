"""Scenario events. Their names, keys and forms are read from the instruction protos."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from functools import cache, cached_property
from typing import Any

from google.protobuf.descriptor import Descriptor, FieldDescriptor

from vnclear.errors import nearest
from vnclear_api.v1 import options_pb2
from vnclear_api.v1.instructions_pb2 import Instruction
from vnclear_services.market import parties, value_types
from vnclear_services.market.contracts import products
from vnclear_services.market.products import product_of
from vnclear_services.market.settings.benchmark_words import meant
from vnclear_services.market.settings.setup import Setup
from vnclear_services.wire.mt.text import lines_needed

# These stay as the user wrote them, once checked; the others become what their reader returns.
_KEPT_AS_TEXT = (
    "price",
    "worth",
    "rate",
    "share",
    "ratio",
    "proportion",
    "day",
    "time",
    "time_of_day",
)
# Nobody answers these events, so a wrong bond could not be refused: by event, the key that has it.
_BOND_KEYS = dict.fromkeys(("expect_bonds", "buy_bonds", "borrow_bonds"), "bond") | {
    "bond_price": "code"
}
_INSTITUTIONS = {
    "bank": parties.BANK,
    "clearing_house": parties.CLEARING_HOUSE,
    "exchange": parties.EXCHANGE,
}


class EventError(ValueError):
    """`key` is the event's key at fault."""

    def __init__(self, key: str, cause: str) -> None:
        super().__init__(cause)
        self.key = key


@dataclass(frozen=True)
class Key:
    name: str
    form: str
    shape: str
    required: bool
    # A key that may be given in its place.
    instead: str = ""


@dataclass(frozen=True)
class Kind:
    name: str
    help: str
    to: tuple[str, ...]
    latest: str
    keys: dict[str, Key]
    # The fields that lead from an Instruction to this event's message.
    path: tuple[str, ...]

    def message(self, instruction: Instruction) -> Any:
        found: Any = instruction
        for name in self.path:
            found = getattr(found, name)
        return found


def _key(field: Any) -> Key:
    form = field.GetOptions().Extensions[options_pb2.form]
    if field.type == FieldDescriptor.TYPE_BOOL:
        return Key(field.name, "flag", "one", required=False)
    shape = "map" if field.message_type else "list" if field.is_repeated else "one"
    instead = field.GetOptions().Extensions[options_pb2.instead]
    return Key(
        field.name, form, shape, shape == "one" and not (field.has_presence or instead), instead
    )


def _kinds_in(holder: Descriptor, path: tuple[str, ...]) -> dict[str, Kind]:
    found = {}
    fields: Any = holder.fields
    for field in fields:
        event, inner = (
            field.message_type.GetOptions().Extensions[options_pb2.event],
            (*path, field.name),
        )
        if event.to:
            keys = {each.name: _key(each) for each in field.message_type.fields}
            found[field.name] = Kind(
                field.name, event.help, tuple(event.to), event.latest, keys, inner
            )
        else:
            found |= _kinds_in(field.message_type, inner)
    return found


@cache
def kinds() -> dict[str, Kind]:
    return _kinds_in(Instruction.DESCRIPTOR, ())


def kind_of(instruction: Instruction) -> Kind:
    holder: Any = instruction
    while holder.DESCRIPTOR.oneofs and (
        name := holder.WhichOneof(holder.DESCRIPTOR.oneofs[0].name)
    ):
        if name in kinds():
            return kinds()[name]
        holder = getattr(holder, name)
    raise EventError("do", "is required")


def indices(setup: Setup) -> list[str]:
    """Returns the indices that underlie a future."""
    return [product.index for product in products(setup.rules).values() if product.index]


def investor_name(text: str) -> str:
    text = value_types.text(text)
    if lines_needed(text) > 4:
        raise ValueError(
            "is too long for an MT598: 140 characters, with an accented letter as 4 or 5"
        )
    return text


def _in_english(text: str, form: str) -> str:
    if form == "flag":
        return meant(text, "yes", "no")
    return meant(text, *form.split("|")) if "|" in form else text


class EventReader:
    """Turns an event's keys and text values into an Instruction, for one market."""

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self._bics = {member.id: member.bic for member in setup.members}
        self._bonds = [bond.code for bond in setup.bonds]
        self._indices = indices(setup)
        self._readers: dict[str, Callable[[str], Any]] = {
            "member": self._member,
            "party": self._party,
            "name": investor_name,
        }

    @cached_property
    def _dong_per_point(self) -> Counter[str]:
        """By contract: what one point of its price adds to the value of the opening longs."""
        sheets, found = products(self._setup.rules), Counter[str]()
        for account in (account for member in self._setup.members for account in member.accounts):
            for code, quantity in account.positions.items():
                found[code] += max(0, quantity) * sheets[product_of(code)].multiplier
        return found

    def _member(self, text: str) -> str:
        if text not in self._bics:
            raise ValueError(f"no member {text!r}; {nearest(text, list(self._bics))}")
        return text

    def _party(self, text: str) -> str:
        names = _INSTITUTIONS | self._bics
        if text not in names and text not in names.values():
            raise ValueError(f"no party {text!r}; {nearest(text, list(names))}")
        return names.get(text, text)

    def _value(self, form: str, text: object) -> Any:
        if not isinstance(text, str):
            raise ValueError("expected one value")
        if "|" in form:
            return value_types.choice(*form.split("|"))(text)
        value = (self._readers.get(form) or getattr(value_types, form))(text)
        return text.replace("_", "") if form in _KEPT_AS_TEXT else value

    def _set(self, message: Any, key: Key, given: object) -> None:
        if key.shape == "one":
            setattr(message, key.name, self._value(key.form, given))
        elif key.shape == "list":
            items = given if isinstance(given, list) else [given]
            getattr(message, key.name).extend(self._value(key.form, item) for item in items)
        elif isinstance(given, dict):
            key_form, value_form = key.form.split(":")
            pairs = {self._value(key_form, k): self._value(value_form, v) for k, v in given.items()}
            getattr(message, key.name).update(pairs)
        else:
            raise ValueError("expected keys with values")

    def read(self, fields: Mapping[str, object]) -> Instruction:
        """Takes `do` and the event's own keys. Raises EventError."""
        name = fields.get("do")
        if not isinstance(name, str):
            raise EventError("do", "is required")
        if name not in kinds():
            raise EventError("do", f"unknown event; {nearest(name, list(kinds()))}")
        kind, instruction = kinds()[name], Instruction()
        message = kind.message(instruction)
        message.SetInParent()
        if name == "add_cash" and isinstance(account := fields.get("account"), str):
            fields = {**fields, "member": fields.get("member") or parties.member_of(account)}
        for key, given in fields.items():
            if key != "do" and key not in kind.keys:
                raise EventError(key, f"unknown key for {name}; {nearest(key, ['at', *kind.keys])}")
            if key != "do" and kind.path[0] == "benchmark" and isinstance(given, str):
                given = _in_english(given, kind.keys[key].form)
            try:
                if key != "do" and given is not None:
                    self._set(message, kind.keys[key], given)
            except ValueError as error:
                raise EventError(key, str(error)) from None
        for key, spec in kind.keys.items():
            if spec.required and fields.get(key) is None:
                raise EventError(key, f"is required for {name}")
            if spec.instead and (fields.get(key) is None) == (fields.get(spec.instead) is None):
                raise EventError(key, f"give either {key} or {spec.instead}")
        self._check_whole(name, message)
        return instruction

    def _check_whole(self, name: str, event: Any) -> None:
        if (key := _BOND_KEYS.get(name)) and (code := getattr(event, key)) not in self._bonds:
            hint = f"; {nearest(code, self._bonds)}" if self._bonds else ""
            raise EventError(key, f"{code} is not under `bonds`{hint}")
        if name == "index_value" and event.index not in self._indices:
            cause = f"no future is on {event.index}; {nearest(event.index, self._indices)}"
            raise EventError("index", cause)
        if (
            name == "add_cash"
            and event.account
            and parties.member_of(event.account) != event.member
        ):
            raise EventError("account", f"is not at member {event.member}")
        if name == "settlement_price":
            value = Decimal(event.price) * self._dong_per_point[event.contract]
            if value > value_types.LARGEST_AMOUNT:
                cause = "makes the open positions worth more than an MT amount can hold"
                raise EventError("price", cause)
        if name == "go_offline" and event.party not in (parties.BANK, *self._bics.values()):
            raise EventError("party", "only the bank or a member can go offline")
        if name == "corrupt_message" and event.HasField("find") != event.HasField("replace"):
            raise EventError("find", "give both find and replace, or neither")
        if name == "order" and bool(event.price) != (event.type in ("", "LO")):
            raise EventError("price", "an LO order needs a price, and no other type takes one")
        if name == "amend_order" and not (event.price or event.quantity):
            raise EventError("price", "give a new price, a new quantity, or both")
        if name == "close_out" and event.quantity and not (event.account and event.contract):
            raise EventError("quantity", "needs an account and a contract")
        if name == "bid" and event.member == event.defaulter:
            raise EventError("member", "cannot bid for its own book")
        if name == "auction" and event.member == event.substitute:
            raise EventError("substitute", "must be another member")
        if name == "set_margin_rate" and event.rate and not value_types.share(event.rate):
            raise EventError("rate", "must be above zero")
        if name == "yield_curve" and not event.points:
            raise EventError("points", "is required for yield_curve")
        if name == "corporate_action" and bool(event.rights) != bool(event.rights_price):
            raise EventError("rights_price", "give both rights and rights_price, or neither")
