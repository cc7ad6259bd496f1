"""The clearing house's whole state, as plain data that saves as JSON."""

from dataclasses import dataclass, field
from datetime import date

from vnclear_services.clearing_house.accounts.moves import MovesState
from vnclear_services.clearing_house.accounts.registry import RegistryState
from vnclear_services.clearing_house.clearing.daily_settlement import DailyState
from vnclear_services.clearing_house.clearing.novation import NovationState
from vnclear_services.clearing_house.close_out.auctions import AuctionsState
from vnclear_services.clearing_house.close_out.mandates import Mandate
from vnclear_services.clearing_house.collateral.custody import Purchase
from vnclear_services.clearing_house.collateral.entitlements import ComingAction
from vnclear_services.clearing_house.collateral.valuation import CollateralState, opening_collateral
from vnclear_services.clearing_house.core.books import Books, opening_books
from vnclear_services.clearing_house.core.obligations import ObligationsState
from vnclear_services.clearing_house.core.suspensions import SuspensionsState
from vnclear_services.clearing_house.default.replenishment import FundCallsState
from vnclear_services.clearing_house.default.restrictions import RestrictionsState
from vnclear_services.clearing_house.default.sources import opening_reserves
from vnclear_services.clearing_house.delivery.compensation import CompensationState
from vnclear_services.clearing_house.delivery.funding import FundingState
from vnclear_services.clearing_house.delivery.lots import Delivery
from vnclear_services.clearing_house.margin.daily_model import DailyMarginState
from vnclear_services.clearing_house.margin.monitoring import MonitoringState
from vnclear_services.clearing_house.margin.rates import RatesState
from vnclear_services.clearing_house.pricing.feed import FeedState
from vnclear_services.clearing_house.pricing.market_data import MarketData
from vnclear_services.clearing_house.pricing.prices import PricingState
from vnclear_services.clearing_house.reporting.disputes import DisputesState
from vnclear_services.clearing_house.reporting.reconciliation import ReconciliationState
from vnclear_services.clearing_house.reporting.reports import ReportsState
from vnclear_services.institution.ports import FixState, MtState
from vnclear_services.institution.timers import Timer
from vnclear_services.market.clock import instant
from vnclear_services.market.parties import Purpose
from vnclear_services.market.reference import Market
from vnclear_services.market.shares.announcements import Announcement
from vnclear_services.wire.mt.layout import Values


@dataclass
class HouseState:
    """The books, and the state of each procedure."""

    done: int
    books: Books
    market_data: MarketData
    pricing: PricingState
    rates: RatesState
    collateral: CollateralState
    obligations: ObligationsState
    timers: list[Timer] = field(default_factory=list)
    mt: MtState = field(default_factory=MtState)
    fix: FixState = field(default_factory=FixState)
    suspensions: SuspensionsState = field(default_factory=SuspensionsState)
    purchases: list[Purchase] = field(default_factory=list)
    accounts: RegistryState = field(default_factory=RegistryState)
    late_deposits: list[Values] = field(default_factory=list)
    margin_for_settlement: dict[str, int] = field(default_factory=dict)
    missed_cutoffs: dict[Purpose, list[str]] = field(default_factory=dict)
    monitoring: MonitoringState = field(default_factory=MonitoringState)
    mandates: list[Mandate] = field(default_factory=list)
    auctions: AuctionsState = field(default_factory=AuctionsState)
    novation: NovationState = field(default_factory=NovationState)
    corporate_actions: list[ComingAction] = field(default_factory=list)
    # Every corporate action that has counted, by which a repeated one is known.
    announced: list[Announcement] = field(default_factory=list)
    settlement: DailyState = field(default_factory=DailyState)
    restrictions: RestrictionsState = field(default_factory=RestrictionsState)
    daily_margin: DailyMarginState = field(default_factory=DailyMarginState)
    moves: MovesState = field(default_factory=MovesState)
    fund_calls: FundCallsState = field(default_factory=FundCallsState)
    deliveries: dict[str, Delivery] = field(default_factory=dict)
    funding: FundingState = field(default_factory=FundingState)
    compensation: CompensationState = field(default_factory=CompensationState)
    feed: FeedState = field(default_factory=FeedState)
    reports: ReportsState = field(default_factory=ReportsState)
    reconciliation: ReconciliationState = field(default_factory=ReconciliationState)
    disputes: DisputesState = field(default_factory=DisputesState)


def opening_house(market: Market) -> HouseState:
    setup, books = market.setup, opening_books(market, opening_reserves(market))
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
        obligations=ObligationsState(),
    )
