"""The rulebook's settings, with their defaults. A scenario's `rules` key changes any of them."""

from dataclasses import dataclass, field
from decimal import Decimal
from typing import Annotated

from vnclear_services.market.clock import at
from vnclear_services.market.layers import LAYERS
from vnclear_services.market.settings.margin_rate import ValueAtRisk
from vnclear_services.market.settings.terms import ChargeRates
from vnclear_services.market.value_types import (
    AccountType,
    Count,
    Days,
    Duration,
    Flag,
    Form,
    Money,
    Price,
    ProductCode,
    Quantity,
    Ratio,
    Share,
    TimeOfDay,
    choice,
)


@dataclass(frozen=True, kw_only=True)
class Timetable:
    """The times of a business day. A deadline includes its own instant."""

    day_opens: TimeOfDay = at(7)
    morning_statements: TimeOfDay = at(8)
    withdrawals_open: TimeOfDay = at(8)
    dispute_cutoff: TimeOfDay = at(8, 30)
    opening_auction: TimeOfDay = at(8, 45)
    morning_session: TimeOfDay = at(9)
    members_pay: TimeOfDay = at(9)
    payment_cutoff: TimeOfDay = at(9, 30)
    shortfall_report: TimeOfDay = at(9, 45)
    daily_payments: TimeOfDay = at(10, 30)
    members_deliver: TimeOfDay = at(10, 45)
    delivery_cutoff: TimeOfDay = at(11)
    delivery_shortfall_report: TimeOfDay = at(11, 15)
    lunch_break: TimeOfDay = at(11, 30)
    afternoon_session: TimeOfDay = at(13)
    final_price_window: TimeOfDay = at(14, 15)
    closing_auction: TimeOfDay = at(14, 30)
    market_closes: TimeOfDay = at(14, 45)
    prices_fixed: TimeOfDay = at(15)
    delivery_notice: TimeOfDay = at(15)
    bought_bonds_arrive: TimeOfDay = at(15)
    account_cutoff: TimeOfDay = at(15, 30)
    trade_report: TimeOfDay = at(15, 30)
    delivery_forms_cutoff: TimeOfDay = at(15, 30)
    delivery_payments: TimeOfDay = at(15, 30)
    withdrawals_close: TimeOfDay = at(16)
    securities_cutoff: TimeOfDay = at(16)
    sweep: TimeOfDay = at(16)
    deposit_cutoff: TimeOfDay = at(16, 30)
    # Only where margin is tested daily.
    margin_notice: TimeOfDay = at(16, 30)
    margin_suspension: TimeOfDay = at(9, 30)
    margin_restoration: TimeOfDay = at(14)
    allocation: TimeOfDay = at(16, 30)
    daily_settlement: TimeOfDay = at(16, 50)
    day_closes: TimeOfDay = at(17)


# Steps that depend on each other: each chain's times must not decrease.
TIMETABLE_ORDER = (
    "day_opens morning_statements opening_auction morning_session lunch_break afternoon_session "
    "closing_auction market_closes prices_fixed daily_settlement day_closes",
    "day_opens members_pay shortfall_report daily_payments members_deliver "
    "delivery_shortfall_report delivery_payments sweep deposit_cutoff day_closes",
    "day_opens payment_cutoff shortfall_report",
    "daily_payments delivery_cutoff delivery_shortfall_report",
    "market_closes delivery_notice delivery_forms_cutoff allocation daily_settlement",
    "market_closes trade_report day_closes",
    "withdrawals_open withdrawals_close day_closes",
)
DAILY_MARGIN_ORDER = (
    "day_opens members_pay margin_suspension margin_restoration margin_notice",
    "prices_fixed margin_notice daily_settlement",
)


@dataclass(frozen=True, kw_only=True)
class LiquidityScreen:
    """The half-yearly choice of securities accepted as margin (App. 3)."""

    months: tuple[Quantity, ...] = (1, 7)
    hose_candidates: Count = 150
    hnx_candidates: Count = 100
    least_turnover: Share = Decimal("0.0002")
    months_to_enter: Count = 7
    months_to_stay: Count = 5


@dataclass(frozen=True, kw_only=True)
class CloseOutCost:
    """How far the price moves against a position that is closed out. The form is assumed."""

    # Contracts a day. A product left out closes at no cost.
    daily_volume: dict[ProductCode, Quantity]
    # The move for a position as large as a whole day's volume.
    impact: Share = Decimal("0.1")
    # The share of a day's volume that can be closed in a day, and the move for each further day.
    participation: Share = Decimal("0.25")
    cost_per_day: Share = Decimal("0.01")


@dataclass(frozen=True, kw_only=True)
class Rules:
    # By product. A product left out keeps the figure in its contract sheet.
    initial_margin_rate: dict[ProductCode, Share] = field(default_factory=dict)
    delivery_margin_rate: dict[ProductCode, Share] = field(default_factory=dict)
    basis_margin_rate: dict[ProductCode, Share] = field(default_factory=dict)
    minimum_margin: dict[ProductCode, Money] = field(default_factory=dict)
    multiplier: dict[ProductCode, Quantity] = field(default_factory=dict)
    tick: dict[ProductCode, Price] = field(default_factory=dict)
    price_band: dict[ProductCode, Share] = field(default_factory=dict)
    largest_order: dict[ProductCode, Quantity] = field(default_factory=dict)
    trades_for_average: dict[ProductCode, Quantity] = field(default_factory=dict)
    position_limit: dict[ProductCode, dict[AccountType, Count]] = field(default_factory=dict)

    warning_levels: tuple[Share, Share, Share] = (Decimal("0.8"), Decimal("0.9"), Decimal(1))
    days_to_cure_margin: Days = 3
    days_to_cure_position: Days = 5
    substitute_takes_rest: Flag = True
    margin_rate_notice_days: Days = 2
    position_limit_notice_days: Days = 30
    limit_notice_in_business_days: Flag = False
    closing_needs_form: Flag = True
    days_before_trading: Days = 1
    late_deposits_returned: Flag = False

    days_on_previous_price: Days = 2
    theory_days_in_year: Quantity = 365
    bond_prices_in_whole_dong: Flag = False
    amend_price_and_quantity: Flag = True
    auction_orders_first: Flag = True

    minimum_cash_share: Share = Decimal("0.8")
    bond_haircut: Share = Decimal("0.05")
    index_share_haircut: Share = Decimal("0.3")
    other_share_haircut: Share = Decimal("0.4")
    days_to_replace: Days = 2
    margin_interest_rate: Share = Decimal(0)

    minimum_fund_direct: Money = 10_000_000_000
    minimum_fund_general: Money = 15_000_000_000
    minimum_fund_cash_share: Share = Decimal("0.8")
    name_losing_clients: Flag = False
    set_off: Flag = True
    waterfall: tuple[Annotated[str, Form(choice(*LAYERS[:-1]))], ...] = ()
    assessment_multiple: Ratio | None = None
    replenish_days: Days | None = None
    juniorise: Flag = False
    porting_days: Days | None = None
    fund_interest_first_day: Share = Decimal("0.0003")
    fund_interest_per_day: Share = Decimal("0.000375")

    notional_coupon: Share = Decimal("0.05")
    least_listed_amount: Count = 2_000_000_000_000
    guarantee_days: Days = 4
    time_to_fund: Duration = 300
    compensation_rate: Share = Decimal("0.05")

    charges: Flag = False
    vat_on_fees: Share = Decimal(0)
    charge_rates: tuple[ChargeRates, ...] = ()

    receiver_in_block_1: Flag = False
    krx_codes: Flag = False

    close_out_cost: CloseOutCost | None = None
    timetable: Timetable = Timetable()
    value_at_risk: ValueAtRisk = field(default_factory=ValueAtRisk)
    liquidity_screen: LiquidityScreen = LiquidityScreen()
