"""What a scenario's `benchmarks` key holds. The manual says which defaults are assumed."""

from dataclasses import dataclass, field
from decimal import Decimal
from typing import Annotated

from vnclear_services.market import value_types
from vnclear_services.market.clock import HOUR, MINUTE, at
from vnclear_services.market.settings.benchmark_words import one_of
from vnclear_services.market.settings.bond_setup import DayCount, Frequency
from vnclear_services.market.value_types import (
    Amount,
    Code,
    Day,
    Days,
    Duration,
    Flag,
    Form,
    Money,
    Price,
    Quantity,
    Rate,
    Ratio,
    Share,
    Text,
    TimeOfDay,
    Worth,
)

VNIBOR_TENORS = ("ON", "SW", "2W", "1M", "3M")
BOND_KINDS = ("government_bond", "listed_bond", "unlisted_bond")
INTEREST_KINDS = (*BOND_KINDS, "money_market", "term_deposit")
SHARE_KINDS = ("listed_share", "unlisted_share", "stake")
ASSET_KINDS = (*INTEREST_KINDS, *SHARE_KINDS, "future")
STATUSES = (
    "normal",
    "warned",
    "controlled",
    "restricted",
    "halted",
    "halted_for_action",
    "suspended",
    "changing_exchange",
    "delisted",
    "bankrupt",
    "defaulted",
)
# An issuer with one of these pays nothing.
INSOLVENT = ("bankrupt", "defaulted")
# Assumed: no publisher has a BIC of its own in the sources.
_BICS = {
    "vnibor": "VNIBVNVX",
    "bond_index": "HNXIVNVX",
    "vnfin_lead": "HOSEVNVX",
    "valuation": "FUNDVNVX",
}


def factor(text: str) -> Decimal:
    """Reads 0.35 or 35%."""
    value = value_types.share(text) if text.endswith("%") else value_types.ratio(text)
    if not 0 < value <= 1:
        raise ValueError(f"must be above 0 and at most 1, or 100%, found {text}")
    return value


def unit_price(text: str) -> Decimal:
    """One deposit or stake may cost more than any price on a market."""
    is_large = len(digits := text.replace("_", "")) > 10 and digits.isdigit()
    return Decimal(value_types.amount(text)) if is_large else value_types.price(text)


def held_quantity(text: str) -> int:
    """Reads a holding's quantity, which is negative for a short future."""
    return value_types.signed(text) if text.startswith("-") else value_types.count(text)


Factor = Annotated[Decimal, Form(factor)]
UnitPrice = Annotated[Decimal, Form(unit_price)]
VniborTenor = Annotated[str, Form(one_of(*VNIBOR_TENORS))]
Status = Annotated[str, Form(one_of(*STATUSES))]


@dataclass(frozen=True, kw_only=True)
class VniborSetup:
    # The tenors published before the start, by day.
    history: dict[Day, dict[VniborTenor, Rate]] = field(default_factory=dict)
    # Whether the first fixing also gives the index and the averages for each day of the history.
    publish_history: Flag = False
    # The days on which banks open and the exchanges do not. The announced ones are added.
    make_up_days: list[Day] = field(default_factory=list)
    base_date: Day | None = None
    base_value: Ratio = Decimal(100)
    publication: TimeOfDay = at(15, 30)
    least_amount: Money = 50_000_000_000
    least_deals: Quantity = 3
    # Business days either side of a tenor's maturity, where they differ from the defaults.
    windows: dict[VniborTenor, Days] = field(default_factory=dict)
    widest_spread: Share = Decimal("0.01")
    least_banks: Quantity = 3
    least_mids: Quantity = 3
    refix_within: Duration = HOUR
    # Two tickets can be one deal's two sides if their confirmations are this close.
    sides_within: Duration = 2 * MINUTE


@dataclass(frozen=True, kw_only=True)
class IndexedBond:
    first_trading_day: Day | None = None
    ex_coupon_days: Days | None = None


@dataclass(frozen=True, kw_only=True)
class BondIndexSetup:
    bonds: dict[Code, IndexedBond] = field(default_factory=dict)
    base_value: Ratio = Decimal(100)
    publication: TimeOfDay = at(16)
    least_listed_amount: Amount = 1_000_000_000_000
    least_trade: Money = 50_000_000_000
    band: Share = Decimal("0.005")
    ex_coupon_days: Days = 14
    # In index points: a correction this large is announced.
    serious_error: Ratio = Decimal("0.01")


@dataclass(frozen=True, kw_only=True)
class CompanySetup:
    """A financial company. Its price is the market's."""

    code: Code
    shares: Amount
    free_float: Share
    # Used while the share has no trading history.
    trading_value: Money = 0
    in_vnfin: Flag = True
    profitable: Flag = True
    # Its first day on HOSE.
    listed_on: Day | None = None
    status: Status = "normal"
    # If any company is marked, the marked ones are the first basket.
    member: Flag = False
    # Companies with the same one are capped together (6.4).
    related_group: Text = ""
    # As published for the first basket, in place of those worked out.
    cap_factor: Factor | None = None
    liquidity_weight: Factor | None = None


@dataclass(frozen=True, kw_only=True)
class VnfinLeadSetup:
    companies: list[CompanySetup] = field(default_factory=list)
    base_value: Ratio = Decimal(1000)
    intraday: Flag = True
    cap: Share = Decimal("0.15")
    least_members: Quantity = 10
    least_trading_value: Money = 10_000_000_000
    least_turnover: Share = Decimal("0.001")
    newcomer_share: Share = Decimal("0.95")
    incumbent_share: Share = Decimal("0.98")
    crossing_share_is_in: Flag = True
    special_dividend: Share = Decimal("0.1")
    notice_days: Days = 5
    literal_total_return: Flag = False
    # In index points: a correction this large is announced.
    serious_error: Ratio = Decimal(1)


@dataclass(frozen=True, kw_only=True)
class HoldingSetup:
    """Prices are in dong a unit, and a bond's are clean."""

    code: Code
    quantity: Annotated[int, Form(held_quantity)]
    kind: Annotated[str, Form(one_of(*ASSET_KINDS))] = ""
    status: Status = "normal"
    cost: UnitPrice | None = None
    book_value: Worth | None = None
    liquidation_value: Worth | None = None
    board_price: Worth | None = None
    par: UnitPrice | None = None
    coupon: Share | None = None
    maturity: Day | None = None
    frequency: Frequency | None = None
    issue_date: Day | None = None
    first_coupon: Day | None = None
    day_count: DayCount = ""
    bought: Day | None = None
    # The last close before the start; of an unlisted share, its last price from quotes.
    last_price: Price | None = None
    last_price_date: Day | None = None
    # A listed bond's yield at the last valuation before the start.
    last_yield: Rate | None = None
    converts_on: Day | None = None
    converts_to: Code = ""
    # Shares for each bond.
    conversion_ratio: Annotated[Decimal, Form(value_types.proportion)] | None = None
    # What is lodged for a future's lot, apart from the fund's cash.
    margin: Money = 0


@dataclass(frozen=True, kw_only=True)
class FundSetup:
    code: Code
    units: Price
    cash: Money = 0
    receivables: Money = 0
    liabilities: Money = 0
    holdings: list[HoldingSetup] = field(default_factory=list)
    related_providers: list[Text] = field(default_factory=list)
    # Without any, the fund is valued on every business day.
    dates: list[Day] = field(default_factory=list)


@dataclass(frozen=True, kw_only=True)
class ValuationSetup:
    funds: list[FundSetup] = field(default_factory=list)
    providers: list[Text] = field(
        default_factory=lambda: ["VND", "VCBS", "SSI", "BVSC", "HSC", "ACBS", "SBS", "VPBS", "VDSC"]
    )
    # Simulated providers: each quotes every government bond daily, at the curve plus its spread.
    curve_spreads: dict[Text, Rate] = field(default_factory=dict)
    government_limit: Share = Decimal("0.005")
    other_limit: Share = Decimal("0.01")
    share_quote_days: Days = 14


@dataclass(frozen=True, kw_only=True)
class BenchmarkSetup:
    vnibor: VniborSetup | None = None
    bond_index: BondIndexSetup | None = None
    vnfin_lead: VnfinLeadSetup | None = None
    valuation: ValuationSetup | None = None

    def publishers(self) -> dict[str, str]:
        """Returns the BIC of each publisher that the scenario uses, by role."""
        return {role: bic for role, bic in _BICS.items() if getattr(self, role) is not None}
