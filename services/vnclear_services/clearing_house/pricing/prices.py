"""Fixes and publishes each day's settlement prices (Art. 22, App. 8)."""

from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from fractions import Fraction

from vnclear_api.v1.documents_pb2 import PriceSubscription, SettlementPrices
from vnclear_api.v1.instructions_pb2 import SettlementPrice
from vnclear_services.clearing_house.core.books import Books
from vnclear_services.clearing_house.core.messaging import Messaging
from vnclear_services.clearing_house.margin.rates import MarginRates
from vnclear_services.clearing_house.pricing import ladder
from vnclear_services.clearing_house.pricing.market_data import MarketData
from vnclear_services.institution.clock import Clock
from vnclear_services.institution.outbox import Outbox
from vnclear_services.market.bonds import PAR, curve_yield, yield_off_curve
from vnclear_services.market.clock import DAY, MINUTE, day_of
from vnclear_services.market.contracts import Contract
from vnclear_services.market.margin.positions import mark_for
from vnclear_services.market.money import hundredths, price_text, round_half_up
from vnclear_services.market.parties import CLEARING_HOUSE, EXCHANGE
from vnclear_services.market.reasons import Reason, Refusal
from vnclear_services.market.reference import Market
from vnclear_services.market.sessions import Session
from vnclear_services.market.tables import PriceRow


@dataclass
class PricingState:
    """Yesterday's prices, and today's trades and given prices."""

    previous: dict[str, int]
    has_traded: dict[str, date]
    tapes: dict[str, ladder.Tape] = field(default_factory=dict)
    given: dict[str, int] = field(default_factory=dict)
    days_on_previous: dict[str, int] = field(default_factory=dict)
    fixed: date = date.min
    published: date = date.min
    # The BICs, beyond the members' and the exchange's, that have asked for the next prices.
    subscribers: list[str] = field(default_factory=list)


# Price, method, and a warning if the price is a stand-in.
Fixing = tuple[int, str, str]


@dataclass
class Pricing:
    """Follows each contract's trades, and fixes its settlement price from them."""

    _state: PricingState
    _market: Market
    _clock: Clock
    _outbox: Outbox
    _books: Books
    _messaging: Messaging
    _rates: MarginRates
    _data: MarketData

    def note_trade(self, contract: Contract, time: int, price: int, size: int, phase: str) -> bool:
        """Puts a trade on the tape; returns whether it moved the contract's price."""
        state, code, today = self._state, contract.code, self._clock.today
        if code not in state.has_traded:
            state.has_traded[code] = today
        if code not in self._books.marks:
            self._mark(contract, price)
        if phase == Session.NEGOTIATED or day_of(time) != today or state.fixed == today:
            return False
        tape = state.tapes.get(code) or state.tapes.setdefault(code, ladder.Tape())
        if phase == Session.CONTINUOUS:
            tape.continuous.append((time % DAY, price, size))
        elif phase == Session.OPENING_AUCTION:
            tape.opening = price
        else:
            tape.closing = price
        mark = self._books.marks[code]
        moved, mark.price = mark.price != price, price
        return moved

    @property
    def is_published(self) -> bool:
        return self._state.published == self._clock.today

    def last_settled(self, contract: str) -> int:
        """Returns a contract's last settlement price or, if it has had none, its latest price."""
        return self._state.previous.get(contract) or self._books.marks[contract].price

    def band(self, contract: Contract) -> tuple[int, int] | None:
        """Returns today's floor and ceiling, if the contract had a price yesterday."""
        previous = self._state.previous.get(contract.code)
        return contract.product.band(previous) if previous else None

    def _mark(self, contract: Contract, price: int) -> None:
        rate = self._rates.in_force(contract.product)
        self._books.marks[contract.code] = mark_for(contract.product, price, rate)

    def give(self, given: SettlementPrice) -> bool:
        """Takes a price in place of the computed one; returns whether prices were already fixed."""
        today, market = self._clock.today, self._market
        if not market.calendar.is_open(today):
            raise Refusal(Reason.MARKET_CLOSED)
        if given.contract not in market.listing.listed(today):
            raise Refusal(Reason.CONTRACT_NOT_LISTED, given.contract)
        if self._state.published == today:
            raise Refusal(Reason.TOO_LATE, "today's prices are published")
        self._state.given[given.contract] = hundredths(given.price)
        return self._state.fixed == today

    def fix(self) -> dict[str, Fixing]:
        """Marks every contract that has ever had a price at its settlement price."""
        self._state.fixed = today = self._clock.today
        fixings: dict[str, Fixing] = {}
        # A far month follows the nearest one's daily price, even on the day of its final one.
        dailies: dict[str, Fixing] = {}
        nearest: dict[str, str] = {}
        for code, contract in self._market.listing.listed(today).items():
            first = nearest.setdefault(contract.product.code, code)
            if code in self._state.given:
                fixings[code] = self._state.given[code], "given", ""
            elif code in self._books.marks:
                daily = self._daily(contract, first, fixings | dailies)
                if contract.product.is_bond and self._market.rules.bond_prices_in_whole_dong:
                    daily = max(100, round_half_up(Fraction(daily[0], 100)) * 100), *daily[1:]
                dailies[code] = daily
                fixings[code] = (
                    self._final(contract, daily) if contract.last_day == today else daily
                )
            if code in fixings:
                self._mark(contract, fixings[code][0])
        return fixings

    def _daily(self, contract: Contract, nearest: str, fixed: dict[str, Fixing]) -> Fixing:
        state, code, product, times = (
            self._state,
            contract.code,
            contract.product,
            self._market.timetable,
        )
        ends = times.market_closes if product.is_bond else times.closing_auction
        tape = state.tapes.get(code, ladder.Tape())
        if traded := ladder.price_from_trades(tape, product.trades_for_average, ends - 30 * MINUTE):
            return *traded, ""
        today = self._clock.today
        both_traded_before = all(
            state.has_traded.get(c, today) < today and c in state.previous for c in (code, nearest)
        )
        if nearest in state.tapes and both_traded_before:
            price = fixed[nearest][0] + state.previous[code] - state.previous[nearest]
            if price > 0:
                return price, "nearest_month_spread", ""
        days = state.days_on_previous.get(code, 0)
        if code in state.previous and days < self._market.rules.days_on_previous_price:
            return state.previous[code], "previous", ""
        if (theory := self._theoretical(contract)) > 0:
            return theory, "theoretical", ""
        warning = "has no trades and no inputs for a theoretical price; its last price stands"
        return self._books.marks[code].price, "previous", warning

    def _theoretical(self, contract: Contract) -> int:
        """Returns zero without the inputs."""
        data, today, index = self._data, self._clock.today, contract.product.index
        if not data.curve:
            return 0
        rate = curve_yield(data.curve, 1)
        if index:
            if not (readings := data.readings_of(index, today)):
                return 0
            dividends = data.dividend_yields.get(index, Decimal(0))
            days = (contract.last_day - today).days
            return ladder.theoretical_index_price(
                readings[-1][1], rate, dividends, days, self._market.rules.theory_days_in_year
            )
        basket = {}
        for code, terms in data.baskets.get(contract.code, {}).items():
            bond = self._market.bonds[code].bond()
            clean = Fraction(bond.clean_price(today, yield_off_curve(bond, today, data.curve)))
            if code in data.bond_prices and data.bond_prices[code][0] == today:
                clean = Fraction(data.bond_prices[code][1]) / PAR
            basket[code] = bond, clean, Fraction(terms.conversion_factor)
        return (
            ladder.theoretical_bond_price(basket, rate, today, contract.last_day) if basket else 0
        )

    def _final(self, contract: Contract, daily: Fixing) -> Fixing:
        if contract.product.is_bond:
            return daily[0], "final", daily[2]
        times = self._market.timetable
        readings = self._data.readings_of(contract.product.index, self._clock.today)
        price = ladder.final_index_price(
            [
                value
                for at, value in readings
                if times.final_price_window <= at < times.closing_auction
            ],
            [value for at, value in readings if times.closing_auction <= at <= times.market_closes],
        )
        if price is None:
            return (
                daily[0],
                "final",
                "expires with too few index readings; its daily price is final",
            )
        return price, "final", ""

    def index_closes(self, warn: bool = False) -> dict[str, int]:
        """Returns by product the day's last value of its index.

        Assumed: without one, the nearest month's settlement price stands in.
        """
        closes, today = {}, self._clock.today
        for code, contract in self._market.listing.listed(today).items():
            product = contract.product
            if product.is_bond or product.code in closes or code not in self._books.marks:
                continue
            readings = self._data.readings_of(product.index, today)
            closes[product.code] = readings[-1][1] if readings else self._books.marks[code].price
            if warn and not readings:
                self._outbox.note(
                    CLEARING_HOUSE,
                    f"{product.index} has no index_value today; margin uses the price of {code}",
                )
        return closes

    def _is_held(self, code: str) -> bool:
        return any(code in account.positions for account in self._books.accounts.values())

    def subscribe(self, request: PriceSubscription) -> None:
        if request.subscriber not in self._state.subscribers:
            self._state.subscribers.append(request.subscriber)

    def publish(self) -> None:
        state, outbox, fixings = self._state, self._outbox, self.fix()
        published = SettlementPrices(date=self._clock.date)
        for code, (price, method, warning) in fixings.items():
            outbox.record(PriceRow(self._clock.date, code, price_text(price), method))
            published.lines.add(contract=code, price=price_text(price), method=method)
            if self._market.rest and method != "given" and self._is_held(code):
                warning = "has no `settlement_price`, so its price comes from this book alone"
            if warning:
                outbox.note(CLEARING_HOUSE, f"{code} {warning}")
        state.days_on_previous = {
            code: state.days_on_previous.get(code, 0) + 1
            for code, (_, method, _) in fixings.items()
            if method == "previous"
        }
        self._rates.note_prices(state.previous, {code: f[0] for code, f in fixings.items()})
        state.previous = {code: price for code, (price, _, _) in fixings.items()}
        state.published, state.tapes, state.given = self._clock.today, {}, {}
        outbox.document(CLEARING_HOUSE, EXCHANGE, published)
        self._messaging.write_to_all(published)
        for subscriber in state.subscribers:
            outbox.document(CLEARING_HOUSE, subscriber, published)
        state.subscribers = []
