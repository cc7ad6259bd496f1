"""Which securities count as margin, and for how much (Art. 6-8, 12, App. 3-4)."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from fractions import Fraction

from vnclear_api.v1.documents_pb2 import ReplacementNotice, RuleNotice
from vnclear_api.v1.instructions_pb2 import RemoveCollateral, SetHaircut, SharePrice
from vnclear_services.clearing_house.collateral.liquidity_screen import screen
from vnclear_services.clearing_house.core.books import Account, Books
from vnclear_services.clearing_house.core.messaging import Messaging
from vnclear_services.clearing_house.pricing.market_data import MarketData
from vnclear_services.institution.clock import Clock
from vnclear_services.market import value_types
from vnclear_services.market.bonds import PAR, Bond, yield_off_curve
from vnclear_services.market.money import hundredths, price_text, rate_text, round_half_up
from vnclear_services.market.reasons import Reason, Refusal
from vnclear_services.market.reference import Market
from vnclear_services.market.shares.prices import DAILY_LIMITS, is_trade, is_within_limits, tick
from vnclear_services.market.tables import CollateralRow


@dataclass
class Valuation:
    """One security's price, and the terms on which it counts as margin."""

    price: int
    haircut: Decimal
    accepted: bool
    # A security that must be replaced still counts until this day's close.
    counts_until: date = date.min
    barred: bool = False
    # From the close before an ex-rights day: that day's reference price.
    reference: int = 0
    next_haircut: Decimal | None = None


@dataclass
class CollateralState:
    """Every known security's valuation, and the changes to come."""

    valuations: dict[str, Valuation]
    history: dict[str, dict[str, list[tuple[int, int]]]]
    # By code: the latest price, volume and value, until the close takes them up.
    quotes: dict[str, tuple[int, int | None, int]] = field(default_factory=dict)


def opening_collateral(market: Market) -> CollateralState:
    rules, valuations = market.rules, {}
    for code, bond in market.bonds.items():
        accepted = bond.issuer in ("treasury", "guaranteed")
        valuations[code] = Valuation(PAR * 100, rules.bond_haircut, accepted)
    for code, share in market.securities.items():
        price, haircut = hundredths(share.price), share.opening_haircut(rules)
        valuations[code] = Valuation(price, haircut, share.is_accepted, barred=share.is_barred)
    history = market.setup.trading_history
    return CollateralState(
        valuations, {c: {m: list(s) for m, s in h.items()} for c, h in history.items()}
    )


@dataclass
class Collateral:
    """Values pledged securities, and keeps the list of those that are accepted."""

    _state: CollateralState
    _market: Market
    _clock: Clock
    _books: Books
    _messaging: Messaging
    _data: MarketData

    @property
    def valuations(self) -> Mapping[str, Valuation]:
        return self._state.valuations

    def valuation(self, code: str) -> Valuation:
        if code not in self.valuations:
            raise Refusal(Reason.UNKNOWN_SECURITY, code)
        return self.valuations[code]

    def haircut(self, code: str) -> Fraction:
        """Returns the share of a security's value that does not count as margin.

        Before an ex-rights day it is 1 - (1 - haircut) x reference / close (formula assumed).
        """
        valuation = self.valuations[code]
        if not valuation.accepted and valuation.counts_until < self._clock.today:
            return Fraction(1)
        fall = Fraction(valuation.reference or valuation.price, valuation.price)
        return 1 - (1 - Fraction(valuation.haircut)) * fall

    def haircut_text(self, code: str) -> str:
        return rate_text(Decimal(round_half_up(self.haircut(code) * 10**8)).scaleb(-8))

    def market_value(self, holdings: Mapping[str, int]) -> Fraction:
        return Fraction(
            sum(units * self.valuations[code].price for code, units in holdings.items()), 100
        )

    def sale_value(self, holdings: Mapping[str, int]) -> Fraction:
        """Returns the value at the latest prices, which margin takes up only at the close."""
        return Fraction(
            sum(units * self._latest_price(code) for code, units in holdings.items()), 100
        )

    def _latest_price(self, code: str) -> int:
        today, terms = self._clock.today, self._market.bonds.get(code)
        if traded := self._state.quotes.get(code, (0,))[0]:
            return traded
        if not terms or terms.maturity <= today:
            return self.valuations[code].price
        day, clean = self._data.bond_prices.get(code, (None, Decimal(0)))
        if day == today:
            return round_half_up((Fraction(clean) + terms.bond().accrued(today) * PAR) * 100)
        return self._curve_price(terms.bond())

    def _curve_price(self, bond: Bond) -> int:
        """Prices a bond off the yield curve.

        Assumed: a bond counts at its price with accrued interest.
        """
        today = self._clock.today
        price = bond.gross_price(today, yield_off_curve(bond, today, self._data.curve))
        return max(1, round_half_up(Fraction(price) * PAR * 100))

    def value(self, holdings: Mapping[str, int]) -> int:
        """Returns the value after haircuts, rounded down once."""
        return int(
            sum(self.market_value({c: n}) * (1 - self.haircut(c)) for c, n in holdings.items())
        )

    def revalue(self, account: Account) -> None:
        account.securities_value = self.value(account.securities)

    def revalue_all(self) -> None:
        for account in self._books.accounts.values():
            if account.securities:
                self.revalue(account)

    def take_price(self, quote: SharePrice) -> None:
        self.valuation(quote.code)
        price, volume = hundredths(quote.price), quote.volume if quote.HasField("volume") else None
        value = quote.value if quote.HasField("value") else quote.volume * price // 100
        if not is_trade(quote):
            price = self._state.quotes.get(quote.code, (0,))[0]
        self._state.quotes[quote.code] = price, volume, value

    def beyond_daily_limit(self, quote: SharePrice) -> str:
        """Describes a price that the exchange would not allow after the last close, or gives ""."""
        security = self._market.securities.get(quote.code)
        if not security or not is_trade(quote):
            return ""
        price, close = Decimal(quote.price), Decimal(self.valuations[quote.code].price) / 100
        limit, step = DAILY_LIMITS[security.exchange][0], tick(close, security.exchange)
        if is_within_limits(price, close, [limit], step, bool(close % step)):
            return ""
        return (
            f"{quote.code} moves beyond the daily limit: {price / close - 1:+.1%} from {close:f} "
            f"({security.exchange} allows {limit}% a day); check the price, and whether a "
            "corporate action is missing"
        )

    def price_bonds(self) -> None:
        for code, terms in self._market.bonds.items():
            if terms.maturity > self._clock.today:
                self.valuations[code].price = self._curve_price(terms.bond())

    def take_closes(self) -> None:
        """Prices change once a day, after trading ends (Art. 7.2)."""
        self.price_bonds()
        for code, (price, _, _) in self._state.quotes.items():
            self.valuations[code].price = price or self.valuations[code].price

    def end_day(self) -> None:
        for code, (_, volume, value) in self._state.quotes.items():
            if volume is not None:
                months = self._state.history.setdefault(code, {})
                months.setdefault(self._clock.date[:7], []).append((volume, value))
        self._state.quotes.clear()
        for valuation in self.valuations.values():
            if valuation.counts_until <= self._clock.today:
                valuation.counts_until = date.min

    def open_day(self) -> None:
        today = self._clock.today
        calendar, days = self._market.calendar, self._market.rules.days_to_replace
        for code, valuation in self.valuations.items():
            if valuation.next_haircut is not None:
                valuation.haircut, valuation.next_haircut = valuation.next_haircut, None
            bond = self._market.bonds.get(code)
            if bond and valuation.accepted and bond.maturity <= calendar.shift(today, days + 1):
                self._drop(code, "the bond is about to mature", days)
        new_month = calendar.shift(today, -1).month != today.month
        if new_month and today.month in self._market.rules.liquidity_screen.months:
            self.review()

    def review_now(self) -> None:
        if not self.review():
            raise Refusal(Reason.NO_EFFECT, "no security has a trading history before this month")

    def review(self) -> bool:
        """Redraws the list; returns whether any security had the trading history to be judged."""
        month = self._clock.date[:7]
        year_ago = f"{self._clock.today.year - 1}{month[4:]}"
        histories = {}
        for code, months in self._state.history.items():
            self._state.history[code] = kept = {
                m: s for m, s in months.items() if m >= year_ago and s
            }
            histories[code] = {m: sessions for m, sessions in kept.items() if m < month}
        judged = [
            security
            for code, security in self._market.securities.items()
            if histories.get(code) and not self.valuations[code].barred
        ]
        before = [code for code, valuation in self.valuations.items() if valuation.accepted]
        passed = screen(judged, histories, before, self._market.rules.liquidity_screen)
        for security in judged:
            if security.code in passed:
                self.valuations[security.code].accepted = True
            elif security.code in before:
                self._drop(
                    security.code, "no longer liquid enough", self._market.rules.days_to_replace
                )
        return bool(judged)

    def remove(self, event: RemoveCollateral) -> None:
        if not self.valuation(event.code).accepted:
            raise Refusal(Reason.SECURITY_NOT_ACCEPTED, event.code)
        self.valuations[event.code].barred = True
        self._drop(event.code, "no longer eligible", 0)

    def _drop(self, code: str, reason: str, days: int) -> None:
        """Takes a security off the accepted list.

        Assumed: past the deadline of form 02 the security counts for nothing.
        """
        valuation = self.valuations[code]
        today = self._market.calendar.roll_forward(self._clock.today)
        valuation.accepted, valuation.counts_until = False, self._market.calendar.shift(today, days)
        notice = ReplacementNotice(code=code, reason=reason, deadline=str(valuation.counts_until))
        for member in sorted(
            {a.member for a in self._books.accounts.values() if code in a.securities}
        ):
            self._messaging.write_to(member, notice)

    def set_haircut(self, event: SetHaircut) -> None:
        self.valuation(event.code).next_haircut = haircut = value_types.share(event.haircut)
        first = str(self._market.calendar.shift(self._clock.today, 1))
        self._messaging.write_to_all(
            RuleNotice(
                rule="haircut", subject=event.code, value=rate_text(haircut), effective_date=first
            )
        )

    def rows(self) -> Iterator[CollateralRow]:
        for code, valuation in self.valuations.items():
            figures = price_text(valuation.price), self.haircut_text(code), int(valuation.accepted)
            yield CollateralRow(self._clock.date, code, *figures)
