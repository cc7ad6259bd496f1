"""The clearing house's own books, which every procedure shares."""

from dataclasses import dataclass, field
from datetime import date

from vnclear_services.market.money import hundredths
from vnclear_services.market.positions import Mark, Position, mark_for, opening_position
from vnclear_services.market.reference import Market


@dataclass(slots=True)
class Account:
    id: str
    member: str
    type: str
    name: str = ""
    omnibus: bool = False
    cash: int = 0
    # The part of `cash` that the bank has been told to pay out.
    leaving: int = 0
    securities: dict[str, int] = field(default_factory=dict)
    # Their value after haircuts.
    securities_value: int = 0
    positions: dict[str, Position] = field(default_factory=dict)
    # The profit in the last daily settlement, and the same until the next business day opens.
    settled: int = 0
    settled_today: int = 0
    margin_level: int = 0
    # By product, where above zero.
    position_levels: dict[str, int] = field(default_factory=dict)
    # Blocked by a default, a bankruptcy or a member's suspension.
    blocked: bool = False
    suspended: bool = False
    moving_to: str = ""

    @property
    def free_cash(self) -> int:
        return self.cash - self.leaving

    def position(self, contract: str) -> Position:
        if contract not in self.positions:
            self.positions[contract] = Position()
        return self.positions[contract]


@dataclass
class Member:
    fund: int
    fund_securities: dict[str, int]
    withdrawing: bool
    # In default, bankrupt or suspended.
    restricted: bool = False


@dataclass
class Books:
    accounts: dict[str, Account]
    members: dict[str, Member]
    marks: dict[str, Mark]
    risk_fund: int
    capital: int
    # Trading accounts at non-clearing members, each with its margin account.
    links: dict[str, str]
    # By product and account type.
    position_limits: dict[str, dict[str, int]]
    # The last business day that has opened.
    day: date = date.min


def opening_books(market: Market) -> Books:
    setup = market.setup
    marks = {}
    for code, price in setup.prices.items():
        product = market.listing.contract(code).product
        marks[code] = mark_for(product, hundredths(price), product.margin_rate(setup.start))
    every = sorted((a for m in market.members.values() for a in m.accounts), key=lambda a: a.id)
    accounts = {
        given.id: Account(
            id=given.id,
            member=given.id[:3],
            type=given.kind,
            name=given.name,
            omnibus=given.omnibus,
            cash=given.margin,
            securities=dict(given.collateral),
            positions={
                code: opening_position(quantity, marks[code].price)
                for code, quantity in given.positions.items()
                if quantity
            },
        )
        for given in every
    }
    return Books(
        accounts=accounts,
        members={
            member.id: Member(
                member.clearing_fund, dict(member.fund_securities), member.withdrawing
            )
            for member in market.members.values()
        },
        marks=marks,
        risk_fund=setup.clearing_house.risk_fund,
        capital=setup.clearing_house.capital,
        links={given.trading_account: given.id for given in every if given.trading_account},
        position_limits={code: dict(p.position_limits) for code, p in market.products.items()},
    )
