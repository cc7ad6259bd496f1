"""A member's own books, and what all of its procedures work with."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import Any

from google.protobuf.message import Message

from vnclear_services.institution.ports import FixPort, FixState, MtPort, MtState
from vnclear_services.institution.post import Post
from vnclear_services.market import parties
from vnclear_services.market.clock import digits
from vnclear_services.market.money import hundredths
from vnclear_services.market.parties import BANK, CLEARING_HOUSE
from vnclear_services.market.positions import Mark, Position, mark_for, opening_position
from vnclear_services.market.reasons import Reason, Refusal
from vnclear_services.market.reference import Market
from vnclear_services.wire.mt import layouts
from vnclear_services.wire.mt.fields import short_date
from vnclear_services.wire.mt.layout import Layout, Values

# By MT layout, or by the name of an instruction, a document or a report.
Handlers = dict[Layout | str, Callable[[Any], None]]


@dataclass(slots=True)
class Client:
    """An account as its member sees it."""

    type: str
    name: str = ""
    omnibus: bool = False
    active_from: date = date.min
    cash: int = 0
    positions: dict[str, Position] = field(default_factory=dict)
    # Units by code: as margin, and in custody.
    margin: dict[str, int] = field(default_factory=dict)
    available: dict[str, int] = field(default_factory=dict)
    blocked: dict[str, int] = field(default_factory=dict)

    def position(self, contract: str) -> Position:
        if contract not in self.positions:
            self.positions[contract] = Position()
        return self.positions[contract]


@dataclass
class Books:
    clients: dict[str, Client]
    marks: dict[str, Mark]
    # The last settlement prices, including those of contracts that have just expired.
    references: dict[str, int]
    # The registered bank account, less cash blocked there.
    cash: int
    # By product: (first day, rate) of each initial margin rate announced.
    rates: dict[str, list[tuple[date, Decimal]]] = field(default_factory=dict)
    # By code: what a unit counts for as margin.
    collateral_values: dict[str, Decimal] = field(default_factory=dict)
    # By reference: messages with no ACK yet, each with its account.
    unacknowledged: dict[str, str] = field(default_factory=dict)
    # By reference: today's payments, in case the bank refuses one.
    payments: dict[str, int] = field(default_factory=dict)
    # By "day settlement", where an empty settlement is both: the most that is still brought in.
    payment_limits: dict[str, int] = field(default_factory=dict)
    mt: MtState = field(default_factory=MtState)
    fix: FixState = field(default_factory=FixState)


def opening_books(market: Market, member: str) -> Books:
    setup, marks = market.setup, {}
    for code, price in setup.prices.items():
        product = market.listing.contract(code).product
        marks[code] = mark_for(product, hundredths(price), product.margin_rate(setup.start))
    clients = {
        given.id: Client(
            given.kind,
            given.name,
            given.omnibus,
            cash=given.margin,
            positions={
                c: opening_position(n, marks[c].price) for c, n in given.positions.items() if n
            },
            margin=dict(given.collateral),
            available=dict(given.holdings),
        )
        for given in market.members[member].accounts
    }
    references = {code: mark.price for code, mark in marks.items()}
    return Books(clients, marks, references, market.members[member].cash)


class Office:
    def __init__(self, market: Market, post: Post, member: str, books: Books) -> None:
        self.market = market
        self.post = post
        self.id = member
        self.bic = market.bics[member]
        self.books = books
        self.mt = MtPort(self.bic, books.mt, market, post)
        self.fix = FixPort(self.bic, books.fix, post)

    def client(self, account: str) -> Client:
        """Returns an account's books, or blank ones if the member does not know it."""
        return self.books.clients.get(account) or Client("")

    def rate(self, product: str) -> Decimal:
        return self.market.products[product].margin_rate(
            self.post.today, self.books.rates.get(product, ())
        )

    def mark(self, contract: str, price: int) -> Mark:
        """Returns a contract's mark, which starts at `price` if it has none."""
        if contract not in self.books.marks:
            product = self.market.products[contract[:-4]]
            self.books.marks[contract] = mark_for(product, price, self.rate(product.code))
        return self.books.marks[contract]

    def ask(self, layout: Layout, values: Values, receiver: str = CLEARING_HOUSE) -> str:
        values["prepared"] = digits(self.post.now)[:8]
        reference = self.mt.send(receiver, layout, values)
        self.books.unacknowledged[reference] = values.get("account", "")
        return reference

    def write(self, form: Message, receiver: str = CLEARING_HOUSE) -> None:
        self.post.document(self.bic, receiver, form)

    def order_payment(
        self, receiver: str, debit: str, credit: str, amount: int, narrative: str
    ) -> str:
        values = {
            "date": short_date(self.post.today),
            "amount": amount,
            "debit": debit,
            "credit": credit,
            "narrative": narrative,
            "account": narrative.partition("//")[2],
        }
        return self.ask(layouts.PAYMENT, values, receiver)

    def pay(self, credit: str, amount: int, narrative: str) -> None:
        """Pays from the registered account. The bank decides whether the money is there."""
        registered = parties.registered_account(self.bic)
        self.books.payments[self.order_payment(BANK, registered, credit, amount, narrative)] = (
            amount
        )
        self.books.cash -= amount

    def fund_settlement(self, due: int, settlement: str, narrative: str = "CRED") -> None:
        """Brings in what is due, as far as cash and a `fail_to_pay` allow."""
        limits, day = self.books.payment_limits, self.post.date
        applying = [key for key in (f"{day} ", f"{day} {settlement}") if key in limits]
        if (amount := min(due, self.books.cash, *(limits[key] for key in applying))) > 0:
            for key in applying:
                limits[key] -= amount
            self.pay(parties.settlement_account(self.bic), amount, narrative)

    def check_business_day(self) -> None:
        if not self.market.calendar.is_open(self.post.today):
            raise Refusal(Reason.MARKET_CLOSED, "nothing settles today")
