"""The ladders of bonds and money-market paper. Interest accrues to the day before the valuation."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from decimal import Decimal
from statistics import mean

from vnclear_services.benchmarks.figures import Entry, number, percent, rounded
from vnclear_services.benchmarks.valuation.ladder import Rung, given
from vnclear_services.benchmarks.valuation.records import TWO_WEEKS, Quote, Records
from vnclear_services.market.benchmark_setup import HoldingSetup, ValuationSetup
from vnclear_services.market.bonds import PAR, Bond, yield_off_curve

_PROVIDERS = 3


class HeldBond:
    """A bond on a valuation day, which is not after its maturity."""

    def __init__(self, holding: HoldingSetup, day: date) -> None:
        assert holding.coupon is not None and holding.maturity and holding.par
        self._holding, self._par = holding, holding.par
        self._bond = Bond(holding.coupon, holding.maturity)
        self._day, self._eve = day, day - timedelta(days=1)

    def accrued(self) -> Decimal:
        part = self._bond.accrued(self._eve)
        return self._par * part.numerator / part.denominator

    def yield_at(self, price: Decimal, day: date | None = None) -> Decimal:
        return rounded(self._bond.yield_at(day or self._eve, float(price / self._par)), 8)

    def _price_at(self, ytm: Decimal, day: date) -> Decimal:
        return rounded(self._bond.clean_price(day, float(ytm)), 12) * self._par

    def rungs(self, records: Records, settings: ValuationSetup) -> Iterator[Rung]:
        holding = self._holding
        if holding.kind == "government_bond":
            curve = rounded(yield_off_curve(self._bond, self._eve, records.curve), 8)
            if records.curve:
                yield self._close(records, curve, "the curve's", settings.government_limit)
            else:
                yield Rung("close", None, "there is no yield curve to test it against")
            yield self._providers(records.yields.get(holding.code, []), settings.providers)
        elif holding.kind == "listed_bond":
            yield self._close(
                records, holding.last_yield, "the last valuation's", settings.other_limit
            )
        yield given("cost", holding.cost, "cost")
        if holding.kind == "unlisted_bond":
            yield given("par", holding.par, "par value")
        yield given("board", holding.board_price, "board's price")

    def _last_trade(self, records: Records) -> tuple[date, Decimal, Decimal] | None:
        """Returns the day, the price and the yield of the last trade before the valuation day."""
        holding = self._holding
        trades = [t for t in records.trades if t.code == holding.code and t.day < self._day]
        last = max(reversed(trades), key=lambda trade: trade.day, default=None)
        if last and last.day >= (holding.last_price_date or date.min):
            if last.ytm is not None:
                return last.day, self._price_at(last.ytm, last.day), last.ytm
            assert last.price
            price = last.price * self._par / PAR
            return last.day, price, self.yield_at(price, last.day)
        if (day := holding.last_price_date) and holding.last_price:
            return day, holding.last_price, self.yield_at(holding.last_price, day)
        return None

    def _close(self, records: Records, against: Decimal | None, whose: str, limit: Decimal) -> Rung:
        last = self._last_trade(records)
        if not last or (self._day - last[0]).days > TWO_WEEKS:
            return Rung("close", None, "no trade within two weeks")
        day, price, ytm = last
        if against is not None and abs(ytm - against) >= limit:
            gap = f"{number(100 * limit)} points or more from {whose} {percent(against)}"
            return Rung("close", None, f"the yield of {day}, {percent(ytm)}, is {gap}")
        used = {"date": day, "price": number(price, 2), "ytm": percent(ytm)}
        return Rung("close", price, "the last close", [used | {"against": percent(against)}])

    def _providers(self, quotes: Sequence[Quote], providers: Sequence[str]) -> Rung:
        """Takes the latest day on which three listed providers quoted, and the first three."""
        quotes = [quote for quote in quotes if quote.day < self._day]
        chosen: list[Quote] = []
        for day in sorted({quote.day for quote in quotes}, reverse=True):
            latest = {quote.provider: quote for quote in quotes if quote.day == day}
            listed = [latest[provider] for provider in providers if provider in latest]
            if len(listed) >= _PROVIDERS and (self._day - day).days <= TWO_WEEKS:
                chosen = listed[:_PROVIDERS]
                break
        dropped = []
        for quote in quotes:
            if quote.provider not in providers:
                why = "not a listed provider"
            elif (self._day - quote.day).days > TWO_WEEKS:
                why = "more than two weeks old"
            elif not chosen or quote.day > chosen[0].day:
                why = "fewer than three listed providers quoted that day"
            else:
                why = "there are later quotes" if quote.day < chosen[0].day else "three are enough"
            if quote not in chosen:
                dropped.append(_entry(quote) | {"why": why})
        if not chosen:
            return Rung(
                "providers", None, "no three quotes of one day within two weeks", [], dropped
            )
        ytm = mean(quote.figure for quote in chosen)
        about = f"the price at three providers' mean yield, {percent(ytm)}"
        kept = [_entry(quote) for quote in chosen]
        return Rung("providers", self._price_at(ytm, self._eve), about, kept, dropped)


def _entry(quote: Quote) -> Entry:
    return {"input": quote.provider, "date": quote.day, "ytm": percent(quote.figure)}


def paper_interest(holding: HoldingSetup, day: date) -> Decimal:
    """Assumed: simple interest on par, actual/365; or the discount, earned evenly."""
    assert holding.bought and holding.maturity and holding.par and holding.cost
    days = max(0, (day - holding.bought).days)
    if holding.coupon:
        return holding.par * holding.coupon * days / 365
    return (holding.par - holding.cost) * days / (holding.maturity - holding.bought).days
