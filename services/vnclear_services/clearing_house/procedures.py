"""The clearing house's whole state, and the one place that wires its procedures together."""

from dataclasses import dataclass, field
from datetime import date

from vnclear_services.clearing_house.accounts import Accounts, AccountsState
from vnclear_services.clearing_house.bank_link import BankLink, BankLinkState
from vnclear_services.clearing_house.books import Books, opening_books
from vnclear_services.clearing_house.cash_margin import CashMargin
from vnclear_services.clearing_house.close_out import CloseOut, Mandate
from vnclear_services.clearing_house.collateral import (
    Collateral,
    CollateralState,
    opening_collateral,
)
from vnclear_services.clearing_house.compensation import Compensation, CompensationState
from vnclear_services.clearing_house.custody import Custody, CustodyState, Holdings
from vnclear_services.clearing_house.daily_settlement import DailySettlement, SettlementState
from vnclear_services.clearing_house.default import Defaults, DefaultsState
from vnclear_services.clearing_house.delivery import Deliveries
from vnclear_services.clearing_house.delivery_book import Delivery
from vnclear_services.clearing_house.delivery_funding import DeliveryFunding, FundingState
from vnclear_services.clearing_house.delivery_settlement import (
    DeliverySettlement,
)
from vnclear_services.clearing_house.desk import Desk
from vnclear_services.clearing_house.entitlements import Action, Entitlements
from vnclear_services.clearing_house.margin_rates import MarginRates, RatesState
from vnclear_services.clearing_house.market_data import MarketData
from vnclear_services.clearing_house.monitoring import Monitoring, MonitoringState
from vnclear_services.clearing_house.novation import Novation, NovationState
from vnclear_services.clearing_house.pricing import Pricing, PricingState
from vnclear_services.clearing_house.reconciliation import Reconciliation, ReconciliationState
from vnclear_services.clearing_house.recovery import Claim, Recovery
from vnclear_services.clearing_house.reports import Reports, ReportsState
from vnclear_services.clearing_house.transfers import Transfers
from vnclear_services.institution.ports import FixState, MtState
from vnclear_services.institution.post import Post
from vnclear_services.market.clock import instant
from vnclear_services.market.reference import Market
from vnclear_services.wire.mt.layout import Values


@dataclass
class HouseState:
    done: int
    books: Books
    market_data: MarketData
    pricing: PricingState
    rates: RatesState
    collateral: CollateralState
    custody: CustodyState
    mt: MtState = field(default_factory=MtState)
    fix: FixState = field(default_factory=FixState)
    bank: BankLinkState = field(default_factory=BankLinkState)
    accounts: AccountsState = field(default_factory=AccountsState)
    late_deposits: list[Values] = field(default_factory=list)
    monitoring: MonitoringState = field(default_factory=MonitoringState)
    mandates: list[Mandate] = field(default_factory=list)
    novation: NovationState = field(default_factory=NovationState)
    corporate_actions: list[Action] = field(default_factory=list)
    settlement: SettlementState = field(default_factory=SettlementState)
    defaults: DefaultsState = field(default_factory=DefaultsState)
    claims: list[Claim] = field(default_factory=list)
    awaited_accounts: dict[str, str] = field(default_factory=dict)
    deliveries: dict[str, Delivery] = field(default_factory=dict)
    funding: FundingState = field(default_factory=FundingState)
    compensation: CompensationState = field(default_factory=CompensationState)
    reports: ReportsState = field(default_factory=ReportsState)
    reconciliation: ReconciliationState = field(default_factory=ReconciliationState)


def opening_house(market: Market) -> HouseState:
    setup, books = market.setup, opening_books(market)
    accounts = [account for member in market.members.values() for account in member.accounts]
    held = {code: date.min for account in books.accounts.values() for code in account.positions}
    history = {
        code: [float(p) for p in prices] for code, prices in setup.price_history.items() if prices
    }
    return HouseState(
        done=instant(setup.start) - 1,
        books=books,
        market_data=MarketData(dict(setup.yield_curve)),
        pricing=PricingState({code: mark.price for code, mark in books.marks.items()}, held),
        rates=RatesState(history),
        collateral=opening_collateral(market),
        custody=CustodyState({a.id: Holdings(dict(a.holdings)) for a in accounts if a.holdings}),
    )


class Procedures:
    def __init__(self, market: Market, post: Post, state: HouseState) -> None:
        self.desk = desk = Desk(market, post, state.books, state.mt, state.fix)
        self.data = data = state.market_data
        self.bank = bank = BankLink(desk, state.bank)
        self.monitoring = monitoring = Monitoring(desk, state.monitoring)
        self.rates = rates = MarginRates(desk, state.rates)
        self.pricing = Pricing(desk, state.pricing, data, rates)
        self.compensation = compensation = Compensation(desk, state.compensation, bank)
        self.accounts = Accounts(desk, state.accounts, bank, compensation, state.deliveries)
        self.cash = CashMargin(desk, state.late_deposits, bank, monitoring)
        self.collateral = collateral = Collateral(desk, state.collateral, data)
        self.custody = custody = Custody(desk, state.custody, collateral, monitoring)
        self.entitlements = Entitlements(desk, state.corporate_actions, collateral, custody, bank)
        self.close_out = CloseOut(desk, state.mandates, monitoring)
        self.novation = Novation(desk, state.novation, self.pricing, monitoring, self.close_out)
        self.recovery = Recovery(desk, state.claims, bank, collateral, custody)
        self.defaults = defaults = Defaults(desk, state.defaults, bank, monitoring, self.recovery)
        self.settlement = DailySettlement(desk, state.settlement, bank, defaults)
        self.transfers = Transfers(
            desk, state.awaited_accounts, self.accounts, bank, collateral, custody, monitoring
        )
        self.deliveries = Deliveries(desk, state.deliveries, data, custody, bank, monitoring)
        self.funding = DeliveryFunding(desk, state.funding, bank, defaults, compensation)
        self.delivery_settlement = DeliverySettlement(
            desk, state.deliveries, custody, bank, self.funding, compensation, monitoring
        )
        self.reports = Reports(
            desk,
            state.reports,
            state.novation,
            state.settlement,
            state.deliveries,
            collateral,
            rates,
        )
        self.reconciliation = Reconciliation(
            desk, state.reconciliation, bank, state.novation, state.monitoring
        )
