"""The ladders of bonds, paper and deposits."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal
from statistics import mean

from vnclear_services.benchmarks import bond_trades
from vnclear_services.benchmarks.figures import Entry, is_far, number, percent, rounded
from vnclear_services.benchmarks.valuation.holdings import bond_of
from vnclear_services.benchmarks.valuation.ladder import Rung, given, liquidation
from vnclear_services.benchmarks.valuation.records import TWO_WEEKS, Quote, Records, Trade
from vnclear_services.market.bonds import PAR, yield_off_curve
from vnclear_services.market.clock import DAY
from vnclear_services.market.settings.benchmark_setup import (
    BOND_KINDS,
    INSOLVENT,
    HoldingSetup,
    ValuationSetup,
)

_PROVIDERS = 3
# Yields of one government bond on one day that lie further apart hold a slip.
_WIDEST_SPREAD = Decimal("0.01")
# These prices are all that the holding counts for: no interest is added.
WITHOUT_INTEREST = ("board", "liquidation", "overdue", "matured")


def rungs(
    holding: HoldingSetup, day: date, records: Records, settings: ValuationSetup
) -> Iterator[Rung]:
    """The handbook has no ladder for debt in trouble. Assumed: the board's price comes first."""
    assert holding.maturity and holding.par
    status, board = records.status_of(holding), given("board", holding.board_price, "board's price")
    if board.price and is_far(board.price, holding.par, 500):
        doubt = f"has a board's price of {number(board.price)}, taken as dong a unit, not percent"
        board = replace(board, doubts=[doubt])
    if status in INSOLVENT or holding.maturity < day:
        yield board
        yield liquidation(holding.liquidation_value)
        if status not in INSOLVENT:
            doubt = (
                f"matured on {holding.maturity} and is taken as unpaid, at its cost or par; "
                "give a board_price, or remove it if it was repaid"
            )
            about = "overdue, at cost or else par, without interest"
            yield Rung("overdue", holding.cost or holding.par, about, doubts=[doubt])
        return
    if status in ("suspended", "delisted"):
        doubt = f"is {status} and has no board_price, so it is valued as if it were sound"
        yield board if board.price is not None else replace(board, doubts=[doubt])
    if holding.kind in BOND_KINDS:
        yield from HeldBond(holding, day).market_rungs(records, settings)
    cost = given("cost", holding.cost, "cost")
    if holding.cost and is_far(holding.cost, holding.par, 8):
        doubt = f"is at its cost, {number(holding.cost)}, far from its par, {number(holding.par)}"
        cost = replace(cost, doubts=[doubt])
    yield cost
    if holding.kind == "unlisted_bond":
        yield given("par", holding.par, "par value")
    yield board


class HeldBond:
    """A bond on a valuation day, which is not after its maturity."""

    def __init__(self, holding: HoldingSetup, day: date) -> None:
        assert holding.par
        self._holding, self._par, self._bond = holding, holding.par, bond_of(holding)
        self._day, self._eve = day, day - timedelta(days=1)

    def yield_at(self, price: Decimal, day: date | None = None) -> Decimal:
        return rounded(self._bond.yield_at(day or self._eve, float(price / self._par)), 8)

    def _price_at(self, ytm: Decimal, day: date) -> Decimal:
        return rounded(self._bond.clean_price(day, float(ytm)), 12) * self._par

    def market_rungs(self, records: Records, settings: ValuationSetup) -> Iterator[Rung]:
        holding = self._holding
        if holding.kind == "government_bond":
            curve = rounded(yield_off_curve(self._bond, self._eve, records.curve), 8)
            against = curve if records.curve else None
            yield self._close(records, against, "the curve's", settings.government_limit)
            yield self._providers(records.yields.get(holding.code, []), settings.providers)
        elif holding.kind == "listed_bond":
            yield self._close(
                records, holding.last_yield, "the last valuation's", settings.other_limit
            )

    def _last_trade(self, trades: list[Trade]) -> tuple[Trade | None, list[Entry], list[str]]:
        """Returns the last outright trade, those that might be mistaken for it, and any doubt."""
        holding = self._holding
        outright = [trade for trade in trades if not trade.type]
        last = max(reversed(outright), key=_moment, default=None)
        if (day := holding.last_price_date) and holding.last_price and (not last or last.day < day):
            last = Trade(day, holding.code, "", None, holding.last_price)
        others = [t for t in trades if t is not last and (not last or t.day >= last.day)]
        dropped = [
            {
                "input": f"trade {trade.id}",
                "date": trade.day,
                "why": f"a {trade.type}, not outright" if trade.type else "not the day's last",
            }
            for trade in others
        ]
        rivals = [trade for trade in others if not trade.type]
        doubts = []
        if last and last.time is None and any(_terms(t) != _terms(last) for t in rivals):
            doubts = [
                f"has several trades on {last.day}; without times, the last given is the close"
            ]
        return last, dropped, doubts

    def _price_and_yield(self, trade: Trade, doubts: list[str]) -> tuple[Decimal, Decimal] | None:
        """Of a trade with both, the price counts. Adds to `doubts`."""
        if trade.price is None:
            assert trade.ytm is not None
            return self._price_at(trade.ytm, trade.day), trade.ytm
        # The holding's own last price has no id, and is in dong a unit.
        part = (
            bond_trades.part_of_par(trade.price, self._par) if trade.id else trade.price / self._par
        )
        if part is None:
            doubts.append(f"trade {trade.id}: {bond_trades.why_off_scale(trade.price, self._par)}")
            return None
        if trade.id and part != trade.price / PAR:
            doubts.append("has trade prices that are read as for one bond, not for 100,000 of par")
        if trade.ytm is not None and (
            gap := bond_trades.disagreement(self._bond, trade.day, part, trade.ytm)
        ):
            doubts.append(f"trade {trade.id}: {gap}")
        return part * self._par, self.yield_at(part * self._par, trade.day)

    def _close(self, records: Records, against: Decimal | None, whose: str, limit: Decimal) -> Rung:
        code = self._holding.code
        trades = [trade for trade in records.trades if trade.code == code]
        if close := records.closes.get(code):
            trades.append(Trade(close.day, code, "at the close", None, close.price, DAY))
        last, dropped, doubts = self._last_trade([t for t in trades if t.day < self._day])
        if not last or (self._day - last.day).days > TWO_WEEKS:
            return Rung("close", None, "no trade within two weeks", dropped=dropped)
        rung = Rung("close", None, "its price does not fit the par", dropped=dropped, doubts=doubts)
        if not (found := self._price_and_yield(last, doubts)):
            return rung
        price, ytm = found
        if against is None and self._holding.kind == "government_bond":
            doubts.append("has a close that is passed over, as there is no curve to test its limit")
            return replace(rung, about="there is no yield curve to test it against")
        if against is None:
            doubts.append(
                f"is at its close, which yields {percent(rounded(ytm, 4))}; without a last_yield "
                "the limit could not be tested"
            )
        elif abs(ytm - against) >= limit:
            gap = f"{number(100 * limit)} points or more from {whose} {percent(against)}"
            return replace(rung, about=f"the yield of {last.day}, {percent(ytm)}, is {gap}")
        used = {"date": last.day, "price": number(price, 2), "ytm": percent(ytm)}
        kept = [used | {"against": percent(against)}]
        return replace(rung, price=price, about="the last close", kept=kept)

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
        low, *_, high = sorted(quote.figure for quote in chosen)
        doubt = f"is quoted from {percent(low)} to {percent(high)}; check the quotes"
        doubts = [doubt] * (high - low >= _WIDEST_SPREAD)
        return Rung("providers", self._price_at(ytm, self._eve), about, kept, dropped, [], doubts)


def _entry(quote: Quote) -> Entry:
    return {"input": quote.provider, "date": quote.day, "ytm": percent(quote.figure)}


def _moment(trade: Trade) -> tuple[date, int]:
    return trade.day, DAY if trade.time is None else trade.time


def _terms(trade: Trade) -> tuple[Decimal | None, Decimal | None]:
    return trade.price, trade.ytm
