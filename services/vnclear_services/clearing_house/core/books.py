"""The clearing house's own books. A balance of cash or securities changes here and nowhere else."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from enum import StrEnum

from vnclear_services.market.margin.positions import Mark, Position, mark_for, opening_positions
from vnclear_services.market.money import add, hundredths
from vnclear_services.market.parties import is_own, member_of
from vnclear_services.market.reasons import Reason, Refusal
from vnclear_services.market.reference import Market


class Place(StrEnum):
    """Where securities are. The value is the name in the `holdings` table."""

    AVAILABLE = "available"
    # In custody, and reserved for use as margin.
    BLOCKED = "blocked"
    MARGIN = "margin"
    # For delivery, and kept apart from margin (Art. 5.2.2.b).
    LODGED = "lodged"
    # Delivered bonds that the waterfall paid for, which are sold unless the member repays.
    FOR_SALE = "for_sale"
    # A contribution to the clearing fund. Its holder is a member, not an account.
    FUND = "fund"


# A holder, and one of its places.
Pocket = tuple[str, Place]


@dataclass
class Holdings:
    """An account's securities outside margin: units by code."""

    available: dict[str, int] = field(default_factory=dict)
    blocked: dict[str, int] = field(default_factory=dict)
    lodged: dict[str, int] = field(default_factory=dict)
    for_sale: dict[str, int] = field(default_factory=dict)


@dataclass(slots=True)
class Account:
    """One investor's margin account: its collateral, its positions and its standing."""

    id: str
    member: str
    type: str
    name: str = ""
    omnibus: bool = False
    foreign: bool = False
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
    # It has an evening's margin call that it has yet to meet.
    called: bool = False
    # By product, where above zero.
    position_levels: dict[str, int] = field(default_factory=dict)
    # A failed member's own account, or a client named as the cause of its failure.
    blocked: bool = False
    # A close-out was ordered in its member's present failure.
    closed_out: bool = False
    # Whether the exchange has been told to refuse its orders.
    suspended: bool = False
    # The other account, while a move is under way.
    moving_to: str = ""
    moving_from: str = ""

    @property
    def free_cash(self) -> int:
        return self.cash - self.leaving

    @property
    def has_positions(self) -> bool:
        return any(position.long or position.short for position in self.positions.values())

    def trial(self) -> "Account":
        """Returns a copy whose positions can be changed, to see what its margin would be."""
        return replace(
            self, positions={code: replace(held) for code, held in self.positions.items()}
        )

    def position(self, contract: str) -> Position:
        if contract not in self.positions:
            self.positions[contract] = Position()
        return self.positions[contract]


@dataclass
class Membership:
    """A member's contribution to the clearing fund, and its standing."""

    fund: int
    fund_securities: dict[str, int]
    withdrawing: bool
    # In default, bankrupt or suspended.
    restricted: bool = False
    # Bankrupt or suspended, which no repayment ends.
    struck_off: bool = False
    # The day on which its present restrictions began.
    failed_on: date | None = None


@dataclass
class DeclaredFailure:
    """A bankruptcy or suspension that takes effect as the next business day opens."""

    day: date
    cause: str


@dataclass
class Books:
    """Every account, member and price that the clearing house keeps."""

    accounts: dict[str, Account]
    members: dict[str, Membership]
    marks: dict[str, Mark]
    # By layer of the waterfall: the clearing house's own money.
    reserves: dict[str, int]
    holdings: dict[str, Holdings]
    # Trading accounts at non-clearing members, each with its margin account.
    links: dict[str, str]
    # By product and account type.
    position_limits: dict[str, dict[str, int]]
    # By bank account: the settlement accounts' cash, as the bank's advices have it.
    settlement_cash: dict[str, int] = field(default_factory=dict)
    # By bank account: cash in no investor's account, since it waits for a day or a refund, or
    # is on its way to another member.
    suspense: dict[str, int] = field(default_factory=dict)
    # By code: units that entered the market, less those that left it.
    inflow: dict[str, int] = field(default_factory=dict)
    # By account that a client has left: its new account, and the time of the move.
    moved: dict[str, tuple[str, int]] = field(default_factory=dict)
    # The accounts, open or closed, for which their member keeps free cash and a ledger.
    ledgers: dict[str, None] = field(default_factory=dict)
    # By member, in the order declared.
    declared: dict[str, DeclaredFailure] = field(default_factory=dict)
    # The last business day that has opened.
    day: date = date.min

    def account(self, name: str, member: str = "") -> Account:
        """Returns an account, which must be this member's if one is given."""
        if member and member_of(name) != member:
            raise Refusal(Reason.NOT_YOUR_ACCOUNT, name)
        if name not in self.accounts:
            raise Refusal(Reason.UNKNOWN_ACCOUNT, name)
        return self.accounts[name]

    def accounts_of(self, member: str) -> list[Account]:
        """Returns a member's accounts in id order."""
        names = sorted(name for name in self.accounts if name.startswith(member))
        return [self.accounts[name] for name in names]

    def own_accounts(self, member: str) -> list[Account]:
        return [account for account in self.accounts_of(member) if is_own(account.id)]

    def change_suspense(self, bank_account: str, change: int) -> None:
        add(self.suspense, bank_account, change)

    def change_settlement_cash(self, bank_account: str, change: int) -> None:
        add(self.settlement_cash, bank_account, change)

    def credit_margin(self, account: Account, bank_account: str, amount: int) -> None:
        """Gives an account cash that was in suspense."""
        self.change_suspense(bank_account, -amount)
        account.cash += amount

    def set_aside(self, account: Account, amount: int) -> None:
        """Stops cash from counting as margin, since the bank is about to pay it out."""
        account.leaving += amount

    def put_back(self, account: Account, amount: int) -> None:
        account.leaving -= amount

    def pay_out(self, account: Account, amount: int) -> None:
        """Books the payment of cash that was set aside."""
        account.cash -= amount
        account.leaving -= amount

    def move_cash(
        self, source: Account, target: Account, pools: tuple[str, str], amount: int
    ) -> None:
        """Moves cash between members. The bank's two advices take it out of suspense again."""
        source.cash -= amount
        self.change_suspense(pools[0], amount)
        self.credit_margin(target, pools[1], amount)

    def change_fund(self, member: str, change: int) -> None:
        self.members[member].fund += change

    def change_reserve(self, layer: str, change: int) -> None:
        self.reserves[layer] = self.reserves.get(layer, 0) + change

    def securities(self, holder: str, place: Place) -> Mapping[str, int]:
        """Returns units by code."""
        return self._pocket(holder, place)

    def _pocket(self, holder: str, place: Place) -> dict[str, int]:
        if place is Place.MARGIN:
            return self.accounts[holder].securities
        if place is Place.FUND:
            return self.members[holder].fund_securities
        units: dict[str, int] = getattr(self.holdings.setdefault(holder, Holdings()), place)
        return units

    def all_securities(self) -> list[tuple[str, Place, Mapping[str, int]]]:
        """Returns (holder, place, units by code) wherever there are any, in the holders' order."""
        found: list[tuple[str, Place, Mapping[str, int]]] = []
        found += [
            (a.id, Place.MARGIN, a.securities) for a in self.accounts.values() if a.securities
        ]
        found += [(name, Place.FUND, each.fund_securities) for name, each in self.members.items()]
        for name, held in self.holdings.items():
            found += [(name, Place(place), units) for place, units in vars(held).items()]
        return sorted((entry for entry in found if entry[2]), key=lambda entry: entry[:2])

    def holds_securities(self, account: str) -> bool:
        """Tells whether an account has any outside margin."""
        return any(vars(self.holdings.get(account, Holdings())).values())

    def check_units(self, pocket: Pocket, code: str, units: int, elsewhere: int = 0) -> None:
        """Refuses to take more units than a place has, with those that are found elsewhere."""
        if (held := self._pocket(*pocket).get(code, 0)) + elsewhere < units:
            must = f"be at most {held + elsewhere} units"
            raise Refusal(Reason.INSUFFICIENT_SECURITIES, f"{held:,} {code} in place", must=must)

    def move_securities(self, source: Pocket, target: Pocket, code: str, units: int) -> None:
        self.check_units(source, code, units)
        add(self._pocket(*source), code, -units)
        add(self._pocket(*target), code, units)

    def bring_in(self, pocket: Pocket, code: str, units: int) -> None:
        """Books securities that enter the market or, for negative units, leave it."""
        add(self.inflow, code, units)
        add(self._pocket(*pocket), code, units)


def opening_books(market: Market, reserves: dict[str, int]) -> Books:
    setup = market.setup
    marks = {}
    for code, price in setup.prices.items():
        product = market.listing.contract(code).product
        marks[code] = mark_for(product, hundredths(price), product.margin_rate(setup.start))
    prices = {code: mark.price for code, mark in marks.items()}
    every = sorted((a for m in market.members.values() for a in m.accounts), key=lambda a: a.id)
    accounts = {
        given.id: Account(
            id=given.id,
            member=member_of(given.id),
            type=given.kind,
            name=given.name,
            omnibus=given.omnibus,
            foreign=given.foreign,
            cash=given.margin,
            securities=dict(given.collateral),
            positions=opening_positions(given.positions, given.offsetting, prices),
        )
        for given in every
    }
    return Books(
        accounts=accounts,
        members={
            member.id: Membership(
                member.clearing_fund, dict(member.fund_securities), member.withdrawing
            )
            for member in market.members.values()
        },
        marks=marks,
        reserves=reserves,
        ledgers={given.id: None for given in every if given.cash is not None},
        holdings={given.id: Holdings(dict(given.holdings)) for given in every if given.holdings},
        links={given.trading_account: given.id for given in every if given.trading_account},
        position_limits={code: dict(p.position_limits) for code, p in market.products.items()},
    )
