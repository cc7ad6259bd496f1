"""The one place that wires the procedures together. Each uses only those above it here."""

from typing import Protocol

from vnclear_services.clearing_house.accounts.moves import Moves
from vnclear_services.clearing_house.accounts.registry import Registry
from vnclear_services.clearing_house.clearing.daily_settlement import DailySettlement
from vnclear_services.clearing_house.clearing.novation import Novation
from vnclear_services.clearing_house.close_out.auctions import Auctions
from vnclear_services.clearing_house.close_out.bid_checks import BidChecks
from vnclear_services.clearing_house.close_out.mandates import Mandates
from vnclear_services.clearing_house.close_out.methods import MarketOrders, TakeOver
from vnclear_services.clearing_house.close_out.orders import CloseOuts
from vnclear_services.clearing_house.close_out.substitutes import Substitutes
from vnclear_services.clearing_house.collateral.custody import Custody
from vnclear_services.clearing_house.collateral.entitlements import Entitlements
from vnclear_services.clearing_house.collateral.valuation import Collateral
from vnclear_services.clearing_house.core.bank_link import BankLink
from vnclear_services.clearing_house.core.books import Books
from vnclear_services.clearing_house.core.client_notices import ClientNotices
from vnclear_services.clearing_house.core.cutoffs import MissedCutoffs
from vnclear_services.clearing_house.core.deadlines import Deadlines
from vnclear_services.clearing_house.core.messaging import Messaging
from vnclear_services.clearing_house.core.obligations import Obligations
from vnclear_services.clearing_house.core.position_transfers import PositionTransfers
from vnclear_services.clearing_house.core.standing import Standing
from vnclear_services.clearing_house.core.suspensions import Suspensions
from vnclear_services.clearing_house.default.bidders import Bidders
from vnclear_services.clearing_house.default.debts import Debts
from vnclear_services.clearing_house.default.defaults import Defaults
from vnclear_services.clearing_house.default.recovery import Recovery
from vnclear_services.clearing_house.default.replenishment import FundCalls
from vnclear_services.clearing_house.default.restrictions import DEBTS_TIMER, Restrictions
from vnclear_services.clearing_house.default.sources import Sources
from vnclear_services.clearing_house.delivery.compensation import Compensation
from vnclear_services.clearing_house.delivery.expiry import Deliveries
from vnclear_services.clearing_house.delivery.funding import DeliveryFunding
from vnclear_services.clearing_house.delivery.lodging import Lodging
from vnclear_services.clearing_house.delivery.settlement import DeliverySettlement
from vnclear_services.clearing_house.margin.cash import CashMargin
from vnclear_services.clearing_house.margin.for_losses import MarginForLoss
from vnclear_services.clearing_house.margin.model import MarginModel
from vnclear_services.clearing_house.margin.monitoring import Monitoring
from vnclear_services.clearing_house.margin.rates import MarginRates
from vnclear_services.clearing_house.margin.watch import Watch
from vnclear_services.clearing_house.margin.withdrawals import Withdrawals
from vnclear_services.clearing_house.pricing.feed import PriceFeed
from vnclear_services.clearing_house.pricing.prices import Pricing
from vnclear_services.clearing_house.reporting.disputes import Disputes
from vnclear_services.clearing_house.reporting.reconciliation import Reconciliation
from vnclear_services.clearing_house.reporting.reports import Reports
from vnclear_services.clearing_house.reporting.stated_books import StatedBooks
from vnclear_services.clearing_house.reporting.tables import Tables
from vnclear_services.clearing_house.reporting.under_way import UnderWayView
from vnclear_services.clearing_house.state import HouseState
from vnclear_services.institution.base import Steps
from vnclear_services.institution.clock import Clock
from vnclear_services.institution.outbox import Outbox
from vnclear_services.institution.timers import Timers
from vnclear_services.market.reference import Market


class Rulebook(Protocol):
    """What differs between rulebooks, beside the settings in `market.rules`."""

    def margin_model(self, market: Market, clock: Clock, state: HouseState) -> MarginModel: ...

    def watch(
        self, market: Market, clock: Clock, books: Books, monitoring: Monitoring
    ) -> Watch: ...

    def timetable(self, house: "Procedures") -> Steps: ...


class Procedures:
    """Every procedure of the clearing house, each built with what it uses."""

    def __init__(
        self, rulebook: Rulebook, market: Market, outbox: Outbox, state: HouseState
    ) -> None:
        self.market = market
        self.clock = clock = outbox.clock
        self.books = books = state.books
        self.timers = timers = Timers(state.timers, clock)
        deadlines = Deadlines(market, clock, books)
        self.messaging = messaging = Messaging(market, outbox, state.mt, state.fix)
        self.bank = bank = BankLink(market, books, messaging)
        self.obligations = obligations = Obligations(
            state.obligations, books.ledgers, market, clock, outbox, messaging, bank
        )
        notices = ClientNotices(market, clock, books, messaging)
        self.cutoffs = cutoffs = MissedCutoffs(state.missed_cutoffs, books, obligations)
        standing = Standing(market, clock, books, obligations, cutoffs)
        self.suspensions = suspensions = Suspensions(state.suspensions, books, messaging, standing)
        positions = PositionTransfers(market, messaging)
        self.margin = margin = rulebook.margin_model(market, clock, state)
        monitoring = Monitoring(
            state.monitoring, market, clock, outbox, books, messaging, suspensions, margin
        )
        self.watch = watch = rulebook.watch(market, clock, books, monitoring)
        withdrawals = Withdrawals(market, deadlines, obligations, standing, margin)
        self.rates = rates = MarginRates(state.rates, market, clock, outbox, books, messaging)
        self.loss_margin = loss_margin = MarginForLoss(
            state.margin_for_settlement,
            market,
            books,
            messaging,
            bank,
            obligations,
            watch,
            withdrawals,
        )
        self.cash = CashMargin(
            state.late_deposits,
            market,
            clock,
            outbox,
            books,
            deadlines,
            messaging,
            bank,
            obligations,
            watch,
            withdrawals,
            loss_margin,
            notices,
        )
        self.data = data = state.market_data
        self.pricing = pricing = Pricing(
            state.pricing, market, clock, outbox, books, messaging, rates, data
        )
        self.feed = PriceFeed(state.feed, market, clock, books, messaging)
        self.collateral = collateral = Collateral(
            state.collateral, market, clock, books, messaging, data
        )
        self.custody = custody = Custody(
            state.purchases,
            market,
            clock,
            books,
            deadlines,
            messaging,
            watch,
            withdrawals,
            collateral,
        )
        self.entitlements = Entitlements(
            state.corporate_actions,
            state.announced,
            market,
            clock,
            outbox,
            books,
            bank,
            obligations,
            collateral,
            custody,
            notices,
        )
        self.restrictions = restrictions = Restrictions(
            state.restrictions,
            market,
            clock,
            outbox,
            books,
            messaging,
            obligations,
            suspensions,
            custody,
        )
        timers.handle(DEBTS_TIMER, lambda _: restrictions.update_debtors())
        self.bidders = bidders = Bidders(state.auctions.outcomes, clock, books, obligations)
        sources = Sources(market, books, messaging, bank, obligations, watch, bidders)
        defaults = Defaults(market, clock, outbox, books, obligations, restrictions, sources)
        debts = Debts(market, clock, books, bank, obligations, standing, restrictions, notices)
        self.recovery = recovery = Recovery(
            market,
            clock,
            outbox,
            books,
            bank,
            obligations,
            watch,
            collateral,
            custody,
            restrictions,
            sources,
            debts,
            notices,
        )
        self.mandates = mandates = Mandates(
            state.mandates, market, clock, outbox, books, deadlines, standing, monitoring
        )
        substitutes = Substitutes(market, outbox, books, standing, margin, monitoring)
        market_orders = MarketOrders(
            market, clock, outbox, books, messaging, suspensions, positions, mandates, substitutes
        )
        take_over = TakeOver(
            market,
            outbox,
            books,
            suspensions,
            positions,
            margin,
            watch,
            pricing,
            mandates,
            substitutes,
        )
        self.close_outs = CloseOuts(
            clock,
            outbox,
            books,
            deadlines,
            suspensions,
            monitoring,
            watch,
            pricing,
            restrictions,
            mandates,
            substitutes,
            take_over,
            (market_orders, take_over),
        )
        self.auctions = Auctions(
            state.auctions.open,
            clock,
            outbox,
            timers,
            books,
            messaging,
            pricing,
            bidders,
            mandates,
            BidChecks(books, standing, mandates, substitutes),
            take_over,
            self.close_outs,
        )
        self.fund_calls = FundCalls(
            state.fund_calls,
            market,
            clock,
            outbox,
            books,
            messaging,
            bank,
            obligations,
            restrictions,
            sources,
            defaults,
        )
        self.novation = Novation(
            state.novation,
            market,
            clock,
            outbox,
            books,
            deadlines,
            messaging,
            suspensions,
            positions,
            watch,
            margin,
            pricing,
            market_orders,
        )
        self.daily = DailySettlement(
            state.settlement, market, clock, books, obligations, restrictions, defaults
        )
        self.compensation = compensation = Compensation(
            state.compensation, market, books, messaging, bank, obligations, restrictions, debts
        )
        self.lodging = Lodging(
            state.deliveries,
            market,
            clock,
            books,
            deadlines,
            watch,
            withdrawals,
            data,
            collateral,
            custody,
        )
        self.expiry = Deliveries(
            state.deliveries,
            market,
            clock,
            books,
            messaging,
            obligations,
            positions,
            watch,
            data,
            custody,
            compensation,
        )
        funding = DeliveryFunding(
            state.funding,
            market,
            clock,
            books,
            messaging,
            bank,
            obligations,
            restrictions,
            defaults,
            recovery,
        )
        self.delivery = DeliverySettlement(
            state.deliveries,
            market,
            clock,
            outbox,
            books,
            obligations,
            standing,
            watch,
            custody,
            restrictions,
            defaults,
            compensation,
            funding,
            timers,
            notices,
        )
        self.moves = moves = Moves(
            state.moves,
            state.deliveries,
            market,
            clock,
            outbox,
            books,
            deadlines,
            messaging,
            bank,
            obligations,
            standing,
            suspensions,
            positions,
            margin,
            monitoring,
            watch,
            collateral,
            custody,
            notices,
        )
        self.registry = Registry(
            state.accounts,
            state.deliveries,
            market,
            clock,
            outbox,
            books,
            deadlines,
            messaging,
            obligations,
            standing,
            suspensions,
            custody,
            moves,
            notices,
        )
        self.reports = Reports(
            state.reports,
            state.deliveries,
            state.novation,
            state.settlement,
            market,
            clock,
            outbox,
            books,
            messaging,
            margin,
            rates,
            collateral,
        )
        self.stated_books = StatedBooks(market, outbox, books)
        self.reconciliation = Reconciliation(
            state.reconciliation,
            state.novation,
            market,
            clock,
            outbox,
            messaging,
            bank,
            obligations,
            suspensions,
        )
        self.disputes = Disputes(
            state.disputes,
            market,
            clock,
            outbox,
            books,
            deadlines,
            messaging,
            self.cash,
            self.reports,
            self.reconciliation,
        )
        self.tables = Tables(
            state.settlement, clock, outbox, books, obligations, margin, collateral
        )
        self.under_way = UnderWayView(
            *(state.deliveries, state.funding, state.missed_cutoffs, market, books),
            *(obligations, restrictions, compensation, self.auctions),
        )
