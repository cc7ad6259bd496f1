"""Securities in custody, and their moves into and out of margin (Art. 9, 10.2, 11.3, App. 5)."""

from dataclasses import dataclass, field
from datetime import date

from vnclear_api.v1.documents_pb2 import BondAcquisition, CustodyAdvice
from vnclear_services.clearing_house.books import Account
from vnclear_services.clearing_house.collateral import Collateral
from vnclear_services.clearing_house.desk import Desk
from vnclear_services.clearing_house.monitoring import Monitoring
from vnclear_services.market import forms
from vnclear_services.market.clock import day_digits
from vnclear_services.market.money import add
from vnclear_services.market.parties import CLEARING_HOUSE, member_of
from vnclear_services.market.reasons import Reason, Refusal
from vnclear_services.wire.mt import layouts
from vnclear_services.wire.mt.codec import Message
from vnclear_services.wire.mt.fields import read_holding, write_holding
from vnclear_services.wire.mt.layout import Layout, Values


@dataclass
class Holdings:
    available: dict[str, int] = field(default_factory=dict)
    blocked: dict[str, int] = field(default_factory=dict)
    # For delivery, and kept apart from margin (Art. 5.2.2.b).
    lodged: dict[str, int] = field(default_factory=dict)


@dataclass
class Purchase:
    account: str
    bond: str
    units: int
    arrives: date


@dataclass
class CustodyState:
    holdings: dict[str, Holdings]
    purchases: list[Purchase] = field(default_factory=list)
    # By code: units that entered the market, less those that left it.
    inflow: dict[str, int] = field(default_factory=dict)


class Custody:
    def __init__(
        self, desk: Desk, state: CustodyState, collateral: Collateral, monitoring: Monitoring
    ) -> None:
        self._desk = desk
        self._post = desk.post
        self.state = state
        self._collateral = collateral
        self._monitoring = monitoring

    def of(self, account: str) -> Holdings:
        return self.state.holdings.setdefault(account, Holdings())

    def places(self) -> list[tuple[str, str, dict[str, int]]]:
        """Returns (holder, place, units by code) for all securities. A member holds a fund's."""
        books = self._desk.books
        found = [(a.id, "margin", a.securities) for a in books.accounts.values() if a.securities]
        found += [(name, "fund", member.fund_securities) for name, member in books.members.items()]
        for name, held in self.state.holdings.items():
            found += [
                (name, place, getattr(held, place)) for place in ("available", "blocked", "lodged")
            ]
        return sorted((entry for entry in found if entry[2]), key=lambda entry: entry[:2])

    def read(self, request: Message) -> tuple[Account, str, int]:
        """Returns the account, code and units of an MT524 or MT542."""
        desk = self._desk
        account = desk.account(request.values["account"], desk.member_behind(request))
        code, units = read_holding(request.values, desk.market, self._post.today)
        self._collateral.valuation(code)
        return account, code, units

    def block(self, request: Message) -> None:
        account, code, units = self.read(request)
        values, held = request.values, self.of(account.id)
        if values["source"] == values["target"]:
            raise Refusal(Reason.WRONG_MOVEMENT)
        places = held.available, held.blocked
        move(*(places if values["source"] == "AVAL" else places[::-1]), code, units)
        self._desk.reply(request, layouts.BLOCKED, values | {"answered": "524"})

    def move_margin(self, request: Message) -> None:
        account, code, units = self.read(request)
        blocked, movement = self.of(account.id).blocked, request.values["movement"]
        if request.values["condition"] != "DLWM":
            raise Refusal(Reason.WRONG_MOVEMENT)
        if movement == "COLI":
            if not self._desk.in_time(self._desk.times.securities_cutoff):
                raise Refusal(Reason.OUTSIDE_HOURS)
            if not self._collateral.valuation(code).accepted:
                raise Refusal(Reason.SECURITY_NOT_ACCEPTED, code)
            move(blocked, account.securities, code, units)
        else:
            self._monitoring.check_withdrawal_open(account)
            left = dict(account.securities)
            move(left, {}, code, units)
            self._monitoring.check_left(account, account.free_cash, self._collateral.value(left))
            move(account.securities, blocked, code, units)
        self.confirm(request, account, code, units)

    def confirm(self, request: Message, account: Account, code: str, units: int) -> None:
        """Answers an MT542 with its debit and its credit."""
        asked = request.values
        values = self._advice(account.id, code, units, asked["movement"], asked["condition"])
        values |= {"answered": "542", "related": asked["reference"]}
        self._desk.tell(account.member, layouts.SECURITIES_DEBIT, dict(values))
        self._desk.reply(request, layouts.SECURITIES_CREDIT, values)
        self._collateral.revalue(account)
        self._monitoring.check(account)

    def advise(
        self,
        layout: Layout,
        account: str,
        code: str,
        units: int,
        use: tuple[str, str],
        related: str,
    ) -> None:
        """Tells a member of one side of a move that the clearing house made."""
        values = self._advice(account, code, units, *use) | {"related": related}
        self._desk.tell(member_of(account), layout, values)

    def _advice(self, account: str, code: str, units: int, movement: str, condition: str) -> Values:
        return write_holding(code, units, self._desk.market) | {
            "date": day_digits(self._post.today),
            "member": self._desk.market.bics[member_of(account)],
            "account": account,
            "movement": movement,
            "condition": condition,
            "agent": CLEARING_HOUSE,
            "other_account": account,
        }

    def change(self, holder: str, place: str, code: str, units: int, cause: str) -> None:
        """Books securities that enter the market or, for negative units, leave it."""
        books = self._desk.books
        add(self.state.inflow, code, units)
        advice = CustodyAdvice(account=holder, code=code, units=units, place=place, cause=cause)
        self._desk.write_to(member_of(holder), advice)
        if place == "margin":
            add(books.accounts[holder].securities, code, units)
            self._collateral.revalue(books.accounts[holder])
        elif place == "fund":
            add(books.members[holder].fund_securities, code, units)
        else:
            add(getattr(self.of(holder), place), code, units)

    def acquire(self, member: str, form: BondAcquisition) -> None:
        """Borrowed bonds arrive at once; bought ones in the next business day's afternoon."""
        account = self._desk.account(form.account, member)
        if form.bond not in self._desk.market.bonds:
            raise Refusal(Reason.UNKNOWN_SECURITY, form.bond)
        if not 0 < form.units <= forms.LARGEST_QUANTITY:
            raise Refusal(Reason.WRONG_QUANTITY)
        if form.borrowed:
            self.change(account.id, "available", form.bond, form.units, "borrowed")
        else:
            arrives = self._desk.market.calendar.shift(self._post.today, 1)
            self.state.purchases.append(Purchase(account.id, form.bond, form.units, arrives))

    def bought(self, account: str, bond: str, arriving: date) -> int:
        """Returns the units that reach an account on a day."""
        wanted = (account, bond, arriving)
        return sum(
            p.units for p in self.state.purchases if (p.account, p.bond, p.arrives) == wanted
        )

    def receive_purchases(self) -> None:
        today = self._post.today
        self.state.purchases = [p for p in self.state.purchases if p.arrives >= today]
        for purchase in self.state.purchases:
            if purchase.arrives == today:
                self.change(purchase.account, "available", purchase.bond, purchase.units, "bought")

    def record(self) -> None:
        post = self._post
        for holder, place, held in self.places():
            post.record_all(
                "holdings", ((post.date, holder, c, place, n) for c, n in sorted(held.items()))
            )


def move(source: dict[str, int], target: dict[str, int], code: str, units: int) -> None:
    if source.get(code, 0) < units:
        raise Refusal(Reason.INSUFFICIENT_SECURITIES, f"{source.get(code, 0):,} {code} in place")
    add(source, code, -units)
    add(target, code, units)
