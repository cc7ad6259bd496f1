"""The market data that a valuation draws on, and a fund's books."""

from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from typing import Any

from vnclear_services.market.benchmark_setup import BOND_KINDS, FundSetup, HoldingSetup
from vnclear_services.market.bonds import PAR
from vnclear_services.market.reference import Market

TWO_WEEKS = 14
SHARE_PAR = Decimal(10_000)


@dataclass(frozen=True)
class Close:
    day: date
    price: Decimal


@dataclass(frozen=True)
class Trade:
    """It has a yield, or a clean price for 100,000 of par."""

    day: date
    code: str
    id: str
    ytm: Decimal | None
    price: Decimal | None


@dataclass(frozen=True)
class Quote:
    """`figure` is a bond's yield or a share's price."""

    day: date
    provider: str
    figure: Decimal


@dataclass
class Records:
    curve: dict[str, Decimal]
    # By code.
    closes: dict[str, Close] = field(default_factory=dict)
    statuses: dict[str, str] = field(default_factory=dict)
    yields: dict[str, list[Quote]] = field(default_factory=dict)
    prices: dict[str, list[Quote]] = field(default_factory=dict)
    # Those of the last two weeks, as they came in.
    trades: list[Trade] = field(default_factory=list)


@dataclass
class Fund:
    units: Decimal
    cash: int
    receivables: int
    liabilities: int
    # A list, as a converted bond's shares may lie beside others of the same code.
    holdings: list[HoldingSetup]


def completed(holding: HoldingSetup, market: Market) -> HoldingSetup:
    """Fills in what the market's `bonds` and `securities` already say of a holding."""
    filled: dict[str, Any] = {}
    if bond := market.bonds.get(holding.code):
        kinds = {"treasury": "government_bond", "bill": "money_market"}
        kind = holding.kind or kinds.get(bond.issuer, "listed_bond")
        filled = {"kind": kind, "coupon": bond.coupon, "maturity": bond.maturity}
    elif not holding.kind and holding.code in market.securities:
        filled = {"kind": "listed_share"}
    is_paper = filled.get("kind", holding.kind) in (*BOND_KINDS, "money_market")
    filled["par"] = holding.par or (Decimal(PAR) if is_paper else SHARE_PAR)
    return replace(holding, **filled)


def opening_fund(given: FundSetup, market: Market) -> Fund:
    holdings = [completed(holding, market) for holding in given.holdings]
    return Fund(given.units, given.cash, given.receivables, given.liabilities, holdings)
