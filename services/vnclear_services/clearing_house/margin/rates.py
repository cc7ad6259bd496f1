"""Changes of the initial margin rate (Art. 5.1.đ) and of position limits (Art. 26.1)."""

from dataclasses import dataclass, field
from datetime import date, timedelta
from decimal import Decimal

from vnclear_api.v1.documents_pb2 import RuleNotice
from vnclear_api.v1.instructions_pb2 import SetMarginRate, SetPositionLimit
from vnclear_services.clearing_house.core.books import Books
from vnclear_services.clearing_house.core.messaging import Messaging
from vnclear_services.institution.clock import Clock
from vnclear_services.institution.outbox import Outbox
from vnclear_services.market import value_types
from vnclear_services.market.margin.positions import start_day
from vnclear_services.market.margin.rate_review import is_review_day, reviewed_rate, worst_estimate
from vnclear_services.market.margin.value_at_risk import estimate
from vnclear_services.market.money import rate_text
from vnclear_services.market.parties import CLEARING_HOUSE, EXCHANGE
from vnclear_services.market.products import Product
from vnclear_services.market.reasons import Refusal
from vnclear_services.market.reference import Market
from vnclear_services.market.tables import MarginRateRow


@dataclass
class RatesState:
    """The prices that rates are estimated from, and the changes announced."""

    # By product: daily prices of the nearest month, in hundredths, oldest first.
    history: dict[str, list[float]]
    # By product: (first day, rate), in the order announced.
    announced: dict[str, list[tuple[date, Decimal]]] = field(default_factory=dict)
    # First day, product, account type, limit.
    coming_limits: list[tuple[date, str, str, int]] = field(default_factory=list)
    # By product: the highest estimate of any window so far. Kept only for a stressed weight.
    worst_estimates: dict[str, Decimal] = field(default_factory=dict)


@dataclass
class MarginRates:
    """Announces new margin rates and position limits, and applies them on their day."""

    _state: RatesState
    _market: Market
    _clock: Clock
    _outbox: Outbox
    _books: Books
    _messaging: Messaging

    def in_force(self, product: Product) -> Decimal:
        return product.margin_rate(self._clock.today, self._state.announced.get(product.code, ()))

    def open_day(self) -> None:
        today = self._clock.today
        rates = {code: self.in_force(product) for code, product in self._market.products.items()}
        start_day(self._books.marks, self._market.listing, rates, today)
        for first, product, kind, limit in self._state.coming_limits:
            if first <= today:
                self._books.position_limits[product][kind] = limit
        self._state.coming_limits = [c for c in self._state.coming_limits if c[0] > today]

    def note_prices(self, yesterday: dict[str, int], today: dict[str, int]) -> None:
        """Extends each history by the nearest month's own return, so that a roll is no jump."""
        market = self._market
        for product in market.products.values():
            codes = (c.code for c in market.listing.months(product, self._clock.today))
            if code := next((code for code in codes if code in yesterday), None):
                history = self._state.history.setdefault(product.code, [float(yesterday[code])])
                history.append(history[-1] * today[code] / yesterday[code])
                self._note_worst_estimate(product.code)
                del history[: -self._market.rules.value_at_risk.window - 1]

    def _note_worst_estimate(self, product: str) -> None:
        """Looks through a history's windows, before the oldest are forgotten."""
        rules, worst = self._market.rules.value_at_risk, self._state.worst_estimates
        if rules.stressed_weight:
            found = worst_estimate(self._state.history[product], rules)
            worst[product] = max(found, worst.get(product, found))

    def review(self) -> None:
        """Estimates new rates on the review days, each rolled forward, if the scenario asks."""
        rules, today = self._market.rules.value_at_risk, self._clock.today
        if rules.scheduled and is_review_day(today, self._market.calendar.shift(today, -1), rules):
            for product in self._state.history:
                try:
                    self.set_rate(SetMarginRate(product=product))
                except Refusal as refusal:
                    self._outbox.note(CLEARING_HOUSE, f"{product} keeps its rate: {refusal.text}")

    def set_rate(self, change: SetMarginRate) -> None:
        product = change.product
        notice = 1 if change.emergency else max(1, self._market.rules.margin_rate_notice_days)
        first = self._market.calendar.shift(self._clock.today, notice)
        if change.rate:
            rate, method = value_types.share(change.rate), "given"
        else:
            rate, method = self._estimated_rate(product, first), "value_at_risk"
        self._state.announced.setdefault(product, []).append((first, rate))
        self._outbox.record(
            MarginRateRow(self._clock.date, product, rate_text(rate), str(first), method)
        )
        self._announce("initial_margin_rate", product, rate_text(rate), first)

    def _estimated_rate(self, product: str, first: date) -> Decimal:
        """Returns the rate that the prices and the tools give, to apply from the day `first`."""
        state, rules = self._state, self._market.rules.value_at_risk
        estimated = estimate(state.history.get(product, []), rules)
        if estimated.warning:
            self._outbox.note(CLEARING_HOUSE, f"{product}: {estimated.warning}")
        self._note_worst_estimate(product)
        worst = state.worst_estimates.get(product, estimated.rate)
        last = self._market.products[product].margin_rate(first, state.announced.get(product, ()))
        return reviewed_rate(estimated.rate, worst, last, rules)

    def set_limit(self, change: SetPositionLimit) -> None:
        rules, today = self._market.rules, self._clock.today
        first = today + timedelta(days=rules.position_limit_notice_days)
        if rules.limit_notice_in_business_days:
            first = self._market.calendar.shift(today, rules.position_limit_notice_days)
        self._state.coming_limits.append((first, change.product, change.type, change.limit))
        self._announce(
            "position_limit", f"{change.product} {change.type}", str(change.limit), first
        )

    def _announce(self, rule: str, subject: str, value: str, first: date) -> None:
        notice = RuleNotice(rule=rule, subject=subject, value=value, effective_date=str(first))
        self._messaging.write_to_all(notice)
        if rule == "position_limit":
            self._outbox.document(CLEARING_HOUSE, EXCHANGE, notice)
