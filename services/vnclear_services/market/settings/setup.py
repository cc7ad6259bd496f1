"""The market on its first morning. Every institution is built from the same setup."""

from dataclasses import dataclass, field
from decimal import Decimal
from typing import Annotated

from vnclear_services.market import parties, value_types
from vnclear_services.market.layers import LAYER_NAMED, LAYERS, Layer
from vnclear_services.market.settings.benchmark_setup import BenchmarkSetup
from vnclear_services.market.settings.bond_setup import BondSetup
from vnclear_services.market.settings.flow_setup import FlowSetup
from vnclear_services.market.settings.rulebooks import RULEBOOKS
from vnclear_services.market.settings.rules import Rules
from vnclear_services.market.settings.terms import Terms
from vnclear_services.market.value_types import (
    Account,
    AccountType,
    Bic,
    Code,
    ContractCode,
    Count,
    Day,
    Flag,
    Form,
    MemberId,
    Money,
    Price,
    ProductCode,
    Quantity,
    Rate,
    Share,
    Signed,
    Tenor,
    Text,
)


@dataclass(frozen=True, kw_only=True, slots=True)
class AccountSetup:
    id: Account
    name: Text = ""
    type: AccountType = ""
    omnibus: Flag = False
    trading_account: Account = ""
    margin: Money = 0
    # Its free cash at its member. Without it, the member settles from its own cash alone.
    cash: Money | None = None
    # What it owes its member at the start. An account that owes has a ledger.
    owes: Money | None = None
    # An institution pays tax only if it is foreign.
    foreign: Flag = False
    positions: dict[ContractCode, Signed] = field(default_factory=dict)
    # Of an omnibus account: the contracts that it holds both long and short, beside the net.
    offsetting: dict[ContractCode, Quantity] = field(default_factory=dict)
    holdings: dict[Code, Quantity] = field(default_factory=dict)
    collateral: dict[Code, Quantity] = field(default_factory=dict)

    @property
    def has_positions(self) -> bool:
        return bool(self.offsetting) or any(self.positions.values())

    @property
    def kind(self) -> str:
        return self.type or default_type(self.id)


def default_type(account: str) -> str:
    return "institution" if parties.is_own(account) else "individual"


@dataclass(frozen=True, kw_only=True)
class MemberSetup:
    id: MemberId
    name: Text = ""
    bic: Bic = ""
    cash: Money = 0
    clearing_fund: Money = 0
    fund_securities: dict[Code, Quantity] = field(default_factory=dict)
    general: Flag = False
    withdrawing: Flag = False
    group: Text = ""
    on_margin_call: Annotated[str, Form(value_types.choice("ignore", "top_up", "reduce"))] = (
        "ignore"
    )
    # The initial margin rate on index futures in its own check of each order.
    margin_rate: Share | None = None
    terms: Terms | None = None
    # It bids in each auction at this much worse than the last price, for all that it can margin.
    auction_discount: Share | None = None
    external: Flag = False
    # What the bank sends it of its registered account: an advice of every entry, and an MT940.
    bank_advices: Flag = False
    bank_statements: Flag = False
    accounts: list[AccountSetup] = field(default_factory=list)


@dataclass(frozen=True, kw_only=True)
class ClearingHouseSetup:
    risk_fund: Money = 0
    capital: Money = 0
    # The part of the capital that is drawn before the other members' contributions.
    junior_capital: Money = 0
    # What it can borrow on the morning of a default. Only a stress test's liquidity counts it.
    credit_lines: Money = 0
    substitute: MemberId = ""


@dataclass(frozen=True, kw_only=True)
class CalendarSetup:
    closed: list[Day] = field(default_factory=list)
    open: list[Day] = field(default_factory=list)


@dataclass(frozen=True, kw_only=True)
class SecuritySetup:
    code: Code
    price: Price
    name: Text = ""
    kind: Annotated[str, Form(value_types.choice("share", "fund_unit", "etf"))] = "share"
    exchange: Annotated[str, Form(value_types.choice("HOSE", "HNX", "UPCOM"))] = "HOSE"
    index_member: Flag = False
    accepted: Flag = True
    unrestricted_shares: Count = 0
    # In place of the rules' haircut.
    haircut: Share | None = None

    @property
    def is_barred(self) -> bool:
        return self.kind == "etf" or self.exchange == "UPCOM"

    @property
    def is_accepted(self) -> bool:
        return self.accepted and not self.is_barred

    def opening_haircut(self, rules: Rules) -> Decimal:
        usual = rules.index_share_haircut if self.index_member else rules.other_share_haircut
        return usual if self.haircut is None else self.haircut


@dataclass(frozen=True, kw_only=True)
class Setup:
    name: Text
    start: Day
    end: Day
    members: list[MemberSetup]
    description: Text = ""
    seed: Count = 1
    rulebook: Annotated[str, Form(value_types.choice(*RULEBOOKS))] = ""
    # Whether a sound party, which the scenario does not list, takes the other side of its book.
    rest_of_market: Flag = False
    rules: Rules = field(default_factory=Rules)
    calendar: CalendarSetup = field(default_factory=CalendarSetup)
    clearing_house: ClearingHouseSetup = field(default_factory=ClearingHouseSetup)
    prices: dict[ContractCode, Price] = field(default_factory=dict)
    price_history: dict[ProductCode, list[Price]] = field(default_factory=dict)
    yield_curve: dict[Tenor, Rate] = field(default_factory=dict)
    bonds: list[BondSetup] = field(default_factory=list)
    securities: list[SecuritySetup] = field(default_factory=list)
    # By code and month (YYYY-MM): each session's volume and value before the start.
    trading_history: dict[Code, dict[Text, list[tuple[Count, Count]]]] = field(default_factory=dict)
    order_flow: list[FlowSetup] = field(default_factory=list)
    benchmarks: BenchmarkSetup = field(default_factory=BenchmarkSetup)


def layers_in_use(setup: Setup) -> list[Layer]:
    """Returns the sources of cash that a scenario has, in the usual order."""
    optional = {
        Layer.JUNIOR_CAPITAL: setup.clearing_house.junior_capital,
        Layer.ASSESSMENTS: setup.rules.assessment_multiple,
    }
    return [layer for layer in LAYERS[:-1] if optional.get(layer, True)]


def waterfall_of(setup: Setup) -> tuple[Layer, ...]:
    """Returns a scenario's layers in the order in which they are drawn, with `uncovered` last."""
    given = [LAYER_NAMED[name] for name in setup.rules.waterfall]
    return (*(given or layers_in_use(setup)), Layer.UNCOVERED)
